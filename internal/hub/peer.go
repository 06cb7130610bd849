package hub

import (
	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/subject"
	"github.com/eider-mq/eider/internal/wire"
)

// Peer is another broker's presence in the hub. Its methods are for the route's reader.
type Peer struct {
	endpoint
	hub    *Hub
	subs   map[peerKey]*subscription
	recent *Account // of the last operation, which saves most look-ups
}

type peerKey struct {
	account               *Account
	filter, queue, origin string
}

// NewPeer queues all local interest on out, and keeps it up to date until Close.
func (h *Hub) NewPeer(out *outbox.Outbox, headers bool) *Peer {
	p := &Peer{hub: h, subs: map[peerKey]*subscription{}}
	p.id, p.out = h.lastID.Add(1), out
	p.headers.Store(headers)
	for _, account := range h.accounts {
		account.attach(p)
	}
	return p
}

// account returns the named account, or nil: a peer may have accounts that we lack.
func (p *Peer) account(name []byte) *Account {
	if p.recent == nil || p.recent.name != string(name) {
		p.recent = p.hub.accounts[string(name)]
	}
	return p.recent
}

// Deliver stages a routed message for local subscribers only, so that it makes one hop.
func (p *Peer) Deliver(b *Batch, op *wire.Op) {
	if account := p.account(op.Account); account != nil {
		b.publish(account, &op.Message, audience{routed: true, queues: op.Queue})
	}
}

// SetInterest applies an RS+ or RS-.
func (p *Peer) SetInterest(b *Batch, op *wire.Op) {
	key := peerKey{p.account(op.Account), string(op.Subject), string(op.Queue), string(op.Origin)}
	if key.account == nil || !subject.ValidFilter(key.filter) {
		return
	}
	wanted := op.Kind == wire.Sub && (key.queue == "" || op.Count > 0)
	sub := p.subs[key]
	switch {
	case wanted && sub != nil:
		sub.weight.Store(int32(op.Count))
	case wanted:
		sub = newSubscription(&p.endpoint, "")
		sub.weight.Store(int32(op.Count))
		p.subs[key] = sub
		key.account.add(sub, key.filter, key.queue, b)
	case sub != nil:
		delete(p.subs, key)
		key.account.remove(sub, b)
	}
}

// Close takes the peer and its interest out of the hub.
func (p *Peer) Close() {
	p.gone.Store(true)
	for _, account := range p.hub.accounts {
		account.detach(p)
	}
	b := p.hub.begin(nil)
	for key, sub := range p.subs {
		key.account.remove(sub, b)
	}
	b.end()
	p.subs = nil
}

// queueInterest may be called by anyone who holds the account's lock.
func (p *Peer) queueInterest(account *Account, filter, queue string, weight int) {
	const overhead = len("RS+    2147483647\r\n")
	size := len(account.name) + len(filter) + len(queue) + overhead
	p.out.Lock()
	p.out.Extend(wire.AppendInterest(p.out.Reserve(size, size), account.name, filter, queue, weight))
	p.out.Unlock()
}
