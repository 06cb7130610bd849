package hub

import (
	"time"

	"github.com/eider-mq/eider/internal/move"
	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/subject"
	"github.com/eider-mq/eider/internal/wire"
)

// The methods in this file serve a client's move between brokers, and are for any goroutine.

// Subscriptions returns the client's subscriptions, in no set order.
func (c *Client) Subscriptions() []move.Subscription {
	c.mu.Lock()
	defer c.mu.Unlock()
	subs := make([]move.Subscription, 0, len(c.subs))
	for _, sub := range c.subs {
		subs = append(subs, move.Subscription{Subscription: sub.asAsked(), Limited: sub.wasLimited})
	}
	return subs
}

// StandBy makes the client the last choice of its queue groups, here and at every peer.
func (c *Client) StandBy() {
	c.hub.Do(func(b *Batch) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.standingBy = true
		for _, sub := range c.subs {
			c.account.standBy(sub, b)
			for _, cast := range c.shadows[sub] {
				cast.shadow.account.standBy(cast, b)
			}
		}
	})
}

// Claimed puts the client behind the others that stand by, since its successor is taking over.
func (c *Client) Claimed() { c.claimed.Store(true) }

// Hold sends the client's messages to box, and no longer to its connection.
func (c *Client) Hold(box *move.Box) {
	c.out.Lock()
	defer c.out.Unlock()
	c.box = box
}

// Park is Hold for a client that is leaving. Its plain subscriptions lose their
// limits, because a look-alike with a higher one may get what is kept.
func (c *Client) Park(box *move.Box) {
	c.Hold(box)
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, sub := range c.subs {
		if sub.group == nil && sub.wasLimited {
			sub.limit.Store(unlimited)
		}
	}
}

// Leave is Close for a parked client.
func (c *Client) Leave() {
	c.Close()
	c.hub.Fence()
}

// MissesItsOwn implements move.Leaver.
func (c *Client) MissesItsOwn() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.noEcho != nil
}

// Permits implements move.Leaver.
func (c *Client) Permits() (permits []move.Permit) {
	c.replies.Each(func(reply string, left int, life time.Duration) {
		permits = append(permits, move.Permit{Subject: reply, Left: left, Life: life})
	})
	return permits
}

// renderToBox is renderForClient while the client's messages are held.
func (b *Batch) renderToBox(box *move.Box, d *destination) {
	for _, r := range d.runs {
		for i := r.start; i < r.end; i++ {
			staged := &b.messages[i]
			sub, m := b.asDelivered(r.sub, &staged.Message)
			source := move.Here
			if staged.from != nil {
				source = staged.from.name
			}
			box.Add(source, &move.Letter{SID: sub.sid, Queue: sub.queue(), Subject: m.Subject, Reply: m.Reply, Body: m.Body, HeaderLen: m.HeaderLen})
		}
	}
}

// Release implements move.Arriver.
func (c *Client) Release(replay []move.Letter, permits []move.Permit, held func() []move.Letter) move.Leftovers {
	for _, permit := range permits {
		c.replies.Add(permit.Subject, permit.Left, permit.Life)
	}
	c.mu.Lock()
	c.out.Lock()
	r := release{client: c, pen: pen{out: c.out}}
	for i := range replay {
		r.deliver(&replay[i], true)
	}
	letters := held()
	for i := range letters {
		r.deliver(&letters[i], false)
	}
	r.pen.lift()
	c.meter.addOut(r.pen.sent, int64(time.Since(epoch)))
	c.box = nil
	for _, sub := range c.subs {
		if sub.group == nil {
			sub.claimed.Store(sub.delivered) // what came before a mark was claimed and not delivered
		}
	}
	c.out.UnlockAndWrite(outbox.InBackground, 0)
	c.mu.Unlock()

	c.hub.Do(func(b *Batch) {
		for _, sub := range r.expired {
			c.expire(b, sub)
		}
	})
	return c.Requeue(r.refused)
}

// release writes held letters to a client whose lock and outbox are held.
type release struct {
	client  *Client
	pen     pen
	expired []*subscription
	refused []move.Letter
}

func (r *release) deliver(l *move.Letter, replayed bool) {
	c := r.client
	sub, rules := c.subs[l.SID], c.rules.Load()
	wanted := sub != nil && sub.queue() == l.Queue && subject.Overlap(sub.interest.filter, string(l.Subject)) &&
		rules.CanReceive(l.Subject, l.Queue)
	switch {
	case wanted && l.Queue == "":
		wanted = sub.delivered < sub.limit.Load()
	case wanted && replayed:
		wanted = sub.claim()
	}
	if !wanted {
		// A plain subscription that is there has refused it by its limit or its permissions.
		if l.Queue != "" || (sub == nil && replayed) {
			r.refused = append(r.refused, *l)
		}
		return
	}
	if sub.delivered++; sub.delivered == sub.limit.Load() {
		r.expired = append(r.expired, sub)
	}
	if len(l.Reply) > 0 && rules.AllowsResponses() {
		c.replies.Note(rules, l.Reply)
	}
	m := wire.Message{Subject: l.Subject, Reply: l.Reply, Body: l.Body, HeaderLen: l.HeaderLen}
	r.pen.sent.add(len(l.Body))
	r.pen.need(m.FrameSize() + len(l.SID))
	r.pen.space = wire.AppendMsg(r.pen.space, &m, l.SID, c.headers.Load())
}

// Requeue implements move.Leaver.
func (c *Client) Requeue(letters []move.Letter) (left move.Leftovers) {
	c.hub.Do(func(b *Batch) {
		for _, l := range letters {
			m := wire.Message{Subject: l.Subject, Reply: l.Reply, Body: l.Body, HeaderLen: l.HeaderLen}
			if l.Queue == "" {
				left.Plain++
			} else if !b.publish(c.account, &m, audience{hops: 1, queues: []byte(l.Queue), queuesOnly: true}) {
				left.Jobs++
			}
		}
	})
	return left
}
