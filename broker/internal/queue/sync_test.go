package queue

import (
	"log/slog"
	"testing"
	"time"
)

func TestCommitTellsOfAFailedSyncInIntervalMode(t *testing.T) {
	store, err := Open(t.TempDir(), Options{SyncInterval: time.Hour, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	topic, err := store.Topic("t", false)
	if err != nil {
		t.Fatal(err)
	}
	receipt, err := topic.Append([]Message{{Body: []byte("m")}})
	if err != nil {
		t.Fatal(err)
	}
	topic.mu.Lock()
	topic.active().close() // makes the sync fail
	topic.mu.Unlock()
	topic.syncLog() // the periodic sync gets the error
	if topic.Sync() == nil && topic.Commit(receipt) == nil {
		t.Fatal("the message passes for durable, though its only sync failed")
	}
}
