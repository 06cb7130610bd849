package handover

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/eider-mq/eider/internal/move"
)

// departure is a client that is leaving this broker. The desk's lock guards it.
type departure struct {
	ticket ticket
	client move.Leaver
	box    *move.Box
	bell   bell

	newBroker string // once claimed
	broken    bool   // the route to it has ended
	awaited   []string
	marked    []string
}

// Order says how to move some clients.
type Order struct {
	// Limit is how many to move at most.
	Limit int
	// Window is how long each has to read its backlog, and then to reconnect.
	Window time.Duration
	// GoTo, unless nil, is the broker that they are pointed to.
	GoTo *move.Addresses
}

// Move starts to move some of the candidates, and returns how many. Each move
// runs in moves, and ends early with ctx.
//
// Clients that look alike may claim each other's tickets, which is harmless only
// if they were parked at the same point. So a class whose tickets are out, at any broker, has to wait.
func (d *Desk) Move(ctx context.Context, candidates []move.Leaver, order Order, moves *sync.WaitGroup) int {
	batch := d.offer(candidates, order.Limit)
	if len(batch) == 0 {
		return 0
	}
	// Of two brokers that offer one class at once, at least one sees the other's offer by now.
	d.barrier(ctx)
	batch = d.withdrawClashes(batch)

	for _, dep := range batch {
		dep.client.StandBy()
	}
	d.config.Pause(func() {
		for _, dep := range batch {
			dep.client.Park(dep.box)
		}
	})
	for _, dep := range batch {
		moves.Go(func() { d.depart(ctx, dep, order) })
	}
	return len(batch)
}

func (d *Desk) offer(candidates []move.Leaver, limit int) (batch []*departure) {
	d.mu.Lock()
	out := d.tickets.classes(func(ticketID) bool { return false })
	d.mu.Unlock()
	for _, client := range candidates {
		if len(batch) >= limit {
			break
		}
		if !client.Reserve() {
			continue
		}
		t := ticket{State: offered, Profile: client.Profile(), Address: client.Address()}
		if t.Class = classOf(t.Profile, client.Subscriptions()); out[t.Class] {
			client.Unreserve()
			continue
		}
		batch = append(batch, &departure{ticket: t, client: client, box: d.config.NewBox(), bell: make(bell, 1)})
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	for _, dep := range batch {
		d.lastID++
		dep.ticket.ID = ticketID{d.config.ID, d.lastID}
		d.departures[dep.ticket.ID] = dep
		d.broadcast(&dep.ticket)
	}
	return batch
}

func (d *Desk) withdrawClashes(batch []*departure) (kept []*departure) {
	first, last := batch[0].ticket.ID, batch[len(batch)-1].ticket.ID
	var withdrawn []*departure
	d.mu.Lock()
	out := d.tickets.classes(func(id ticketID) bool {
		return id.Broker == first.Broker && first.Number <= id.Number && id.Number <= last.Number
	})
	for _, dep := range batch {
		if out[dep.ticket.Class] {
			d.end(dep)
			withdrawn = append(withdrawn, dep)
		} else {
			kept = append(kept, dep)
		}
	}
	d.mu.Unlock()
	for _, dep := range withdrawn {
		dep.client.Unreserve()
	}
	return kept
}

func (d *Desk) end(dep *departure) {
	delete(d.departures, dep.ticket.ID)
	d.advance(dep, ended)
}

func (d *Desk) advance(dep *departure, to state) {
	if dep.ticket.State = to; to != sealed {
		dep.ticket.Prints = nil
	}
	d.broadcast(&dep.ticket)
}

// depart takes one parked client through the rest of its move.
func (d *Desk) depart(ctx context.Context, dep *departure, order Order) {
	reading, cancel := context.WithTimeout(ctx, order.Window)
	dep.client.Quiesce(reading, order.GoTo)
	cancel()

	// Every broker must know to hold the client back before it can arrive there,
	// and have its last message before it may publish the next.
	d.mu.Lock()
	d.advance(dep, closing)
	d.mu.Unlock()
	d.barrier(ctx)
	dep.client.Dismiss()
	d.barrier(ctx)

	prints := printsOf(dep.client.Subscriptions())
	claimed := len(prints) > 0 && d.awaitSuccessor(ctx, dep, prints, order.Window)
	permits := dep.client.Leave()
	if claimed {
		// Once the client can move again, no peer may still take it to be here.
		d.barrier(ctx)
	}
	d.settle(ctx, dep, permits, len(prints) > 0)
}

// awaitSuccessor seals the ticket, and reports whether it was claimed. It returns when the marks have come.
func (d *Desk) awaitSuccessor(ctx context.Context, dep *departure, prints []subPrint, window time.Duration) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	dep.ticket.Prints = prints
	d.advance(dep, sealed)
	if !d.await(ctx, window, dep.bell.signal, func() bool { return dep.newBroker != "" }) {
		d.advance(dep, taken) // too late for any claim
		return false
	}
	d.await(ctx, barrierTime, dep.bell.signal, func() bool { return dep.broken || len(dep.awaited) == 0 })
	return true
}

// settle passes on what was kept, or accounts for it.
func (d *Desk) settle(ctx context.Context, dep *departure, permits []move.Permit, expected bool) {
	d.mu.Lock()
	letters, lost := dep.box.Take(move.BeforeMarks)
	end := &note{Ticket: dep.ticket.ID, Sources: slices.Clone(dep.marked), Permits: permits}
	// The new broker's own mark shows that it heard our verdict.
	newBroker, handed := dep.newBroker, slices.Contains(dep.marked, dep.newBroker) && !dep.broken
	link := d.peers[newBroker]
	d.mu.Unlock()

	overflow := lost
	if handed {
		d.hand(newBroker, link, letters, end)
		d.barrier(ctx) // so that a broker that is shutting down stays until it has gone
	} else if unwanted := dep.client.Requeue(letters); expected {
		lost += unwanted
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	d.end(dep)
	d.counts.Lost += int64(lost)
	log := d.config.Log.With("account", dep.ticket.Profile.Account, "name", dep.ticket.Profile.Name, "address", dep.ticket.Address)
	switch {
	case handed || !expected:
		d.counts.Departed++
		if overflow > 0 {
			log.Warn("A moving client's buffer overflowed", "lost", overflow)
		}
	case newBroker == "":
		d.counts.Unclaimed++
		log.Warn("A moved client did not come back in time", "lost", lost)
	default:
		d.counts.Failed++
		log.Warn("A moved client's new broker did not take its messages", "lost", lost)
	}
}

// hand sends the letters and the end, all on one route or none.
func (d *Desk) hand(to string, p *peer, letters []move.Letter, end *note) {
	for rest := letters; p != nil && len(rest) > 0; {
		var encoded []byte
		encoded, rest = encodeParcel(end.Ticket.Number, rest)
		p.link.SendExtension(kindLetters, encoded)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if to == d.config.ID {
		d.send(to, kindLetters, &parcel{end.Ticket, letters})
	}
	if d.peers[to] == p {
		d.send(to, kindEnd, end)
	}
}

// grant decides on a claim. The first from the same profile wins.
func (dep *departure) grant(d *Desk, from string, claim *note) bool {
	if dep.ticket.State != sealed || claim.Profile != dep.ticket.Profile {
		return false
	}
	dep.newBroker = from
	dep.awaited = slices.DeleteFunc(slices.Clone(claim.Sources), func(id string) bool { return !d.isUp(id) })
	dep.client.Claimed()
	d.advance(dep, taken)
	dep.bell.ring()
	return true
}

func (dep *departure) mark(id, source string) {
	if i := slices.Index(dep.awaited, id); i >= 0 {
		dep.box.Mark(source)
		dep.awaited, dep.marked = slices.Delete(dep.awaited, i, i+1), append(dep.marked, id)
		dep.bell.ring()
	}
}

// peerDown gives up on a mark. The new broker then counts that source from after our end.
func (dep *departure) peerDown(id string) {
	dep.awaited = slices.DeleteFunc(dep.awaited, func(other string) bool { return other == id })
	dep.broken = dep.broken || id == dep.newBroker
	dep.bell.ring()
}
