package handover

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/eider-mq/eider/internal/move"
)

const (
	// maxPrints bounds the subscriptions that a ticket lists. They serve only to recognise the client.
	maxPrints = 256
	// recentFor is how long after its ticket a client may still be on its way.
	recentFor = time.Minute
	// maxRecent bounds the profiles that are remembered for that long. At the limit all are forgotten.
	maxRecent = 1 << 17
)

type ticketID struct {
	Broker string `json:"broker"`
	Number uint64 `json:"number"`
}

type state string

// A ticket's states, in order.
const (
	offered state = "offered" // its client is, or is about to be, parked
	closing state = "closing" // its client may be reconnecting
	sealed  state = "sealed"  // every broker has all that its client published
	taken   state = "taken"
	ended   state = "ended"
)

// ticket describes a client that is on the move.
type ticket struct {
	ID      ticketID     `json:"id"`
	State   state        `json:"state"`
	Profile move.Profile `json:"profile"`
	Address string       `json:"address,omitempty"`
	// Class is the same for clients that cannot be told apart, and zero for one with no subscriptions.
	Class  uint64     `json:"class,omitempty"`
	Prints []subPrint `json:"prints,omitempty"`

	sealedAt time.Time // by our clock
}

// subPrint stands for one subscription.
type subPrint struct {
	SID  string `json:"sid"`
	Hash uint64 `json:"hash"`
	// Inbox says that no other client has it, Lasting that this one always will, and Limited that it may not.
	Inbox   bool `json:"inbox,omitempty"`
	Lasting bool `json:"lasting,omitempty"`
	Limited bool `json:"limited,omitempty"`
}

func hashOf(fields ...string) uint64 {
	hash := fnv.New64a()
	fmt.Fprintf(hash, "%q", fields)
	return hash.Sum64()
}

func isInbox(s move.Subscription) bool {
	return strings.HasPrefix(s.Filter, "_INBOX.") && s.Queue == "" && s.Filter != "_INBOX.>"
}

// classOf leaves out the address, which can change on the way, and subscriptions that may end on it.
func classOf(profile move.Profile, subs []move.Subscription) (class uint64) {
	allLimited := !slices.ContainsFunc(subs, func(s move.Subscription) bool { return !s.Limited })
	for _, s := range subs {
		if allLimited || !s.Limited {
			class += hashOf(profile.Account, profile.User, profile.Name, profile.Lang, profile.Version, s.SID, s.Filter, s.Queue) | 1
		}
	}
	return class
}

func printsOf(subs []move.Subscription) []subPrint {
	prints := make([]subPrint, len(subs))
	for i, s := range subs {
		inbox := isInbox(s)
		prints[i] = subPrint{s.SID, hashOf(s.Filter, s.Queue), inbox, inbox && strings.HasSuffix(s.Filter, ".*"), s.Limited}
	}
	slices.SortFunc(prints, func(a, b subPrint) int { return cmp.Or(compareFlags(b.Inbox, a.Inbox), cmp.Compare(a.SID, b.SID)) })
	return prints[:min(len(prints), maxPrints)]
}

func compareFlags(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// likeness is how well a client fits a ticket.
type likeness struct {
	inbox, complete, sameAddress bool
	shared                       int
}

// likenessTo takes the client's hashes by sid, and reports false if it cannot be the ticket's.
func (t *ticket) likenessTo(hashes map[string]uint64, address string) (likeness, bool) {
	l := likeness{complete: true, sameAddress: address == t.Address}
	for _, p := range t.Prints {
		switch hash, has := hashes[p.SID]; {
		case has && hash == p.Hash:
			l.shared++
			l.inbox = l.inbox || p.Inbox
		case has || p.Lasting: // clients never reuse a sid
			return l, false
		case !p.Limited:
			l.complete = false
		}
	}
	return l, l.shared > 0
}

func (l likeness) compare(other likeness) int {
	return cmp.Or(compareFlags(l.inbox, other.inbox), compareFlags(l.complete, other.complete),
		cmp.Compare(l.shared, other.shared), compareFlags(l.sameAddress, other.sameAddress))
}

// isConvincing reports whether to claim without waiting for someone who fits better.
func (l likeness) isConvincing() bool { return l.inbox || (l.complete && l.sameAddress) }

// ticketBook is the tickets that have not ended. A broker has at most one for each of its connections.
type ticketBook struct {
	byProfile map[move.Profile]map[ticketID]*ticket
	recent    map[move.Profile]time.Time
	pruned    time.Time
}

func newTicketBook() ticketBook {
	return ticketBook{byProfile: map[move.Profile]map[ticketID]*ticket{}, recent: map[move.Profile]time.Time{}}
}

// update stores a copy of t. Those who hold the earlier copy see the change.
func (b *ticketBook) update(t *ticket) {
	tickets := b.byProfile[t.Profile]
	if tickets == nil {
		tickets = map[ticketID]*ticket{}
		b.byProfile[t.Profile] = tickets
	}
	if tickets[t.ID] == nil {
		tickets[t.ID] = new(ticket)
	}
	*tickets[t.ID] = *t
	now := time.Now()
	if tickets[t.ID].sealedAt = now; t.State != ended {
		return
	}
	if delete(tickets, t.ID); len(tickets) == 0 {
		delete(b.byProfile, t.Profile)
	}
	if now.Sub(b.pruned) > recentFor || len(b.recent) >= maxRecent {
		full := len(b.recent) >= maxRecent
		maps.DeleteFunc(b.recent, func(_ move.Profile, at time.Time) bool { return full || now.Sub(at) > recentFor })
		b.pruned = now
	}
	b.recent[t.Profile] = now
}

func (b *ticketBook) removeAllOf(broker string) {
	for _, tickets := range b.byProfile {
		for _, t := range tickets {
			if t.ID.Broker == broker {
				b.update(&ticket{ID: t.ID, State: ended, Profile: t.Profile})
			}
		}
	}
}

// classes returns the classes that have a ticket, other than those for which skip is true.
func (b *ticketBook) classes(skip func(ticketID) bool) map[uint64]bool {
	classes := map[uint64]bool{}
	for _, tickets := range b.byProfile {
		for id, t := range tickets {
			if t.Class != 0 && !skip(id) {
				classes[t.Class] = true
			}
		}
	}
	return classes
}
