package handover

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/eider-mq/eider/internal/move"
)

const (
	// maxSharedPermits bounds what each ticket of a class carries for the others.
	maxSharedPermits = 4096
	// handTime bounds the sending of one client's kept messages.
	handTime = 4 * barrierTime
)

// departure is a client that is leaving this broker. The desk's lock guards it.
type departure struct {
	ticket ticket
	client move.Leaver
	box    *move.Box
	bell   bell
	// permits are those of all its look-alikes in the batch, since any of them may claim the ticket.
	permits []move.Permit
	// doubtful says that a peer did not answer in time, so the promise may not have held.
	doubtful bool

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
	// GoTo, unless nil, has the brokers that they are pointed to.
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
	answered := d.barrier(ctx)
	batch = d.withdrawClashes(batch)

	for _, dep := range batch {
		dep.client.StandBy()
	}
	d.config.Pause(func() {
		for _, dep := range batch {
			dep.client.Park(dep.box)
		}
	})
	permits := map[uint64][]move.Permit{}
	for _, dep := range batch {
		if class := dep.ticket.Class; len(permits[class]) < maxSharedPermits {
			permits[class] = append(permits[class], dep.client.Permits()...)
		} else {
			dep.permits = dep.client.Permits()
		}
	}
	for _, dep := range batch {
		dep.permits, dep.doubtful = append(dep.permits, permits[dep.ticket.Class]...), !answered
		moves.Go(func() { d.depart(ctx, dep, order) })
	}
	return len(batch)
}

func (d *Desk) offer(candidates []move.Leaver, limit int) (batch []*departure) {
	d.mu.Lock()
	out := d.tickets.classes(func(ticketID) bool { return false })
	d.mu.Unlock()
	inBatch := map[uint64]bool{}
	for _, client := range candidates {
		if len(batch) >= limit {
			break
		}
		if !client.Reserve() {
			continue
		}
		t := ticket{State: offered, Profile: client.Profile(), Address: client.Address()}
		t.Class = classOf(t.Profile, client.Subscriptions())
		alone := t.Class != 0 && client.MissesItsOwn()
		if out[t.Class] || (alone && inBatch[t.Class]) {
			client.Unreserve()
			continue
		}
		out[t.Class], inBatch[t.Class] = alone, true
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
	answered := d.barrier(ctx)
	dep.client.Dismiss()
	answered = d.barrier(ctx) && answered

	subs := dep.client.Subscriptions()
	claimed := len(subs) > 0 && d.awaitSuccessor(ctx, dep, subs, order.Window)
	dep.client.Leave()
	if claimed {
		// Once the client can move again, no peer may still take it to be here.
		d.barrier(ctx)
	}
	dep.doubtful = dep.doubtful || !answered
	d.settle(ctx, dep, len(subs) > 0)
}

// awaitSuccessor seals the ticket, and reports whether it was claimed. It returns when the marks have come.
func (d *Desk) awaitSuccessor(ctx context.Context, dep *departure, subs []move.Subscription, window time.Duration) bool {
	exact, prints := classOf(dep.client.Profile(), subs), printsOf(subs)
	d.mu.Lock()
	defer d.mu.Unlock()
	t := &dep.ticket
	t.Exact, t.Count, t.Prints, t.Window = exact, len(subs), prints, window
	d.advance(dep, sealed)
	if !d.await(ctx, window, dep.bell.signal, func() bool { return dep.newBroker != "" }) {
		d.advance(dep, taken) // too late for any claim
		return false
	}
	if !d.await(ctx, barrierTime, dep.bell.signal, func() bool { return dep.broken || len(dep.awaited) == 0 }) {
		dep.doubtful = true
	}
	return true
}

// settle passes on what was kept, or accounts for it.
func (d *Desk) settle(ctx context.Context, dep *departure, expected bool) {
	d.mu.Lock()
	letters, overflow := dep.box.Take(move.BeforeMarks)
	end := &note{Ticket: dep.ticket.ID, Sources: slices.Clone(dep.marked), Permits: dep.permits}
	// The new broker's own mark shows that it heard our verdict.
	newBroker, handed := dep.newBroker, slices.Contains(dep.marked, dep.newBroker) && !dep.broken
	route := d.peers[newBroker]
	d.mu.Unlock()

	var left move.Leftovers
	if handed = handed && d.hand(ctx, newBroker, route, letters, end); handed {
		d.barrier(ctx) // so that a broker that is shutting down stays until it has gone
	} else {
		left = dep.client.Requeue(letters)
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	d.end(dep)
	log := d.logFor(dep.ticket.Profile, dep.ticket.Address)
	d.countLoss(log, overflow, left.Jobs)
	if handed && newBroker != d.config.ID {
		d.elsewhere++
	}
	switch {
	case !handed && expected && newBroker == "":
		d.counts.Unclaimed++
		d.counts.Lost += int64(left.Plain)
		log.Warn("A moved client did not come back in time", "lost", left.Plain)
	case !handed && expected:
		d.counts.Failed++
		d.counts.Lost += int64(left.Plain)
		log.Warn("A moved client's new broker did not take its messages", "lost", left.Plain)
	case dep.doubtful:
		d.counts.Failed++
		log.Warn("A peer did not answer in time during a move; some of the client's messages may be lost or out of order")
	default:
		d.counts.Departed++
	}
}

// hand sends the letters and then the end, without which they are not used. It reports whether it sent that.
func (d *Desk) hand(ctx context.Context, to string, p *peer, letters []move.Letter, end *note) bool {
	ctx, cancel := context.WithTimeout(ctx, handTime)
	defer cancel()
	for rest := letters; p != nil && len(rest) > 0; {
		var encoded []byte
		encoded, rest = encodeParcel(end.Ticket.Number, rest)
		size := int64(min(len(encoded), d.config.InFlight))
		if p.room.Acquire(ctx, size) != nil {
			return false
		}
		p.link.SendExtension(kindLetters, encoded)
		select {
		case <-p.link.Ping():
		case <-ctx.Done():
		}
		p.room.Release(size)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if to == d.config.ID {
		d.send(to, kindLetters, &parcel{end.Ticket, letters})
	}
	if d.peers[to] != p {
		return false
	}
	d.send(to, kindEnd, end)
	return true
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
