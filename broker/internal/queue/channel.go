package queue

import (
	"container/heap"
	"math"
	"time"
)

// MaxUnfinished bounds a channel's messages that are taken, deferred or put back, which
// are all that it keeps track of in memory. At the limit it reads no further in the log.
const MaxUnfinished = 1 << 18

// Channel is a cursor into a topic, with the unfinished messages behind it. The topic's lock guards it.
type Channel struct {
	topic             *Topic
	id                uint32
	volatile, deleted bool

	cursor position
	window window
	// unfinished has those that are taken, and those in ready and deferred.
	unfinished map[uint64]*unfinished
	ready      []*unfinished
	deferred   byDue
	// againNext alternates ready with the log, so that neither can starve the other.
	againNext bool
	finished  uint64
}

type unfinished struct {
	position
	segment  *segment
	due      int64
	attempts uint16
	taken    bool
}

type byDue []*unfinished

func (h byDue) Len() int           { return len(h) }
func (h byDue) Less(i, j int) bool { return h[i].due < h[j].due }
func (h byDue) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *byDue) Push(u any)        { *h = append(*h, u.(*unfinished)) }
func (h *byDue) Pop() any {
	last := len(*h) - 1
	u := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return u
}

// Limits bounds a batch. The message that passes Bytes is still included.
type Limits struct{ Messages, Bytes int }

func (l *Limits) open() bool       { return l.Messages > 0 && l.Bytes > 0 }
func (l *Limits) spend(m *Message) { l.Messages, l.Bytes = l.Messages-1, l.Bytes-len(m.Body) }

// Outcome is what becomes of a message that was taken.
type Outcome byte

const (
	// Finish removes it.
	Finish Outcome = iota
	// Requeue offers it again, at Due.
	Requeue
	// Unsent is Requeue for one that reached nobody, so its attempt does not count.
	Unsent
)

// Verdict settles one message.
type Verdict struct {
	Seq     uint64
	Outcome Outcome
	Due     int64
}

// ChannelStats is a channel at one moment.
type ChannelStats struct {
	// Depth counts those that wait, which are neither Taken nor Deferred.
	Depth, Taken, Deferred uint64
	// Finished counts since Open.
	Finished uint64
}

func newChannel(t *Topic, id uint32, volatile bool, start position) *Channel {
	return &Channel{topic: t, id: id, volatile: volatile, cursor: start, unfinished: map[uint64]*unfinished{}}
}

// Stats returns the channel's counts. A deferred message counts in Depth until those before it have been taken.
func (c *Channel) Stats() ChannelStats {
	t := c.topic
	t.mu.Lock()
	defer t.mu.Unlock()
	if c.deleted || t.closed {
		return ChannelStats{}
	}
	now, before := time.Now().UnixNano(), c.cursor
	c.promote(now)
	c.advance(now, false)
	c.noteCursor(before)
	return ChannelStats{
		Depth: t.countFor(c.id, c.cursor.Seq, t.limit().Seq) + uint64(len(c.ready)), Deferred: uint64(len(c.deferred)),
		Taken: uint64(len(c.unfinished) - len(c.ready) - len(c.deferred)), Finished: c.finished,
	}
}

// Waiting returns how many messages Take has at most. It is cheaper than Stats.
func (c *Channel) Waiting() int {
	t := c.topic
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(c.deferred) > 0 {
		c.promote(time.Now().UnixNano())
	}
	if !c.canRead() {
		return len(c.ready)
	}
	return len(c.ready) + int(t.limit().Seq-c.cursor.Seq)
}

func (c *Channel) canRead() bool {
	return c.cursor.Seq < c.topic.limit().Seq && len(c.unfinished) < MaxUnfinished
}

// Take passes visit the messages that are due, within the limits, and counts an attempt for each. They
// stay taken until Settle, or the next Open. visit must not call the topic, nor keep the message.
func (c *Channel) Take(limits Limits, visit func(*Message)) {
	_ = c.take(false, limits, visit) // it shows in Failure, and the messages wait for the next call
}

// TakeAll is Take with the deferred messages too. An error says that some are left which could not be read.
func (c *Channel) TakeAll(limits Limits, visit func(*Message)) error {
	return c.take(true, limits, visit)
}

func (c *Channel) take(all bool, limits Limits, visit func(*Message)) error {
	t := c.topic
	t.mu.Lock()
	defer t.mu.Unlock()
	if c.deleted || t.closed {
		return nil
	}
	defer c.noteCursor(c.cursor)
	var m Message
	var again window
	now := time.Now().UnixNano()
	if c.promote(now); all {
		now = math.MaxInt64
	}
	for limits.open() {
		var u *unfinished
		if c.againNext = !c.againNext; !c.againNext || len(c.ready) == 0 {
			u, m = c.advance(now, true)
		}
		if u == nil {
			u, m = c.reload(&again, all)
		}
		if u == nil { // all that was ready may have been damaged
			u, m = c.advance(now, true)
		}
		if u == nil {
			// Only a failed read stops advance and reload short of the end.
			if c.canRead() || len(c.ready) > 0 {
				return t.store.readFailure()
			}
			return nil
		}
		u.taken, u.attempts = true, min(u.attempts, math.MaxUint16-1)+1
		c.note(c.holdEntry(u))
		m.Attempts, m.Due = u.attempts, u.due
		limits.spend(&m)
		visit(&m)
	}
	return nil
}

// promote moves to ready the deferred messages that are due at now.
func (c *Channel) promote(now int64) {
	for len(c.deferred) > 0 && c.deferred[0].due <= now {
		c.ready = append(c.ready, heap.Pop(&c.deferred).(*unfinished))
	}
}

// advance moves the cursor up to the next message that is due, and with take, past it.
func (c *Channel) advance(now int64, take bool) (*unfinished, Message) {
	t := c.topic
	for c.canRead() {
		before := c.cursor
		r, offset, ok := t.next(&c.window, &c.cursor, t.limit())
		if !ok {
			break
		}
		if !t.isFor(c.id, r.Seq) {
			continue
		}
		if r.Due <= now && !take {
			if r.Seq != before.Seq {
				before = position{r.Seq, offset}
			}
			c.cursor = before
			break
		}
		u := &unfinished{position: position{r.Seq, offset}, segment: c.window.of, due: r.Due, attempts: r.Attempts}
		u.segment.pins++
		c.unfinished[u.Seq] = u
		if r.Due <= now {
			return u, r.Message
		}
		heap.Push(&c.deferred, u)
		c.note(c.holdEntry(u))
	}
	return nil, Message{}
}

// reload reads the first sound message of ready from the log again, or with all, of deferred after that.
func (c *Channel) reload(w *window, all bool) (*unfinished, Message) {
	const typicalRecord = 1 << 10
	for len(c.ready) > 0 || (all && len(c.deferred) > 0) {
		if len(c.ready) == 0 {
			c.ready = append(c.ready, heap.Pop(&c.deferred).(*unfinished))
		}
		u := c.ready[0]
		r, ok, err := w.read(u.segment, u.Offset, typicalRecord)
		if err != nil {
			c.topic.store.noteWrite(err)
			break
		}
		c.ready[0], c.ready = nil, c.ready[1:]
		if ok && r.Seq == u.Seq {
			return u, r.Message
		}
		at := u.position
		_ = c.topic.skipDamage(c.topic.segmentOf(u.Seq), &at) // only for its report
		c.finish(u)
	}
	return nil, Message{}
}

// Settle applies verdicts. One for a message that is not taken is ignored.
func (c *Channel) Settle(verdicts []Verdict) {
	t := c.topic
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now().UnixNano()
	for _, v := range verdicts {
		u := c.unfinished[v.Seq]
		switch {
		case u == nil || !u.taken:
			continue
		case v.Outcome == Finish:
			c.finish(u)
			continue
		case v.Outcome == Unsent:
			u.attempts--
		}
		u.taken, u.due = false, v.Due
		c.note(c.holdEntry(u))
		c.enqueue(u, now)
	}
	t.flushJournal()
}

func (c *Channel) enqueue(u *unfinished, now int64) {
	if u.due > now {
		heap.Push(&c.deferred, u)
	} else {
		c.ready = append(c.ready, u)
	}
}

func (c *Channel) finish(u *unfinished) {
	delete(c.unfinished, u.Seq)
	u.segment.pins--
	c.finished++
	c.note(entry{kind: entryFinish, channel: c.id, position: u.position})
}

// Empty drops all that the channel holds, taken or not.
func (c *Channel) Empty() {
	c.topic.change(func() {
		c.forgetAll()
		c.cursor = c.topic.limit()
	})
}

func (c *Channel) forgetAll() {
	for _, u := range c.unfinished {
		u.segment.pins--
	}
	c.unfinished, c.ready, c.deferred = map[uint64]*unfinished{}, nil, nil
}

// trim drops a volatile channel's oldest messages, down to its limit.
func (c *Channel) trim() {
	t := c.topic
	for ok := true; ok && c.cursor.Seq+volatileDepth < t.limit().Seq; {
		_, _, ok = t.next(&c.window, &c.cursor, t.limit())
	}
}

func (c *Channel) holdEntry(u *unfinished) entry {
	return entry{entryHold, c.id, u.position, u.due, u.attempts}
}

func (c *Channel) note(e entry) {
	if !c.volatile {
		c.topic.journal.add(e)
	}
}

// noteCursor writes the cursor, if it has moved, in one record with the messages that it passed.
func (c *Channel) noteCursor(before position) {
	if c.cursor.Seq != before.Seq {
		c.note(entry{kind: entryCursor, channel: c.id, position: c.cursor})
	}
	c.topic.flushJournal()
}
