package queue

import (
	"errors"
	"fmt"
	"os"
	"sort"
)

const (
	// volatileDepth is how many messages a volatile topic or channel keeps. Beyond it, some are dropped.
	volatileDepth = 10_000
	// maxSpans bounds the runs of messages in a topic that are for one channel.
	maxSpans = 1 << 16
	// keptScratch is the most memory that a topic keeps for encoding between appends.
	keptScratch = 512 << 10
)

// Receipt stands for appended messages that may not be durable yet.
type Receipt struct {
	end       uint64
	rollbacks int
}

func (t *Topic) active() *segment { return t.segments[len(t.segments)-1] }

// Append adds messages to the log, all or none. They are safe, and channels see them, once Commit has returned.
func (t *Topic) Append(messages []Message) (Receipt, error) { return t.appendFor(nil, messages) }

// Append is Topic.Append for messages that no other channel sees.
func (c *Channel) Append(messages []Message) (Receipt, error) { return c.topic.appendFor(c, messages) }

func (t *Topic) appendFor(only *Channel, messages []Message) (Receipt, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.closed || (only != nil && only.deleted):
		return Receipt{}, ErrClosed
	case only != nil && len(t.spans) >= maxSpans:
		return Receipt{}, fmt.Errorf("the topic has %d runs of messages for single channels", maxSpans)
	case t.volatile && t.written.Seq-t.limit().Seq >= volatileDepth:
		return Receipt{rollbacks: t.rollbacks}, nil
	}
	from := t.written.Seq
	err := t.write(messages)
	if t.store.noteWrite(err); err != nil {
		return Receipt{}, err
	}
	if only != nil {
		s := span{from, t.written.Seq, only.id}
		t.addSpan(s)
		t.journal.add(s.entry())
		t.flushJournal()
	}
	if !t.waitsForSync() {
		t.commit(t.written)
	}
	return Receipt{t.written.Seq, t.rollbacks}, nil
}

func (t *Topic) waitsForSync() bool { return t.store.options.SyncInterval == 0 && !t.volatile }

func (t *Topic) write(messages []Message) error {
	if err := t.refreshJournal(); err != nil {
		return err
	}
	if t.active().size >= max(t.store.options.SegmentSize, 1) {
		if err := t.roll(); err != nil {
			return err
		}
	}
	s, data := t.active(), t.scratch[:0]
	for i := range messages {
		r := record{messages[i], i < len(messages)-1}
		r.Seq = t.written.Seq + uint64(i)
		data = appendRecord(data, s.salt, &r)
	}
	if cap(data) <= keptScratch {
		t.scratch = data
	}
	size := int64(len(data))
	if used, quota := t.store.used.Add(size), t.store.options.Quota; quota > 0 && used > quota {
		t.store.used.Add(-size)
		return errFull
	}
	if _, err := s.file.WriteAt(data, s.size); err != nil {
		t.store.used.Add(-size)
		_ = s.file.Truncate(s.size) // failing that, it is overwritten, or cut off as a torn tail
		return err
	}
	s.size += size
	t.written, t.unsynced = position{t.written.Seq + uint64(len(messages)), s.size}, true
	t.appended += uint64(len(messages))
	t.appendedBytes += uint64(size) - headerSize*uint64(len(messages))
	return nil
}

func (t *Topic) commit(end position) {
	if end.Seq <= t.committed.Seq {
		return
	}
	t.committed = end
	for _, c := range t.channels {
		if c.volatile && t.hasKeeper() {
			c.trim()
		}
	}
}

// roll begins a new segment. The old one is synced first, so only the last can have a torn tail.
func (t *Topic) roll() error {
	if !t.volatile {
		if err := t.syncer.sync(t.active().file); err != nil {
			t.rollBack()
			return err
		}
	}
	t.commit(t.written)
	return t.addSegment(t.written.Seq)
}

func (t *Topic) addSegment(base uint64) error {
	s, err := createSegment(t.dir, base)
	if err != nil {
		return err
	}
	if !t.volatile {
		if err := syncDir(t.dir); err != nil {
			s.close()
			return errors.Join(err, os.Remove(s.path))
		}
	}
	t.segments = append(t.segments, s)
	t.written, t.committed = position{Seq: base}, position{Seq: base}
	return nil
}

// rollBack drops what is not committed. After a failed sync, a later one proves nothing about those bytes.
func (t *Topic) rollBack() {
	s := t.active()
	_ = s.file.Truncate(t.committed.Offset) // failing that, it is overwritten
	t.store.used.Add(t.committed.Offset - s.size)
	s.size, t.written, t.journal.stale = t.committed.Offset, t.committed, true
	t.rollbacks++
	t.syncer.forget()
	t.cutSpans(t.committed.Seq)
	for _, c := range t.channels {
		c.window = window{}
	}
}

// Commit returns once the messages are as safe as the store's options ask. Those who wait together share one sync.
func (t *Topic) Commit(r Receipt) error {
	for {
		t.mu.Lock()
		failed, done, closed, running := r.rollbacks != t.rollbacks, r.end <= t.committed.Seq, t.closed, t.syncing
		t.mu.Unlock()
		switch {
		case failed:
			return errors.New("the disk failed to sync")
		case done || !t.waitsForSync():
			return nil
		case closed:
			return ErrClosed
		case running != nil:
			<-running
		default:
			_, _ = t.trySync() // the next round tells how it went
		}
	}
}

// Sync makes all that has been appended durable, whatever the options say.
func (t *Topic) Sync() error {
	for {
		running, err := t.trySync()
		if running == nil {
			return err
		}
		<-running
	}
}

func (t *Topic) syncLog() { _ = t.Sync() } // a failure is logged, and shows in Failure

// trySync syncs the log, unless another sync is running: then it returns what closes at that
// one's end. It leaves the lock free while it waits for the disk, so that the next batch can gather.
func (t *Topic) trySync() (running <-chan struct{}, err error) {
	t.mu.Lock()
	if t.syncing != nil || !t.unsynced || t.volatile || t.closed {
		defer t.mu.Unlock()
		return t.syncing, nil
	}
	file, end, rollbacks := t.active().file, t.written, t.rollbacks
	t.unsynced, t.syncing = false, make(chan struct{})
	t.mu.Unlock()
	err = t.syncer.sync(file)

	t.mu.Lock()
	defer t.mu.Unlock()
	close(t.syncing)
	switch t.syncing = nil; {
	case t.closed || rollbacks != t.rollbacks:
		return nil, ErrClosed
	case file != t.active().file: // roll has synced it
		return nil, nil
	case err != nil:
		t.store.noteWrite(err)
		t.rollBack()
	default:
		t.commit(end)
	}
	return nil, err
}

// segmentOf returns the index of the segment in which seq would be, or -1 if that is before the first.
func (t *Topic) segmentOf(seq uint64) int {
	return sort.Search(len(t.segments), func(i int) bool { return t.segments[i].base > seq }) - 1
}

// next returns the first sound record from at on, with its offset, and moves at past it.
func (t *Topic) next(w *window, at *position, limit position) (r record, offset int64, ok bool) {
	for searched := false; at.Seq < limit.Seq; searched = true {
		i := t.segmentOf(at.Seq)
		if i < 0 {
			*at = position{Seq: t.segments[0].base}
			continue
		}
		s := t.segments[i]
		if at.Seq == s.base && !searched {
			at.Offset = 0 // it may still be the end of the segment before
		}
		r, ok, err := w.read(s, at.Offset, readAhead)
		if ok && r.Seq == at.Seq {
			offset, *at = at.Offset, position{r.Seq + 1, at.Offset + r.size()}
			return r, offset, true
		}
		if err == nil {
			err = t.skipDamage(i, at)
		}
		if err != nil {
			// The cause may pass, as a lack of descriptors does, so nothing is skipped.
			t.store.noteWrite(fmt.Errorf("reading: %w", err))
			break
		}
	}
	return r, 0, false
}

// skipDamage moves at, which is not at its record, to the first sound one that is not older.
func (t *Topic) skipDamage(i int, at *position) error {
	s, found := t.segments[i], t.written
	if i+1 < len(t.segments) {
		found = position{Seq: t.segments[i+1].base}
	}
	from, to := int64(0), s.size
	err := s.scan(func(r *record, offset int64) bool {
		if r.Seq < at.Seq {
			from = offset + r.size()
			return true
		}
		found, to = position{r.Seq, offset}, offset
		return false
	})
	if err != nil {
		return err
	}
	if found.Seq > at.Seq {
		var w window
		data, _ := w.view(s, from, to-from, 0) // the report matters more than the copy
		t.store.setAside(s.path, from, data)
	}
	*at = found
	return nil
}
