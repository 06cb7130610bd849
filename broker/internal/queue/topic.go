package queue

import (
	"maps"
	"os"
	"slices"
	"sort"
	"sync"
)

// Topic is a log and its channels. It is safe for concurrent use.
type Topic struct {
	store     *Store
	name, dir string
	volatile  bool

	mu       sync.Mutex
	closed   bool
	segments []*segment // oldest first, and never empty; the last is written to
	// written is the end of the log, and committed the end of what channels may see.
	written, committed position
	unsynced           bool
	syncing            chan struct{} // closed when the sync that is running ends; nil if none is
	syncer             syncer
	rollbacks          int
	scratch            []byte

	channels map[string]*Channel
	lastID   uint32
	paused   bool
	// gate is where the topic's own backlog begins, while it is paused or has no channel.
	gate    position
	spans   []span
	journal journal

	appended, appendedBytes uint64
}

// span is a run of messages that only one channel sees, or with channel 0, none.
type span struct {
	from, to uint64
	channel  uint32
}

// TopicStats is a topic at one moment.
type TopicStats struct {
	// Depth counts the messages that it keeps from its channels, or for the first one.
	Depth uint64
	// Messages and Bytes count what was appended since Open.
	Messages, Bytes uint64
}

// Name returns the topic's name.
func (t *Topic) Name() string { return t.name }

// Stats returns the topic's counts.
func (t *Topic) Stats() TopicStats {
	t.mu.Lock()
	defer t.mu.Unlock()
	return TopicStats{t.countFor(0, t.limit().Seq, t.committed.Seq), t.appended, t.appendedBytes}
}

func (t *Topic) holding() bool { return t.paused || len(t.channels) == 0 }

// limit returns how far channels may read.
func (t *Topic) limit() position {
	if t.holding() {
		return t.gate
	}
	return t.committed
}

// hasKeeper reports whether some channel answers for the messages after a restart.
func (t *Topic) hasKeeper() bool {
	for _, c := range t.channels {
		if !c.volatile {
			return true
		}
	}
	return t.volatile
}

// unclaimed returns where the messages begin that are still the topic's own. Volatile channels claim only what they read.
func (t *Topic) unclaimed() position {
	start := t.limit()
	if !t.hasKeeper() {
		for _, c := range t.channels {
			if c.cursor.Seq < start.Seq {
				start = c.cursor
			}
		}
	}
	return start
}

// countFor counts the messages in a range that a channel sees, or with 0, that all do.
func (t *Topic) countFor(channel uint32, from, to uint64) uint64 {
	if from >= to {
		return 0
	}
	count := to - from
	for _, s := range t.spans {
		if low, high := max(s.from, from), min(s.to, to); low < high && (s.channel != channel || channel == 0) {
			count -= high - low
		}
	}
	return count
}

func (t *Topic) isFor(channel uint32, seq uint64) bool {
	if len(t.spans) == 0 {
		return true
	}
	i := sort.Search(len(t.spans), func(i int) bool { return t.spans[i].to > seq })
	return i == len(t.spans) || t.spans[i].from > seq || (channel != 0 && t.spans[i].channel == channel)
}

func (t *Topic) addSpan(s span) {
	t.cutSpans(s.from)
	if last := len(t.spans) - 1; last >= 0 && t.spans[last].to == s.from && t.spans[last].channel == s.channel {
		t.spans[last].to = s.to
	} else if s.from < s.to {
		t.spans = append(t.spans, s)
	}
}

// cutSpans forgets what the spans say of end and later.
func (t *Topic) cutSpans(end uint64) {
	for last := len(t.spans) - 1; last >= 0 && t.spans[last].to > end; last-- {
		if t.spans[last].to = end; t.spans[last].from >= end {
			t.spans = t.spans[:last]
		}
	}
}

// Channels returns the channels by name.
func (t *Topic) Channels() map[string]*Channel {
	t.mu.Lock()
	defer t.mu.Unlock()
	return maps.Clone(t.channels)
}

// AddChannels makes those of the named channels that do not exist; the map says which are volatile. They
// all begin at one point: before the topic's own backlog if it has one, or else at the end of the log.
func (t *Topic) AddChannels(names map[string]bool) {
	t.change(func() {
		start := t.unclaimed()
		for _, name := range slices.Sorted(maps.Keys(names)) {
			if t.channels[name] == nil {
				t.lastID++
				t.channels[name] = newChannel(t, t.lastID, names[name] || t.volatile, start)
			}
		}
	})
}

// DeleteChannel removes a channel and what it holds. What a volatile channel
// had not read goes back to the topic, if it was the last.
func (t *Topic) DeleteChannel(name string) {
	t.change(func() {
		c := t.channels[name]
		if c == nil {
			return
		}
		if len(t.channels) == 1 {
			t.gate = t.unclaimed()
		}
		c.forgetAll()
		c.deleted = true
		delete(t.channels, name)
	})
}

// SetPaused makes the topic keep new messages from its channels, or pass them on again.
func (t *Topic) SetPaused(paused bool) {
	t.mu.Lock()
	same := t.paused == paused
	t.mu.Unlock()
	if !same {
		t.change(func() { t.gate, t.paused = t.limit(), paused })
	}
}

// Empty drops the topic's own backlog.
func (t *Topic) Empty() {
	t.change(func() {
		if len(t.channels) == 0 {
			t.gate = t.committed
		} else if t.paused {
			t.addSpan(span{from: t.gate.Seq, to: t.committed.Seq})
		}
	})
}

// change makes a change that the journal has no entry for. If the disk
// will not take it now, Append fails until it does, so no message rests on it.
func (t *Topic) change(do func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.closed {
		do()
		t.journal.stale = true
		_ = t.refreshJournal() // tried again by Append and upkeep
	}
}

// PeekHeld passes visit the oldest messages of a topic that has no channel, within
// the limits. Calling drop then removes them, also after an error. A body is good only during the visit.
func (t *Topic) PeekHeld(limits Limits, visit func(*Message)) (drop func(), err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	var w window
	at := t.gate
	for len(t.channels) == 0 && !t.closed && limits.open() {
		r, _, ok := t.next(&w, &at, t.committed)
		if !ok {
			if at.Seq < t.committed.Seq {
				err = t.store.readFailure()
			}
			break
		}
		if t.isFor(0, r.Seq) {
			limits.spend(&r.Message)
			visit(&r.Message)
		}
	}
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if len(t.channels) == 0 && at.Seq > t.gate.Seq {
			t.gate = at
			t.journal.add(entry{kind: entryCursor, position: at})
			t.flushJournal()
		}
	}, err
}

// upkeep makes the journal durable, and gives back the files and memory that are not needed.
func (t *Topic) upkeep() {
	// Synced first, so that a power cut does not leave the journal pointing into a removed segment.
	t.syncJournal()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return
	}
	oldest := t.limit().Seq
	for _, c := range t.channels {
		oldest, c.window = min(oldest, c.cursor.Seq), window{}
	}
	t.scratch = nil
	t.spans = slices.DeleteFunc(t.spans, func(s span) bool { return s.to <= oldest })

	// Small ones are left, or a trickle of messages would make a file each time.
	const worthFreeing = 1 << 20
	if last := t.active(); oldest == t.written.Seq && last.pins == 0 && last.size > 0 &&
		(last.size >= min(worthFreeing, t.store.options.SegmentSize/4) || t.store.Failure() != nil) {
		_ = t.roll() // tried again next time
	}
	var kept []*segment
	for i, s := range t.segments[:len(t.segments)-1] {
		s.close()
		if t.segments[i+1].base <= oldest && s.pins == 0 && os.Remove(s.path) == nil {
			t.store.used.Add(-s.size)
		} else {
			kept = append(kept, s)
		}
	}
	kept = append(kept, t.active())
	t.segments = kept
}

// release closes the files. The caller holds the lock.
func (t *Topic) release() {
	t.closed = true
	for _, s := range t.segments {
		s.close()
		t.store.used.Add(-s.size)
	}
	t.journal.close()
}
