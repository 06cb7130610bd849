package exchange

import (
	"bytes"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/broker/internal/queue"
	"github.com/eider-mq/eider/internal/meshapi"
)

const (
	// A peer that gets this far ahead of us loses its route.
	maxInbox      = 1 << 16
	maxInboxBytes = 256 << 20
	// changeTime is how long a client waits for the peers to make its change.
	changeTime = 3 * time.Second
)

var errNoAnswer = errors.New("another broker did not answer")

// peer is the exchange at the other end of one route.
type peer struct {
	x        *Exchange
	send     func([]byte)
	node     atomic.Pointer[Node] // nil until it has said hello, which it never does with NSQ off
	idOffset atomic.Uint64
	greeting atomic.Bool // its hello has come, and is still being acted on

	woken, down chan struct{}
	// loans has the messages that it has borrowed. It is only for serve.
	loans map[*channel]map[uint64]struct{}
	batch batch

	mu         sync.Mutex
	inbox      []*message
	inboxBytes int
	calls      map[uint64]chan *message
	lastCall   uint64
}

// PeerUp implements meshapi.Guest.
func (x *Exchange) PeerUp(send func([]byte)) meshapi.Link {
	p := &peer{
		x: x, send: send, woken: make(chan struct{}, 1), down: make(chan struct{}),
		loans: map[*channel]map[uint64]struct{}{}, calls: map[uint64]chan *message{},
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if !x.closed {
		x.peers[p] = struct{}{}
		p.post(&message{Op: opHello, Node: new(x.node()), IDOffset: x.store.ID(), Entries: x.catalog.all()})
		x.workers.Go(p.serve)
	}
	return p
}

// Down implements meshapi.Link.
func (p *peer) Down() {
	p.x.mu.Lock()
	defer p.x.mu.Unlock()
	delete(p.x.peers, p)
	close(p.down)
}

// Receive implements meshapi.Link. Replies are handled here, so that serve may wait for one.
func (p *peer) Receive(body []byte) error {
	m, err := decode(bytes.Clone(body))
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case m.Op == opReply && p.calls[m.Call] != nil:
		p.calls[m.Call] <- m
		delete(p.calls, m.Call)
	case m.Op == opReply:
		if len(m.messages) > 0 { // lent to a consumer that has stopped waiting
			p.post(&message{Op: opSettle, Address: m.Address, verdicts: verdictsFor(m.messages, queue.Unsent)})
		}
	case len(p.inbox) >= maxInbox || p.inboxBytes >= maxInboxBytes:
		return errors.New("too many NSQ messages wait to be handled")
	default:
		if m.Op == opHello {
			p.greeting.Store(true)
		}
		p.inbox, p.inboxBytes = append(p.inbox, m), p.inboxBytes+len(body)
		select {
		case p.woken <- struct{}{}:
		default:
		}
	}
	return nil
}

func (p *peer) post(m *message) { p.send(m.encode()) }

// call sends a request. The returned function waits for the reply, until limit has passed from now.
func (p *peer) call(m message, limit time.Duration) func() (*message, error) {
	replies, deadline := make(chan *message, 1), time.Now().Add(limit)
	p.mu.Lock()
	p.lastCall++
	m.Call, p.calls[p.lastCall] = p.lastCall, replies
	p.mu.Unlock()
	timer := time.AfterFunc(time.Until(deadline), func() { p.giveUp(m.Call) })
	p.post(&m)
	return func() (*message, error) {
		defer timer.Stop()
		var reply *message
		select {
		case reply = <-replies:
		case <-p.down:
		case <-p.x.stop:
		}
		switch {
		case reply == nil:
			return nil, errNoAnswer
		case reply.Error != "":
			return nil, errors.New(reply.Error)
		}
		return reply, nil
	}
}

func (p *peer) giveUp(call uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if replies := p.calls[call]; replies != nil {
		close(replies)
		delete(p.calls, call)
	}
}

// serve handles the peer's requests in order, and takes back its loans when the route ends.
func (p *peer) serve() {
	for up := true; up; {
		select {
		case <-p.woken:
		case <-p.down:
			up = false
		case <-p.x.stop:
			up = false
		}
		p.mu.Lock()
		inbox := p.inbox
		p.inbox, p.inboxBytes = nil, 0
		p.mu.Unlock()
		for _, m := range inbox {
			reply := message{Op: opReply, Call: m.Call}
			if err := p.handle(m, &reply); err != nil {
				reply.Error = err.Error()
			}
			if m.Call != 0 {
				p.post(&reply)
			}
		}
	}
	p.recallLoans()
}

func (p *peer) handle(m, reply *message) (err error) {
	x := p.x
	switch m.Op {
	case opHello, opCatalog, opNode:
		if len(m.Entries) > 0 {
			_, err = x.change(func(*catalog) ([]entry, error) { return m.Entries, nil })
		}
		if m.Op == opHello {
			p.idOffset.Store(m.IDOffset)
			defer p.greeting.Store(false)
		}
		if m.Node != nil {
			p.node.Store(m.Node)
			for _, c := range x.allChannels() {
				c.offered(p)
			}
		}
	case opHold:
		for _, at := range m.Held {
			if c := x.channel(at); c != nil {
				c.hold()
			}
		}
	case opEmpty:
		x.empty(m.Address)
	case opGuard:
		x.guard(m.Topic)
	case opBorrow:
		p.lend(m, reply)
	case opOffer:
		if c := x.channel(m.Address); c != nil {
			c.offered(p)
		}
	case opSettle:
		p.settleLoans(m)
	case opAdopt:
		return x.adopt(m)
	default:
		return errors.New("unknown request")
	}
	return err
}

func (x *Exchange) allPeers() []*peer {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return slices.Collect(maps.Keys(x.peers))
}

func (x *Exchange) sendAll(m *message) {
	for _, p := range x.allPeers() {
		p.post(m)
	}
}

// tellAll sends a request to every peer. The returned function waits for the replies.
func (x *Exchange) tellAll(m *message) (wait func() error) {
	var waits []func() (*message, error)
	for _, p := range x.allPeers() {
		if p.greeting.Load() || p.node.Load() != nil {
			waits = append(waits, p.call(*m, changeTime))
		} else {
			p.post(m)
		}
	}
	return func() (failure error) {
		for _, wait := range waits {
			if _, err := wait(); err != nil {
				failure = err
			}
		}
		return failure
	}
}

// AwaitPeers returns once what the peers have said of their topics and channels is in force here.
func (x *Exchange) AwaitPeers() {
	for slices.ContainsFunc(x.allPeers(), func(p *peer) bool { return p.greeting.Load() }) {
		if !x.sleep(time.Millisecond) {
			return
		}
	}
}

func (x *Exchange) node() Node {
	n := x.self
	n.Leaving = x.draining.Load() || x.policy.Load().Retiring
	return n
}

// announce holds the lock, so that the peers hear the latest state last.
func (x *Exchange) announce() {
	x.mu.Lock()
	defer x.mu.Unlock()
	for p := range x.peers {
		p.post(&message{Op: opNode, Node: new(x.node())})
	}
}
