package traffic

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/nats-io/nats.go"
)

// Inbox is the numbers that one subscription received, by publisher.
type Inbox struct {
	limit int
	// unordered is for a group that members leave. A job on its way to one that
	// has left goes to another, and later jobs can overtake it.
	unordered bool

	mu      sync.Mutex
	numbers [publishers][]int
}

// Add records a message's body.
func (in *Inbox) Add(body string) {
	var publisher, number int
	if _, err := fmt.Sscan(body, &publisher, &number); err != nil {
		panic(fmt.Sprintf("a message has the body %q", body))
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.numbers[publisher] = append(in.numbers[publisher], number)
}

func (in *Inbox) from(publisher int) []int {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Clone(in.numbers[publisher])
}

// Account is what became of the traffic.
type Account struct {
	Delivered, Requests int
	// Lost counts deliveries that are missing although the cluster had read the
	// message: its publisher had it confirmed, or someone else received it.
	Lost, Doubled, Reordered int
	NoResponders, Unanswered int
	// Discarded counts messages and requests that a client threw away from its own buffer when its connection ended.
	Discarded int
	// Excused counts deliveries and responses that went missing before Recover.
	Excused int
}

// Add adds another account to this one.
func (a *Account) Add(other Account) {
	a.Delivered += other.Delivered
	a.Requests += other.Requests
	a.Lost += other.Lost
	a.Doubled += other.Doubled
	a.Reordered += other.Reordered
	a.NoResponders += other.NoResponders
	a.Unanswered += other.Unanswered
	a.Discarded += other.Discarded
	a.Excused += other.Excused
}

// Faults returns the number of things that went wrong in the cluster.
func (a Account) Faults() int {
	return a.Lost + a.Doubled + a.Reordered + a.NoResponders + a.Unanswered
}

func (tr *Traffic) account() (a Account) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	for p, confirmed := range tr.confirmed {
		var plain [][]*Inbox
		for _, in := range tr.subscribers {
			plain = append(plain, []*Inbox{in})
		}
		excused := tr.excused.messages[p]
		read := a.compare(p, confirmed, excused, plain)
		a.compare(p, confirmed, excused, [][]*Inbox{tr.workers, tr.temps, {tr.soleWorker}})
		for _, in := range tr.limited {
			if got := in.from(p); p == 0 {
				seen := a.tally([]*Inbox{in}, p, len(confirmed))
				// In a crash it may have got what nobody else did, and so have ended sooner.
				ended := excused > 0 && len(got) == in.limit
				for _, n := range read[:min(in.limit, len(read))] {
					if !seen[n] && !ended {
						a.miss(1, n < excused)
					}
				}
			}
		}
	}
	for n, r := range tr.requests {
		switch a.Requests++; {
		case r.err == nil:
		case n < tr.excused.requests && !errors.Is(r.err, errWrongResponse):
			a.Excused++
		case errors.Is(r.err, nats.ErrNoResponders):
			a.NoResponders++
		case r.unsure:
			a.Discarded++
		default:
			a.Unanswered++
		}
	}
	return a
}

func (a *Account) miss(deliveries int, excused bool) {
	if excused {
		a.Excused += deliveries
	} else {
		a.Lost += deliveries
	}
}

// compare checks that each audience got each of a publisher's messages once, and returns the numbers that the cluster read.
func (a *Account) compare(publisher int, confirmed []bool, excused int, audiences [][]*Inbox) (read []int) {
	var seen [][]bool
	for _, audience := range audiences {
		seen = append(seen, a.tally(audience, publisher, len(confirmed)))
	}
	for n, sure := range confirmed {
		missing := 0
		for _, got := range seen {
			if !got[n] {
				missing++
			}
		}
		if sure || missing < len(seen) {
			a.miss(missing, n < excused)
			read = append(read, n)
		} else {
			a.Discarded++
		}
	}
	return read
}

// tally returns which numbers an audience got between them.
func (a *Account) tally(audience []*Inbox, publisher, sent int) []bool {
	seen := make([]bool, sent)
	for _, in := range audience {
		last := -1
		for _, n := range in.from(publisher) {
			switch a.Delivered++; {
			case seen[n]:
				a.Doubled++
			case n < last && !in.unordered:
				a.Reordered++
			}
			seen[n], last = true, max(last, n)
		}
	}
	return seen
}
