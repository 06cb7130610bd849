package queue

import (
	"encoding/json"
	"os"
	"path/filepath"
)

// A journal is rewritten when it has grown by this much, and by as much as its snapshot.
const journalSlack = 8 << 20

type entryKind byte

const (
	entryCursor entryKind = 1 + iota // a channel has read up to position; channel 0 is the gate
	entryHold                        // a message behind the cursor is unfinished
	entryFinish                      // and now it is finished
	entrySpan                        // the messages from position up to due are for this channel alone

	entrySize = 27
)

type entry struct {
	kind    entryKind
	channel uint32
	position
	due      int64
	attempts uint16
}

func (s span) entry() entry {
	return entry{kind: entrySpan, channel: s.channel, position: position{Seq: s.from}, due: int64(s.to)}
}

func parseEntry(data []byte) entry {
	return entry{
		entryKind(data[0]), order.Uint32(data[1:]), position{order.Uint64(data[5:]), int64(order.Uint32(data[13:]))},
		int64(order.Uint64(data[17:])), order.Uint16(data[25:]),
	}
}

// head is the first record of a journal.
type head struct {
	Paused   bool              `json:"paused"`
	LastID   uint32            `json:"last_id"`
	Channels map[string]uint32 `json:"channels"`
}

// journal is the file that says what a topic's channels have finished. Losing
// its end only repeats messages, so no consumer waits for it to be synced.
type journal struct {
	file           *os.File
	size, snapshot int64
	entries, frame []byte
	unsynced       bool
	// stale says that the file lacks something, and must be rewritten.
	stale bool
}

func (j *journal) add(e entry) {
	out := order.AppendUint32(append(j.entries, byte(e.kind)), e.channel)
	out = order.AppendUint32(order.AppendUint64(out, e.Seq), uint32(e.Offset))
	j.entries = order.AppendUint16(order.AppendUint64(out, uint64(e.due)), e.attempts)
}

func (j *journal) close() {
	if j.file != nil {
		_ = j.file.Close() // see the type
		j.file = nil
	}
}

func (t *Topic) journalPath() string { return filepath.Join(t.dir, "journal") }

// flushJournal writes the entries as one record. It cannot fail, since consumers must go on when the disk is full.
func (t *Topic) flushJournal() {
	j := &t.journal
	if len(j.entries) > 0 && j.file != nil && !j.stale {
		j.frame = appendRecord(j.frame[:0], 0, &record{Message: Message{Body: j.entries}})
		n, err := j.file.WriteAt(j.frame, j.size)
		j.size, j.unsynced, j.stale = j.size+int64(n), true, err != nil
		if j.size > 2*j.snapshot+journalSlack {
			j.stale = true
			_ = t.refreshJournal() // tried again by Append and upkeep
		}
	}
	j.entries = j.entries[:0]
}

// refreshJournal replaces a stale journal with a snapshot.
func (t *Topic) refreshJournal() (err error) {
	j := &t.journal
	if !j.stale || t.volatile {
		return nil
	}
	h := head{Paused: t.paused, LastID: t.lastID, Channels: map[string]uint32{}}
	var state journal
	// A restart ends the volatile channels. With others left, the gate matters only in a pause.
	gate := t.unclaimed()
	for name, c := range t.channels {
		if c.volatile {
			continue
		}
		h.Channels[name] = c.id
		state.add(entry{kind: entryCursor, channel: c.id, position: c.cursor})
		for _, u := range c.unfinished {
			state.add(c.holdEntry(u))
		}
	}
	state.add(entry{kind: entryCursor, position: gate})
	for _, s := range t.spans {
		state.add(s.entry())
	}
	text, err := json.Marshal(h)
	if err != nil {
		return err
	}
	data := appendRecord(nil, 0, &record{Message: Message{Body: text}})
	data = appendRecord(data, 0, &record{Message: Message{Body: state.entries}})
	if err := replaceFile(t.journalPath(), data); err != nil {
		return err
	}
	j.close()
	file, err := os.OpenFile(t.journalPath(), os.O_WRONLY, 0)
	*j = journal{file: file, size: int64(len(data)), snapshot: int64(len(data)), stale: err != nil}
	return err
}

func (t *Topic) syncJournal() {
	t.mu.Lock()
	if !t.closed {
		_ = t.refreshJournal() // tried again next time
	}
	file, needed := t.journal.file, t.journal.unsynced
	t.journal.unsynced = false
	t.mu.Unlock()
	if needed && file != nil && file.Sync() != nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.journal.stale = t.journal.stale || t.journal.file == file
	}
}
