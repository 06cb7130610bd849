package exchange

import (
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/eider-mq/eider/broker/internal/queue"
)

func openIn(t *testing.T, dir string) *Exchange {
	t.Helper()
	log := slog.New(slog.DiscardHandler)
	store, err := queue.Open(dir, queue.Options{SegmentSize: 1, Log: log})
	if err != nil {
		t.Fatal(err)
	}
	x, err := Open(store, Node{}, Policy{}, log)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(x.Close)
	return x
}

func TestAdoptedBacklogOutlastsAnEphemeralChannel(t *testing.T) {
	x, at := openIn(t, t.TempDir()), Address{"t", "tail#ephemeral"}
	if err := x.Create(at); err != nil {
		t.Fatal(err)
	}
	if err := x.adopt(&message{Address: at, messages: []queue.Message{{Body: []byte("m")}}}); err != nil {
		t.Fatal(err)
	}
	if err := x.Delete(at); err != nil {
		t.Fatal(err)
	}
	if stored := x.Totals().Stored(); stored != 1 {
		t.Fatalf("%d messages are left, want 1", stored)
	}
}

func TestUnreadableBacklogIsNotTakenForGiven(t *testing.T) {
	dir := t.TempDir()
	store, err := queue.Open(dir, queue.Options{SegmentSize: 1, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	stored, err := store.Topic("t", false)
	for i := 0; i < 2 && err == nil; i++ {
		_, err = stored.Append([]queue.Message{{Body: []byte("m")}})
	}
	if store.Close(); err != nil {
		t.Fatal(err)
	}
	x := openIn(t, dir)
	segments, _ := filepath.Glob(filepath.Join(dir, "topics", "*", "*.v1"))
	if err := os.Rename(segments[0], segments[0]+".away"); err != nil {
		t.Fatal(err)
	}
	if x.giveTopic(x.topic("t")) == nil {
		t.Fatalf("no error, with %d messages left", x.Totals().Stored())
	}
}
