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
		read := a.compare(p, confirmed, plain)
		a.compare(p, confirmed, [][]*Inbox{tr.workers, tr.temps, {tr.soleWorker}})
		for _, in := range tr.limited {
			if got := in.from(p); p == 0 {
				want := read[:min(in.limit, len(read))]
				a.tally([]*Inbox{in}, p, len(confirmed))
				a.Lost += len(slices.DeleteFunc(slices.Clone(want), func(n int) bool { _, found := slices.BinarySearch(got, n); return found }))
			}
		}
	}
	for _, r := range tr.requests {
		switch a.Requests++; {
		case r.err == nil:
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

// compare checks that each audience got each of a publisher's messages once, and returns the numbers that the cluster read.
func (a *Account) compare(publisher int, confirmed []bool, audiences [][]*Inbox) (read []int) {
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
			a.Lost += missing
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
