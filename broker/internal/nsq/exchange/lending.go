package exchange

import (
	"maps"
	"slices"
	"time"

	"github.com/eider-mq/eider/broker/internal/queue"
)

// borrowTime is how long a consumer waits for one peer before it turns to the others.
const borrowTime = time.Second

// chooseLender returns a peer that may have messages, or nil. That peer counts as dry from
// now, not from its reply, so that an offer which overtakes the reply is not forgotten.
func (c *channel) chooseLender() *peer {
	c.x.mu.RLock()
	defer c.x.mu.RUnlock()
	c.mu.Lock()
	defer c.mu.Unlock()
	for p := range c.x.peers {
		if _, dry := c.dry[p]; !dry && p.node.Load() != nil {
			c.dry[p] = struct{}{}
			return p
		}
	}
	return nil
}

func (c *channel) borrow(from *peer, count int) []queue.Message {
	c.mu.Lock()
	sharers := len(c.consumers)
	c.mu.Unlock()
	if sharers > 1 {
		count = min(count, max(batchMessages/4/sharers, 1)) // or one would get a whole burst
	}
	reply, err := from.call(message{Op: opBorrow, Address: c.at, Count: count}, borrowTime)()
	if err != nil {
		return nil
	}
	if reply.More {
		c.offered(from)
	}
	return reply.messages
}

func (c *channel) offered(by *peer) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.dry, by)
	c.wakeConsumers()
}

// forgetDry has every peer asked again, which makes up for a reply that came too late, and drops those that have gone.
func (c *channel) forgetDry() {
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.dry)
	maps.DeleteFunc(c.watchers, func(p *peer, _ struct{}) bool {
		select {
		case <-p.down:
			return true
		default:
			return false
		}
	})
	c.wakeConsumers()
}

func (p *peer) lend(request, reply *message) {
	c := p.x.channel(request.Address)
	if c == nil {
		return
	}
	c.take(max(request.Count, 0), &p.batch)
	reply.Address, reply.messages = c.at, p.batch.messages
	for _, m := range reply.messages {
		if p.loans[c] == nil {
			p.loans[c] = map[uint64]struct{}{}
		}
		p.loans[c][m.Seq] = struct{}{}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if reply.More = len(reply.messages) > 0 && c.waiting() > 0; !reply.More {
		c.watchers[p] = struct{}{}
	}
}

func (p *peer) settleLoans(m *message) {
	c := p.x.channel(m.Address)
	loans := p.loans[c]
	verdicts := slices.DeleteFunc(m.verdicts, func(v queue.Verdict) bool {
		_, lent := loans[v.Seq]
		delete(loans, v.Seq)
		return !lent
	})
	if len(verdicts) > 0 {
		c.settle(nil, verdicts)
	}
	maps.DeleteFunc(p.loans, func(of *channel, loans map[uint64]struct{}) bool {
		return len(loans) == 0 || (of.at == m.Address && of != c) || (c == nil && p.x.channel(of.at) != of)
	})
}

func (p *peer) recallLoans() {
	for c, loans := range p.loans {
		var verdicts []queue.Verdict
		for _, seq := range slices.Sorted(maps.Keys(loans)) {
			verdicts = append(verdicts, queue.Verdict{Seq: seq, Outcome: queue.Requeue})
		}
		c.settle(nil, verdicts)
	}
}
