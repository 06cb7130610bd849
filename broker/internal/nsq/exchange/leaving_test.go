package exchange

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"testing"

	"github.com/eider-mq/eider/broker/internal/queue"
	"github.com/eider-mq/eider/internal/testkit"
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

// storeTwo leaves two messages in topic t, each in a segment of its own.
func storeTwo(t *testing.T, channels map[string]bool) (dir string) {
	t.Helper()
	dir = t.TempDir()
	store, err := queue.Open(dir, queue.Options{SegmentSize: 1, Log: slog.New(slog.DiscardHandler)})
	testkit.Check(t, err)
	defer store.Close()
	stored, err := store.Topic("t", false)
	testkit.Check(t, err)
	stored.AddChannels(channels)
	for range 2 {
		_, err = stored.Append([]queue.Message{{Body: []byte("m")}})
		testkit.Check(t, err)
	}
	return dir
}

func TestUnreadableBacklogIsNotTakenForGiven(t *testing.T) {
	for _, channels := range []map[string]bool{nil, {"c": false}} {
		dir := storeTwo(t, channels)
		x, segment := openIn(t, dir), segmentsOf(t, dir, "t")[0]
		testkit.Check(t, os.Rename(segment, segment+".away"))
		err := x.giveTopic(x.topic("t"))
		if channels != nil {
			err = x.giveChannel(x.channel(Address{"t", "c"}))
		}
		if !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("channels %v: got %v, with %d messages left", channels, err, x.Totals().Stored())
		}
	}
}

func TestDamagedBacklogDoesNotHoldUpARetirement(t *testing.T) {
	dir := storeTwo(t, nil)
	x := openIn(t, dir)
	for _, segment := range segmentsOf(t, dir, "t") {
		testkit.Check(t, os.WriteFile(segment, []byte("damage"), 0o600))
	}
	if err := x.giveTopic(x.topic("t")); err != nil || x.Totals().Stored() > 0 {
		t.Fatalf("got %v, with %d messages left", err, x.Totals().Stored())
	}
}
