package exchange

import (
	"encoding/base32"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/eider-mq/eider/broker/internal/queue"
	"github.com/eider-mq/eider/internal/testkit"
)

func segmentsOf(t *testing.T, dir, topic string) []string {
	t.Helper()
	name := base32.HexEncoding.WithPadding(base32.NoPadding).EncodeToString([]byte(topic))
	paths, err := filepath.Glob(filepath.Join(dir, "topics", name, "*.v1"))
	testkit.Check(t, err)
	return paths
}

// breakSync points the descriptor that the store has for a file at the null device, which takes writes and fails syncs.
func breakSync(t *testing.T, path string) {
	t.Helper()
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	testkit.Check(t, err)
	defer null.Close()
	var want, got unix.Stat_t
	testkit.Check(t, unix.Stat(path, &want))
	for fd := range 1024 {
		if unix.Fstat(fd, &got) == nil && got.Dev == want.Dev && got.Ino == want.Ino {
			testkit.Check(t, unix.Dup2(int(null.Fd()), fd))
			return
		}
	}
	t.Fatalf("%s is not open", path)
}

func TestADeadLetterStaysUntilItsCopyIsSynced(t *testing.T) {
	dir, at, log := t.TempDir(), Address{"t", "c"}, slog.New(slog.DiscardHandler)
	store, err := queue.Open(dir, queue.Options{SyncInterval: time.Hour, Log: log})
	testkit.Check(t, err)
	x, err := Open(store, Node{}, Policy{MaxAttempts: 1}, log)
	testkit.Check(t, err)
	defer x.Close()
	testkit.Check(t, x.Create(at))
	testkit.Check(t, x.Create(Address{Topic: "t.dead"}))
	testkit.Check(t, x.Publish("t", []queue.Message{{Attempts: 1, Body: []byte("m")}}))
	breakSync(t, segmentsOf(t, dir, "t.dead")[0])

	x.channel(at).take(1, &batch{})
	if stats := x.channel(at).store.Stats(); stats.Finished != 0 || stats.Depth+stats.Deferred != 1 {
		t.Fatalf("the channel has %+v, and a power cut would lose the only copy", stats)
	}
}
