package queue

import (
	"cmp"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// load opens the topic's directory, or makes it. Of the log it reads only the last segment.
func (t *Topic) load() error {
	if err := os.MkdirAll(t.dir, dirPermissions); err != nil {
		return err
	}
	entries, err := os.ReadDir(t.dir)
	if err != nil {
		return err
	}
	for _, entry := range entries { // sorted by name, and so by base
		if s := segmentNamed(t.dir, entry.Name()); s != nil {
			info, err := entry.Info()
			if err != nil {
				return err
			}
			s.size = info.Size()
			t.store.used.Add(s.size)
			t.segments = append(t.segments, s)
		}
	}
	if len(t.segments) > 0 {
		err = t.cutTornTail()
	} else if err = t.addSegment(uint64(time.Now().UnixNano())); err == nil && !t.volatile {
		// Numbering from the clock keeps a topic from repeating the numbers of a deleted namesake.
		err = syncDir(filepath.Dir(t.dir))
	}
	if err != nil {
		return err
	}
	return t.replayJournal()
}

// cutTornTail ends the log after its last whole batch.
func (t *Topic) cutTornTail() error {
	s := t.active()
	if err := s.open(); err != nil {
		return err
	}
	end := position{Seq: s.base}
	err := s.scan(func(r *record, offset int64) bool {
		if !r.more {
			end = position{r.Seq + 1, offset + r.size()}
		}
		return true
	})
	if err != nil {
		return err
	}
	if end.Offset < s.size {
		// Damage to the last batch looks the same, so the bytes are kept.
		var w window
		tail, _ := w.view(s, end.Offset, s.size-end.Offset, 0) // the log matters more than the copy
		kept, err := t.store.keepCopy(s.path, end.Offset, tail)
		t.store.options.Log.Warn("Cutting off a torn tail", "file", s.path, "bytes", s.size-end.Offset, "copy", kept, "copy_error", err)
		if err := s.file.Truncate(end.Offset); err != nil {
			return err
		}
		t.store.used.Add(end.Offset - s.size)
		s.size = end.Offset
	}
	t.written, t.committed = end, end
	return s.file.Sync() // the last process may have died before it did
}

func (t *Topic) replayJournal() error {
	data, err := os.ReadFile(t.journalPath())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	first := position{Seq: t.segments[0].base}
	t.gate = first
	var h head
	r, ok := parseRecord(data, 0)
	if ok = ok && json.Unmarshal(r.Body, &h) == nil; !ok {
		h = head{}
	}
	t.paused, t.lastID = h.Paused, h.LastID
	byID := map[uint32]*Channel{}
	for name, id := range h.Channels {
		t.channels[name] = newChannel(t, id, false, first)
		byID[id] = t.channels[name]
	}
	var offset int64
	for ok {
		offset += r.size()
		r, ok = parseRecord(data[offset:], 0)
		for rest := r.Body; len(rest) >= entrySize; rest = rest[entrySize:] {
			e := parseEntry(rest)
			t.replay(e, byID[e.channel])
		}
	}
	// A record that is merely cut short is a torn write. Anything else is damage.
	if rest := data[offset:]; len(rest) > 0 && (offset == 0 || (len(rest) >= headerSize && declaredSize(rest) <= int64(len(rest)))) {
		t.store.setAside(t.journalPath(), offset, rest)
	}
	t.fitToLog()
	t.journal.stale = true
	_ = t.refreshJournal() // a full disk must not keep the backlog from being served
	return nil
}

func (t *Topic) replay(e entry, c *Channel) {
	switch {
	case e.kind == entrySpan:
		t.addSpan(span{e.Seq, uint64(e.due), e.channel})
	case e.kind == entryCursor && e.channel == 0:
		t.gate = e.position
	case c == nil:
	case e.kind == entryCursor:
		c.cursor = e.position
	case e.kind == entryHold:
		c.unfinished[e.Seq] = &unfinished{position: e.position, due: e.due, attempts: e.attempts}
	case e.kind == entryFinish:
		delete(c.unfinished, e.Seq)
	}
}

// fitToLog drops what the journal says of messages that the log does not have, and offers the unfinished again.
func (t *Topic) fitToLog() {
	fit := func(p *position) {
		if first := t.segments[0].base; p.Seq < first {
			*p = position{Seq: first}
		}
		if p.Seq >= t.written.Seq {
			*p = t.written
		}
	}
	fit(&t.gate)
	t.cutSpans(t.written.Seq)
	now := time.Now().UnixNano()
	for _, c := range t.channels {
		fit(&c.cursor)
		for _, u := range slices.SortedFunc(maps.Values(c.unfinished), func(a, b *unfinished) int { return cmp.Compare(a.Seq, b.Seq) }) {
			i := t.segmentOf(u.Seq)
			if i < 0 || u.Seq >= c.cursor.Seq {
				delete(c.unfinished, u.Seq)
				continue
			}
			u.segment = t.segments[i]
			u.segment.pins++
			c.enqueue(u, now)
		}
	}
}
