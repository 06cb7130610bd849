package handover

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/eider-mq/eider/internal/move"
)

const (
	// sealTime bounds the wait for an old broker to read a client's last bytes and pass them on.
	sealTime = 3 * barrierTime
	// landingTime bounds the wait for the old broker, which itself waits for marks and a barrier.
	landingTime = 3*barrierTime + handTime
)

// arrival is a new connection that may have a ticket.
type arrival struct {
	desk    *Desk
	client  move.Arriver
	box     *move.Box
	tickets []*ticket
}

// landing is a claim on a ticket. The desk's lock guards it.
type landing struct {
	ticket ticketID
	box    *move.Box
	bell   bell

	answered, granted, broken bool
	marked                    []string // with those whose routes have ended
	replay                    *move.Box
	end                       *note
}

// Expect is called before a new connection's first subscription or message. If
// the client could be one that is moving, it waits until the messages from its
// last connection have arrived everywhere, so that its next ones cannot overtake them.
//
// If the client could also have a ticket, its messages are held, and the result is not nil.
func (d *Desk) Expect(ctx context.Context, client move.Arriver) move.Arrival {
	profile := client.Profile()
	var tickets []*ticket
	d.mu.Lock()
	classes := map[uint64]bool{}
	for _, t := range d.tickets.byProfile[profile] {
		if t.State == closing || t.State == sealed {
			tickets, classes[t.Class] = append(tickets, t), true
		}
	}
	// A look-alike that comes later may take one of those, and leave its own.
	var spares []*ticket
	for _, t := range d.tickets.byProfile[profile] {
		if t.State == offered && t.Class != 0 && classes[t.Class] {
			spares = append(spares, t)
		}
	}
	if len(tickets) == 0 && time.Since(d.tickets.recent[profile]) > recentFor {
		d.mu.Unlock()
		return nil
	}
	unsealed := tickets
	d.await(ctx, sealTime, d.nextChange, func() bool {
		for len(unsealed) > 0 && unsealed[0].State != closing {
			unsealed = unsealed[1:]
		}
		return len(unsealed) == 0
	})
	tickets = append(slices.DeleteFunc(tickets, func(t *ticket) bool { return t.State != sealed }), spares...)
	d.mu.Unlock()

	// After this, all that the client got on its last connection has passed through
	// here, and we have taken part in every cut that its old broker had made.
	d.barrier(ctx)
	if len(tickets) == 0 {
		return nil
	}
	a := &arrival{desk: d, client: client, box: d.config.NewBox(), tickets: tickets}
	client.Hold(a.box)
	return a
}

func (d *Desk) nextChange() <-chan struct{} { return d.changed }

// Incomplete implements move.Arrival.
func (a *arrival) Incomplete() bool {
	client := lookOf(a.client)
	a.desk.mu.Lock()
	defer a.desk.mu.Unlock()
	return slices.ContainsFunc(a.tickets, func(t *ticket) bool {
		l, possible := t.likenessTo(client)
		return possible && l.missing > 0
	})
}

// Land implements move.Arrival.
func (a *arrival) Land(ctx context.Context) {
	d, part, overflow := a.desk, move.All, 0
	var replay []move.Letter
	var permits []move.Permit
	l := a.claim(ctx)
	complete := l != nil && d.collect(ctx, l)
	if complete {
		part, permits = move.AfterMarks, l.end.Permits
		replay, overflow = l.replay.Take(move.All)
	} else if l != nil {
		l.replay.Take(move.All)
	}
	left := a.client.Release(replay, permits, func() []move.Letter {
		held, more := a.box.Take(part)
		overflow += more
		return held
	})

	d.mu.Lock()
	defer d.mu.Unlock()
	log := d.logFor(a.client.Profile(), a.client.Address())
	d.countLoss(log, overflow, left.Jobs)
	if left.Plain > 0 {
		log.Info("A moved client did not renew subscriptions that had messages", "messages", left.Plain)
	}
	switch {
	case complete:
		d.counts.Arrived++
	case l != nil:
		d.counts.Failed++
		log.Warn("A moved client's old broker did not pass on its messages")
	}
}

// claim returns the landing for the ticket that the client has been granted, or nil if it is a newcomer.
func (a *arrival) claim(ctx context.Context) *landing {
	d, profile, client := a.desk, a.client.Profile(), lookOf(a.client)
	d.mu.Lock()
	defer d.mu.Unlock()
	for untried := slices.Clone(a.tickets); ctx.Err() == nil; {
		for _, f := range rankFits(untried, client) {
			untried = slices.DeleteFunc(untried, func(t *ticket) bool { return t == f.ticket })
			isOut := func() bool { return f.State != sealed }
			d.await(ctx, time.Until(f.claimableAt(f.likeness)), d.nextChange, isOut)
			if isOut() || d.landings[f.ID] != nil || ctx.Err() != nil {
				continue
			}
			if l := d.ask(ctx, f.ID, profile, a.box); l != nil {
				return l
			}
		}
		untried = slices.DeleteFunc(untried, func(t *ticket) bool { return t.Class != client.class || t.State == taken || t.State == ended })
		moved := func(t *ticket) bool { return t.State != offered && t.State != closing }
		if len(untried) == 0 || !d.await(ctx, sealTime, d.nextChange, func() bool { return slices.ContainsFunc(untried, moved) }) {
			break
		}
		untried = slices.DeleteFunc(untried, func(t *ticket) bool {
			l, possible := t.likenessTo(client)
			return moved(t) && (!possible || l.lacksInbox)
		})
	}
	return nil
}

type fit struct {
	*ticket
	likeness
}

// rankFits returns the sealed tickets that could be the client's, the best first.
func rankFits(tickets []*ticket, client *look) (fits []fit) {
	for _, t := range tickets {
		if l, possible := t.likenessTo(client); possible && !l.lacksInbox {
			fits = append(fits, fit{t, l})
		}
	}
	// Shuffled, so that look-alikes at several brokers do not all go for one ticket.
	rand.Shuffle(len(fits), func(i, j int) { fits[i], fits[j] = fits[j], fits[i] })
	slices.SortStableFunc(fits, func(x, y fit) int { return y.compare(x.likeness) })
	return fits
}

// ask claims a ticket, and if that is granted asks the peers for their marks. The caller holds the lock.
func (d *Desk) ask(ctx context.Context, id ticketID, profile move.Profile, box *move.Box) *landing {
	l := &landing{ticket: id, box: box, replay: d.config.NewBox(), bell: make(bell, 1)}
	d.landings[id] = l
	sources := []string{d.config.ID}
	for id, p := range d.peers {
		if p.extended {
			sources = append(sources, id)
		}
	}
	d.send(id.Broker, kindClaim, &note{Ticket: id, Profile: profile, Sources: sources})
	if d.await(ctx, barrierTime, l.bell.signal, func() bool { return l.answered || l.broken }); !l.granted {
		delete(d.landings, id)
		l.replay.Take(move.All)
		return nil
	}
	// Each route has the client's interest ahead of this, so all that follows a mark reaches us.
	for _, peer := range sources[1:] {
		d.send(peer, kindCut, &note{Ticket: id})
	}
	return l
}

// collect makes our own mark, and reports whether the old broker's part has all arrived.
func (d *Desk) collect(ctx context.Context, l *landing) bool {
	d.cut(l.ticket, d.config.ID)
	d.mu.Lock()
	d.await(ctx, landingTime, l.bell.signal, func() bool { return l.end != nil || l.broken })
	var exact []string
	if l.end != nil {
		isMissing := func(id string) bool { return !slices.Contains(l.marked, id) }
		d.await(ctx, barrierTime, l.bell.signal, func() bool { return !slices.ContainsFunc(l.end.Sources, isMissing) })
		for _, id := range slices.DeleteFunc(l.end.Sources, isMissing) {
			exact = append(exact, d.source(id))
		}
	}
	delete(d.landings, l.ticket)
	allExact := len(exact) > len(d.peers) && !slices.ContainsFunc(exact, func(id string) bool { return id != move.Here && d.peers[id] == nil })
	d.mu.Unlock()
	if l.end == nil {
		return false
	}
	// A source with no mark, such as a nats-server, counted at the old broker
	// until its end. All of that has reached us by the end of a barrier.
	if !allExact {
		d.barrier(ctx)
	}
	l.box.MarkAllBut(exact)
	return true
}

func (l *landing) hear(kind string, n *note) {
	if kind == kindVerdict {
		l.answered, l.granted = true, n.Granted
	} else if !l.broken {
		l.end = n
	}
	l.bell.ring()
}

func (l *landing) mark(id, source string) {
	if l.granted {
		l.box.Mark(source)
		l.marked = append(l.marked, id)
		l.bell.ring()
	}
}

// peerDown stands in for the peer's mark, if that was lost with the route: what comes on a new route comes after it.
func (l *landing) peerDown(id string) {
	l.mark(id, id)
	l.broken = l.broken || id == l.ticket.Broker
	l.bell.ring()
}
