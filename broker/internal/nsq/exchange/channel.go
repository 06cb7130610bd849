package exchange

import (
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
	"github.com/eider-mq/eider/broker/internal/queue"
)

const (
	// A batch for a consumer or a peer is at most this large, plus one message.
	batchMessages = 1024
	batchBytes    = 128 << 10
	// holdTime is how long a peer's word that it has consumers keeps an ephemeral channel.
	holdTime = 5 * sweepInterval
	// deadLetterRetry is the wait when the dead-letter topic cannot take a message.
	deadLetterRetry = time.Second
)

// channel is this broker's share of a channel's messages, and its consumers of all the shares.
type channel struct {
	x      *Exchange
	at     Address
	store  *queue.Channel
	paused atomic.Bool

	requeues, timeouts atomic.Uint64

	mu        sync.Mutex
	ended     bool
	consumers map[*Consumer]struct{}
	// dry has the peers that had no more when last asked, and watchers those that found us so.
	dry, watchers map[*peer]struct{}
	used          bool      // by a consumer, here or at a peer
	heldAt        time.Time // when a peer last had one
}

func newChannel(x *Exchange, at Address, store *queue.Channel) *channel {
	return &channel{
		x: x, at: at, store: store,
		consumers: map[*Consumer]struct{}{}, dry: map[*peer]struct{}{}, watchers: map[*peer]struct{}{},
	}
}

// waiting returns about how many messages take has.
func (c *channel) waiting() int {
	if c.paused.Load() || c.x.withholding.Load() || c.x.retirement.giving.Load() {
		return 0
	}
	return c.store.Waiting()
}

// wake tells the consumers and the watchers if there are messages here.
func (c *channel) wake() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.consumers)+len(c.watchers) == 0 || c.waiting() == 0 {
		return
	}
	c.wakeConsumers()
	for p := range c.watchers {
		p.post(&message{Op: opOffer, Address: c.at})
	}
	clear(c.watchers)
}

// wakeConsumers needs the lock.
func (c *channel) wakeConsumers() {
	for consumer := range c.consumers {
		if consumer.room.Load() > 0 {
			consumer.wake()
		}
	}
}

// batch is messages with bodies of their own, and room to reuse.
type batch struct {
	messages []queue.Message
	bodies   []byte
}

func (b *batch) reset() { b.messages, b.bodies = b.messages[:0], b.bodies[:0] }

func (b *batch) add(m *queue.Message) {
	start := len(b.bodies)
	b.bodies, b.messages = append(b.bodies, m.Body...), append(b.messages, *m)
	b.messages[len(b.messages)-1].Body = b.bodies[start:]
}

// take fills b with up to count messages from the store, and leaves some for the other consumers here.
func (c *channel) take(count int, b *batch) {
	b.reset()
	c.mu.Lock()
	sharers := max(len(c.consumers), 1)
	c.mu.Unlock()
	count = min(count, batchMessages, (c.waiting()+sharers-1)/sharers)
	if count == 0 {
		return
	}
	var dead batch
	limit := c.x.policy.Load().MaxAttempts
	c.store.Take(queue.Limits{Messages: count, Bytes: batchBytes}, func(m *queue.Message) {
		if limit > 0 && int(m.Attempts) > limit && c.hasDeadTopic() {
			dead.add(m)
		} else {
			b.add(m)
		}
	})
	if len(dead.messages) > 0 {
		c.bury(dead.messages)
	}
}

// hasDeadTopic is false where messages are retried for ever: in a dead-letter topic, and where its name would not fit.
func (c *channel) hasDeadTopic() bool {
	return c.at.ephemeral() || (!strings.HasSuffix(c.at.Topic, protocol.DeadSuffix) && protocol.ValidName(protocol.DeadTopic(c.at.Topic)))
}

// bury moves taken messages to the dead-letter topic. An ephemeral channel's are dropped.
func (c *channel) bury(messages []queue.Message) {
	verdicts := verdictsFor(messages, queue.Finish)
	if !c.at.ephemeral() {
		for i := range messages {
			messages[i].Attempts, messages[i].Due = 0, 0
		}
		// Synced whatever the mode, or a power cut could keep the verdicts and lose the copies.
		if c.x.publish(protocol.DeadTopic(c.at.Topic), messages, true) == nil {
			c.x.deadLetters.Add(int64(len(messages)))
		} else {
			for i := range verdicts {
				verdicts[i].Outcome, verdicts[i].Due = queue.Unsent, time.Now().Add(deadLetterRetry).UnixNano()
			}
		}
	}
	c.store.Settle(verdicts)
	c.wake() // the batch may have been all dead, with live ones behind it
}

func verdictsFor(messages []queue.Message, outcome queue.Outcome) []queue.Verdict {
	verdicts := make([]queue.Verdict, len(messages))
	for i, m := range messages {
		verdicts[i] = queue.Verdict{Seq: m.Seq, Outcome: outcome, Due: m.Due}
	}
	return verdicts
}

// settle passes verdicts to the broker that stores the messages: a peer, or with nil, this one.
func (c *channel) settle(owner *peer, verdicts []queue.Verdict) {
	if owner != nil {
		owner.post(&message{Op: opSettle, Address: c.at, verdicts: verdicts})
		return
	}
	c.store.Settle(verdicts)
	for _, v := range verdicts {
		if v.Outcome != queue.Finish {
			c.wake()
			break
		}
	}
}

// empty drops the messages here, and those that the consumers here hold.
func (c *channel) empty() {
	c.store.Empty()
	for _, consumer := range c.allConsumers() {
		consumer.release(queue.Finish, func(*flight) bool { return true })
	}
}

// end disconnects the consumers of a channel that has been deleted.
func (c *channel) end() {
	c.mu.Lock()
	c.ended = true
	c.mu.Unlock()
	for _, consumer := range c.allConsumers() {
		consumer.sink.Hangup()
	}
}

func (c *channel) allConsumers() (all []*Consumer) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for consumer := range c.consumers {
		all = append(all, consumer)
	}
	return all
}

func (c *channel) hasConsumers() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.consumers) > 0
}

func (c *channel) abandoned() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.used && len(c.consumers) == 0 && time.Since(c.heldAt) > holdTime
}

func (c *channel) hold() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.used, c.heldAt = true, time.Now()
}
