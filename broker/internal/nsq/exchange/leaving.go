package exchange

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
	"github.com/eider-mq/eider/broker/internal/queue"
)

const (
	retireInterval = 100 * time.Millisecond
	// adoptTime is how long a peer has to store a batch. After that the batch goes again, perhaps as a duplicate.
	adoptTime = 30 * time.Second
)

// Each batch costs its receiver a sync, so they are large.
var giveLimits = queue.Limits{Messages: 16 << 10, Bytes: 2 << 20}

type retirement struct {
	// giving says that the backlog is going to the peers, and so to no consumer directly.
	giving atomic.Bool
	// done says that the latest round left nothing behind.
	done    atomic.Bool
	failure string // the last that was logged; only for retire
}

// BeginDrain takes the broker out of lookups, and ends each consumer's connection once it holds no message.
func (x *Exchange) BeginDrain() {
	x.draining.Store(true)
	x.announce()
	for _, c := range x.allChannels() {
		for _, consumer := range c.allConsumers() {
			consumer.wake()
		}
	}
}

// FinishDrain lends no more, and waits until nothing is in flight from or through
// this broker. If that is retiring, it also waits until all is given away.
func (x *Exchange) FinishDrain(ctx context.Context) {
	x.withholding.Store(true)
	for ctx.Err() == nil {
		totals := x.Totals()
		busy := totals.InFlight > 0 || (totals.Retiring && totals.Stored() > 0 && len(x.heirs()) > 0) ||
			slices.ContainsFunc(x.allChannels(), (*channel).hasConsumers)
		if !busy || !x.sleep(tick) {
			return
		}
	}
}

// heirs returns the peers that are staying.
func (x *Exchange) heirs() []*peer {
	return slices.DeleteFunc(x.allPeers(), func(p *peer) bool { return p.node.Load() == nil || p.node.Load().Leaving })
}

// retire makes one round of giving the backlog away, if the policy asks for that.
func (x *Exchange) retire() {
	r, retiring := &x.retirement, x.policy.Load().Retiring
	giving := retiring && len(x.heirs()) > 0
	if r.giving.Swap(giving) != giving {
		x.log.Info("Giving the NSQ backlog to the other brokers", "on", giving, "messages", x.Totals().Stored())
		x.changing.Lock()
		for _, t := range x.allTopics() {
			_ = x.realize(t.store.Name()) // only a new topic can fail
		}
		x.changing.Unlock()
	}
	if !giving {
		r.done.Store(retiring && x.Totals().Stored() == 0)
		return
	}
	var failure error
	clean := true
	for _, t := range x.allTopics() {
		failure = errors.Join(failure, x.giveTopic(t))
		for _, c := range t.channelMap() {
			failure = errors.Join(failure, x.giveChannel(c))
			stats := c.store.Stats()
			clean = clean && stats.Taken == 0
		}
	}
	r.done.Store(clean && failure == nil)
	if failure != nil && failure.Error() != r.failure {
		r.failure = failure.Error()
		x.log.Warn("Cannot give messages away; trying again", "error", failure)
	}
}

func (x *Exchange) giveTopic(t *topic) error {
	for b := new(batch); ; b.reset() {
		drop, err := t.store.PeekHeld(giveLimits, b.add)
		if len(b.messages) == 0 {
			drop() // what it passed was damaged, and would count as depth for ever
			return err
		}
		if err := x.give(Address{Topic: t.store.Name()}, b.messages); err != nil {
			return err
		}
		drop()
	}
}

func (x *Exchange) giveChannel(c *channel) error {
	for b := new(batch); ; b.reset() {
		// What came before a failure is given first. The next round meets the failure again.
		if err := c.store.TakeAll(giveLimits, b.add); len(b.messages) == 0 {
			return err
		}
		for i := range b.messages {
			b.messages[i].Attempts-- // this was no delivery
		}
		if err := x.give(c.at, b.messages); err != nil {
			c.store.Settle(verdictsFor(b.messages, queue.Unsent))
			return err
		}
		c.store.Settle(verdictsFor(b.messages, queue.Finish))
	}
}

// give returns nil once some peer has the messages on its disk.
func (x *Exchange) give(at Address, messages []queue.Message) error {
	heirs, err := x.heirs(), errors.New("no other broker is staying")
	if !x.policy.Load().Retiring {
		return errors.New("the broker is no longer retiring")
	}
	rand.Shuffle(len(heirs), func(i, j int) { heirs[i], heirs[j] = heirs[j], heirs[i] })
	for _, p := range heirs {
		if _, err = p.call(message{Op: opAdopt, Address: at, messages: messages}, adoptTime)(); err == nil {
			break
		}
	}
	return err
}

func (x *Exchange) adopt(m *message) error {
	t, c := x.topic(m.Topic), x.channel(m.Address)
	switch {
	case x.node().Leaving:
		return errors.New("the other broker is leaving too")
	case t == nil || (c == nil && m.Channel != ""):
		return errors.New("the other broker does not have the channel yet")
	}
	add := t.store.Append
	// With only ephemeral channels the backlog is still the topic's, and must outlast them.
	if c != nil && (protocol.IsEphemeral(m.Topic) || t.hasLastingChannel()) {
		add = c.store.Append
	}
	receipt, err := add(m.messages)
	if err != nil {
		return err
	}
	// Synced whatever the mode: these were safe from a power cut, and must stay so.
	return errors.Join(t.store.Sync(), t.store.Commit(receipt))
}

func (t *topic) hasLastingChannel() bool {
	for name := range t.channelMap() {
		if !protocol.IsEphemeral(name) {
			return true
		}
	}
	return false
}
