package queue

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestSyncOfAClosedSegmentFails(t *testing.T) {
	closed, err := createSegment(t.TempDir(), 1)
	must(t, err)
	closed.close()
	var s syncer
	for range 2 {
		if s.sync(closed.file) == nil {
			t.Fatal("it passes for synced")
		}
		s.forget()
	}
}

func TestAFailedSyncIsRepeatedUntilForgotten(t *testing.T) {
	sound, err := os.Create(filepath.Join(t.TempDir(), "file"))
	must(t, err)
	defer sound.Close()
	earlier := errors.New("an earlier failure")
	s := syncer{failed: sound, err: earlier}
	if err := s.sync(sound); !errors.Is(err, earlier) {
		t.Fatalf("got %v", err)
	}
	s.forget()
	must(t, s.sync(sound))
}

func TestAMessageWhoseSyncFailedIsNeitherConfirmedNorDelivered(t *testing.T) {
	s, topic := open(t, t.TempDir(), Options{}, "c")
	defer s.Close()
	receipt, err := topic.Append([]Message{{Body: []byte("m")}})
	must(t, err)
	topic.mu.Lock()
	topic.active().close()
	topic.mu.Unlock()
	if topic.Commit(receipt) == nil || s.Failure() == nil {
		t.Fatal("the failure was not reported")
	}
	expect(t, consume(topic.Channels()["c"]))
}
