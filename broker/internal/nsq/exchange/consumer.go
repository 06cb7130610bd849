package exchange

import (
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/broker/internal/queue"
)

// ErrNotInFlight says that the consumer does not hold a message with that id.
var ErrNotInFlight = errors.New("ID not in flight")

// Sink is a consumer's connection.
type Sink interface {
	// Deliver writes messages, whose ids are their Seq plus offset. It may block.
	Deliver(messages []queue.Message, offset uint64)
	// Hangup ends the connection, without waiting.
	Hangup()
}

// Terms is what a consumer has asked for.
type Terms struct {
	// Timeout is how long it may hold a message, and MaxTimeout how long by touching it.
	Timeout, MaxTimeout time.Duration
	// SampleRate, unless zero, is the percentage of messages that it gets. The rest are dropped.
	SampleRate int
	// Unbuffered says that no message may wait for others to go with it.
	Unbuffered bool
}

// ConsumerStats is a consumer at one moment.
type ConsumerStats struct {
	Ready, InFlight               int
	Delivered, Finished, Requeued uint64
}

// flight is a message that a consumer holds.
type flight struct {
	owner          *peer // nil if it is stored here
	seq            uint64
	sent, deadline time.Duration // since the consumer began
}

// Consumer is one subscription.
type Consumer struct {
	channel *channel
	sink    Sink
	terms   Terms
	began   time.Time

	room        atomic.Int64 // how many more it may be sent
	woken, stop chan struct{}
	running     sync.WaitGroup
	borrowNext  bool // only for deliverLoop
	batch       batch

	mu       sync.Mutex
	flights  map[uint64]flight
	verdicts map[*peer][]queue.Verdict // not passed on yet
	stats    ConsumerStats
}

// Subscribe adds a consumer to a channel, which exists at every broker when it returns. The consumer starts with no room.
func (x *Exchange) Subscribe(at Address, terms Terms, sink Sink) (*Consumer, error) {
	c := &Consumer{
		sink: sink, terms: terms, began: time.Now(), woken: make(chan struct{}, 1), stop: make(chan struct{}),
		flights: map[uint64]flight{}, verdicts: map[*peer][]queue.Verdict{},
	}
	// An ephemeral channel can end between being made and being joined.
	const tries = 4
	for try := 0; !c.join(x.channel(at)); try++ {
		if try == tries {
			return nil, errors.New("the channel is being deleted")
		}
		if err := x.Create(at); err != nil {
			return nil, err
		}
	}
	if at.ephemeral() {
		_ = x.tellAll(&message{Op: opHold, Held: []Address{at}})() // each sweep says it again
	}
	c.running.Go(c.deliverLoop)
	c.running.Go(c.expireLoop)
	return c, nil
}

func (c *Consumer) join(to *channel) bool {
	if to == nil {
		return false
	}
	// With this lock, a channel is not found abandoned and then joined before it has ended.
	to.x.changing.Lock()
	defer to.x.changing.Unlock()
	to.mu.Lock()
	defer to.mu.Unlock()
	if !to.ended {
		c.channel, to.consumers[c], to.used = to, struct{}{}, true
	}
	return !to.ended
}

// Close offers again what the consumer held. The sink must not be blocked.
func (c *Consumer) Close() {
	close(c.stop)
	c.running.Wait()
	c.channel.mu.Lock()
	delete(c.channel.consumers, c)
	c.channel.mu.Unlock()
	c.release(queue.Requeue, func(*flight) bool { return true })
	c.channel.x.deleteIfAbandoned(c.channel)
}

// Stats returns the consumer's counts.
func (c *Consumer) Stats() ConsumerStats {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stats.InFlight = len(c.flights)
	return c.stats
}

// SetReady sets how many messages the consumer may hold at once. Like Finish and Requeue, it takes effect at Flush.
func (c *Consumer) SetReady(count int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stats.Ready = count
}

// Finish is done with a message.
func (c *Consumer) Finish(id uint64) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.land(id, queue.Finish, 0) {
		return ErrNotInFlight
	}
	c.stats.Finished++
	return nil
}

// Requeue has a message offered again after a delay.
func (c *Consumer) Requeue(id uint64, delay time.Duration) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.land(id, queue.Requeue, DueIn(delay)) {
		return ErrNotInFlight
	}
	c.stats.Requeued++
	c.channel.requeues.Add(1)
	return nil
}

// DueIn returns the Due of a message with this delay.
func DueIn(delay time.Duration) int64 {
	if delay == 0 {
		return 0
	}
	return time.Now().Add(delay).UnixNano()
}

// Touch starts a message's timeout again.
func (c *Consumer) Touch(id uint64) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	f, held := c.flights[id]
	if !held {
		return ErrNotInFlight
	}
	f.deadline = min(time.Since(c.began)+c.terms.Timeout, f.sent+c.terms.MaxTimeout)
	c.flights[id] = f
	return nil
}

// land needs the lock.
func (c *Consumer) land(id uint64, outcome queue.Outcome, due int64) bool {
	f, held := c.flights[id]
	if held {
		delete(c.flights, id)
		c.verdicts[f.owner] = append(c.verdicts[f.owner], queue.Verdict{Seq: f.seq, Outcome: outcome, Due: due})
	}
	return held
}

// Flush passes on the verdicts so far, and uses the room that they made.
func (c *Consumer) Flush() {
	c.mu.Lock()
	var verdicts map[*peer][]queue.Verdict
	if len(c.verdicts) > 0 {
		verdicts, c.verdicts = c.verdicts, map[*peer][]queue.Verdict{}
	}
	room := int64(c.stats.Ready - len(c.flights))
	grown := c.room.Swap(room) < room
	c.mu.Unlock()
	for owner, some := range verdicts {
		c.channel.settle(owner, some)
	}
	if grown || c.channel.x.draining.Load() {
		c.wake()
	}
}

// release takes away the messages that pick chooses, and returns how many.
func (c *Consumer) release(outcome queue.Outcome, pick func(*flight) bool) (count uint64) {
	c.mu.Lock()
	var f flight
	for id := range c.flights {
		if f = c.flights[id]; pick(&f) {
			c.land(id, outcome, 0)
			count++
		}
	}
	c.mu.Unlock()
	c.Flush()
	return count
}

func (c *Consumer) wake() {
	select {
	case c.woken <- struct{}{}:
	default:
	}
}

// expireLoop is apart from deliverLoop, which blocks when the client stops reading.
func (c *Consumer) expireLoop() {
	for wait := c.terms.Timeout; ; {
		select {
		case <-c.stop:
			return
		case <-time.After(max(wait, tick)):
		}
		now := time.Since(c.began)
		wait = c.terms.Timeout
		c.channel.timeouts.Add(c.release(queue.Requeue, func(f *flight) bool {
			if f.deadline > now {
				wait = min(wait, f.deadline-now)
			}
			return f.deadline <= now
		}))
	}
}

func (c *Consumer) deliverLoop() {
	for {
		select {
		case <-c.stop:
			return
		case <-c.woken:
		}
		switch {
		case c.channel.x.draining.Load():
			// Its client can use the room at another broker only once this connection has ended.
			if c.Stats().InFlight == 0 {
				c.sink.Hangup()
			}
		case c.deliver():
			c.wake()
		case cap(c.batch.bodies) > 2*batchBytes:
			c.batch = batch{}
		}
	}
}

// deliver sends one batch, from the store and from the peers by turns. It reports whether to try again.
func (c *Consumer) deliver() bool {
	room := int(c.room.Load())
	if room <= 0 || c.channel.paused.Load() {
		return false
	}
	for range 2 {
		if c.borrowNext = !c.borrowNext; c.borrowNext {
			if lender := c.channel.chooseLender(); lender != nil {
				c.send(lender, lender.idOffset.Load(), c.channel.borrow(lender, room))
				return true
			}
		} else if c.channel.take(room, &c.batch); len(c.batch.messages) > 0 {
			c.send(nil, c.channel.x.store.ID(), c.batch.messages)
			return true
		}
	}
	return false
}

// send puts messages in flight. Each store's own offset keeps their ids apart from those of other stores.
func (c *Consumer) send(owner *peer, offset uint64, messages []queue.Message) {
	now, sent := time.Since(c.began), messages[:0]
	c.mu.Lock()
	for _, m := range messages {
		_, clash := c.flights[m.Seq+offset]
		switch {
		case clash: // the client still holds it from before a route was lost
			c.verdicts[owner] = append(c.verdicts[owner], queue.Verdict{Seq: m.Seq, Outcome: queue.Unsent, Due: DueIn(time.Second)})
		case len(c.flights) >= c.stats.Ready:
			c.verdicts[owner] = append(c.verdicts[owner], queue.Verdict{Seq: m.Seq, Outcome: queue.Unsent})
		case c.terms.SampleRate > 0 && rand.IntN(100) >= c.terms.SampleRate:
			c.verdicts[owner] = append(c.verdicts[owner], queue.Verdict{Seq: m.Seq})
		default:
			c.flights[m.Seq+offset] = flight{owner, m.Seq, now, now + c.terms.Timeout}
			sent = append(sent, m)
		}
	}
	c.stats.Delivered += uint64(len(sent))
	c.mu.Unlock()
	c.Flush()
	if len(sent) > 0 {
		c.sink.Deliver(sent, offset)
		c.gather(sent)
	}
}

// gather waits a moment after a small batch that left room, so that a steady
// stream shares its writes. The first message after a lull never waits.
func (c *Consumer) gather(sent []queue.Message) {
	const (
		moment = time.Millisecond
		few    = 32
	)
	if c.terms.Unbuffered || len(sent) >= few || c.room.Load() < few {
		return
	}
	size := 0
	for _, m := range sent {
		size += len(m.Body)
	}
	if size < batchBytes/2 {
		time.Sleep(moment)
	}
}
