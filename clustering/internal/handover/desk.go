// Package handover moves a client from one broker to another without losing,
// doubling or reordering a message. docs/architecture.md walks through a move.
package handover

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/eider-mq/eider/internal/move"
)

// barrierTime bounds the wait for peers to answer, and for their marks.
const barrierTime = 5 * time.Second

// Link is the route to one peer. It keeps order, also with the peer's messages and interest.
type Link interface {
	// SendExtension sends a message for the peer's Desk. It does not wait.
	SendExtension(kind string, body []byte)
	// Ping returns a channel that is closed when the peer has handled all that
	// was sent before, and we have handled all that it had sent by then; or when the route ends.
	Ping() <-chan struct{}
}

// Config is what a Desk needs of its broker.
type Config struct {
	ID string
	// Pause calls act while each message is in all of its outboxes and boxes, or in none.
	Pause  func(act func())
	NewBox func() *move.Box
	// InFlight is how many bytes of kept messages may be on their way to one peer, so that they do not swamp the route.
	InFlight int
	Log      *slog.Logger
}

// Desk is one broker's side of all moves.
type Desk struct {
	config Config

	// mu is taken inside Pause, and before any outbox's lock. Whatever tells
	// peers of a change is sent under it, so that they hear of changes in order.
	mu        sync.Mutex
	peers     map[string]*peer
	changed   chan struct{} // closed and replaced at each change that an arrival may wait for
	lastID    uint64
	counts    move.Counts
	elsewhere int // departures that another broker claimed

	departures map[ticketID]*departure
	landings   map[ticketID]*landing
	tickets    ticketBook // of every broker, this one too
}

type peer struct {
	link     Link
	extended bool                // it is an Eider, and not a nats-server
	room     *semaphore.Weighted // for Config.InFlight
}

// NewDesk returns a desk with no peers.
func NewDesk(config Config) *Desk {
	return &Desk{
		config: config, peers: map[string]*peer{}, changed: make(chan struct{}),
		departures: map[ticketID]*departure{}, landings: map[ticketID]*landing{}, tickets: newTicketBook(),
	}
}

// Counts returns what moves have come to so far.
func (d *Desk) Counts() move.Counts {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.counts
}

// Outcomes returns how many clients are known to have gone to another broker, and how many never came back.
func (d *Desk) Outcomes() (elsewhere, unclaimed int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.elsewhere, int(d.counts.Unclaimed)
}

// PeerUp adds a route, before anything is read from it. It replaces an earlier one to that peer.
func (d *Desk) PeerUp(id string, link Link, extended bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.peers[id] != nil {
		d.dropPeer(id)
	}
	d.peers[id] = &peer{link, extended, semaphore.NewWeighted(int64(d.config.InFlight))}
	for _, departure := range d.departures {
		d.send(id, kindTicket, &departure.ticket)
	}
}

// PeerDown removes a route, after the last thing has been read from it.
func (d *Desk) PeerDown(id string, link Link) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if p := d.peers[id]; p != nil && p.link == link {
		d.dropPeer(id)
	}
}

func (d *Desk) dropPeer(id string) {
	delete(d.peers, id)
	d.tickets.removeAllOf(id)
	for _, departure := range d.departures {
		departure.peerDown(id)
	}
	for _, landing := range d.landings {
		landing.peerDown(id)
	}
	d.wake()
}

func (d *Desk) wake() {
	close(d.changed)
	d.changed = make(chan struct{})
}

// await waits until holds, which is called with the lock held and again after each
// signal, and reports false if ctx ends or limit passes first. The caller holds the lock.
func (d *Desk) await(ctx context.Context, limit time.Duration, signal func() <-chan struct{}, holds func() bool) bool {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for !holds() {
		if ctx.Err() != nil {
			return false
		}
		next := signal()
		d.mu.Unlock()
		select {
		case <-next:
		case <-ctx.Done():
		}
		d.mu.Lock()
	}
	return true
}

// bell wakes the one goroutine that runs a departure or a landing.
type bell chan struct{}

func (b bell) ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

func (b bell) signal() <-chan struct{} { return b }

// barrier pings every peer, and reports whether all answered in time. The caller does not hold the lock.
func (d *Desk) barrier(ctx context.Context) bool {
	d.mu.Lock()
	peers := slices.Collect(maps.Values(d.peers))
	d.mu.Unlock()
	answers := make([]<-chan struct{}, len(peers))
	for i, p := range peers {
		answers[i] = p.link.Ping()
	}
	ctx, cancel := context.WithTimeout(ctx, barrierTime)
	defer cancel()
	for _, answer := range answers {
		select {
		case <-answer:
		case <-ctx.Done():
			return false
		}
	}
	return true
}

func (d *Desk) logFor(profile move.Profile, address string) *slog.Logger {
	return d.config.Log.With("account", profile.Account, "name", profile.Name, "address", address)
}

// countLoss records what did not fit in a box, and queue messages that no member was left for. The caller holds the lock.
func (d *Desk) countLoss(log *slog.Logger, overflow, jobs int) {
	d.counts.Lost += int64(overflow + jobs)
	if overflow > 0 {
		log.Warn("A moving client's buffer overflowed", "lost", overflow)
	}
	if jobs > 0 {
		log.Warn("No queue member was left for a moving client's messages", "lost", jobs)
	}
}

// source returns the name that boxes have for a broker.
func (d *Desk) source(id string) string {
	if id == d.config.ID {
		return move.Here
	}
	return id
}

func (d *Desk) isUp(id string) bool { return id == d.config.ID || d.peers[id] != nil }
