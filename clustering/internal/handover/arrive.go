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
	// ownerTime is how long a ticket is kept for a client that fits it convincingly,
	// before a doubtful one may have it. Stock clients reconnect within 2.1 s, or 3 s with TLS.
	ownerTime = 3500 * time.Millisecond
	// landingTime bounds the wait for the old broker, which itself waits for marks and a barrier.
	landingTime = 3 * barrierTime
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
	replay                    []move.Letter
	end                       *note
}

// Expect is called before a new connection's first subscription or message. If
// the client could be one that is moving, it waits until the messages from its
// last connection have arrived everywhere, so that its next ones cannot overtake them.
//
// If the client could also have a ticket, its messages are held, and Expect
// returns a function. That must be called once it has sent its subscriptions again.
func (d *Desk) Expect(ctx context.Context, client move.Arriver) (land func(context.Context)) {
	profile := client.Profile()
	var tickets []*ticket
	d.mu.Lock()
	for _, t := range d.tickets.byProfile[profile] {
		if t.State == closing || t.State == sealed {
			tickets = append(tickets, t)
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
	tickets = slices.DeleteFunc(tickets, func(t *ticket) bool { return t.State != sealed })
	d.mu.Unlock()

	// After this, all that the client got on its last connection has passed through
	// here, and we have taken part in every cut that its old broker had made.
	d.barrier(ctx)
	if len(tickets) == 0 {
		return nil
	}
	a := &arrival{desk: d, client: client, box: d.config.NewBox(), tickets: tickets}
	client.Hold(a.box)
	return a.land
}

func (d *Desk) nextChange() <-chan struct{} { return d.changed }

func (a *arrival) land(ctx context.Context) {
	d, part, overflow := a.desk, move.All, 0
	var replay []move.Letter
	var permits []move.Permit
	l := a.claim(ctx)
	complete := l != nil && d.collect(ctx, l)
	if complete {
		part, replay, permits = move.AfterMarks, l.replay, l.end.Permits
	}
	a.client.Release(replay, permits, func() (held []move.Letter) {
		held, overflow = a.box.Take(part)
		return held
	})

	d.mu.Lock()
	defer d.mu.Unlock()
	d.counts.Lost += int64(overflow)
	log := d.config.Log.With("account", a.client.Profile().Account, "name", a.client.Profile().Name, "address", a.client.Address())
	if overflow > 0 {
		log.Warn("A moving client's buffer overflowed", "lost", overflow)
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
	d, profile, address := a.desk, a.client.Profile(), a.client.Address()
	hashes := map[string]uint64{}
	for _, s := range a.client.Subscriptions() {
		hashes[s.SID] = hashOf(s.Filter, s.Queue)
	}
	type fit struct {
		*ticket
		likeness
	}
	var fits []fit
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, t := range a.tickets {
		if l, possible := t.likenessTo(hashes, address); possible {
			fits = append(fits, fit{t, l})
		}
	}
	// Shuffled, so that look-alikes at several brokers do not all go for one ticket.
	rand.Shuffle(len(fits), func(i, j int) { fits[i], fits[j] = fits[j], fits[i] })
	slices.SortStableFunc(fits, func(x, y fit) int { return y.compare(x.likeness) })

	for _, f := range fits {
		isOut := func() bool { return f.State != sealed || d.landings[f.ID] != nil }
		if !f.isConvincing() {
			d.await(ctx, time.Until(f.sealedAt.Add(ownerTime)), d.nextChange, isOut)
		}
		if isOut() || ctx.Err() != nil {
			continue
		}
		if l := d.ask(ctx, f.ID, profile, a.box); l != nil {
			return l
		}
	}
	return nil
}

// ask claims a ticket, and if that is granted asks the peers for their marks. The caller holds the lock.
func (d *Desk) ask(ctx context.Context, id ticketID, profile move.Profile, box *move.Box) *landing {
	l := &landing{ticket: id, box: box, bell: make(bell, 1)}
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
