//go:build faults

package faults

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/internal/testkit"
)

const (
	healWithin = 10 * time.Second
	probeEvery = 100 * time.Millisecond
	// everyone is the subject on which each broker publishes to all.
	everyone = "everyone"
)

var lastRound atomic.Int64

// witness is a client that holds subscriptions, and counts what arrives.
type witness struct {
	id   string
	conn *nats.Conn
	// Both have subjects that no other witness has. The passing one is replaced during a fault.
	lifelong, passing *nats.Subscription
	inbox             chan *nats.Msg // shared, to keep the order of arrival

	mu     sync.Mutex
	copies map[probe]int
}

type probe struct{ subject, payload string }

func newWitness(t *testing.T, conn *nats.Conn, id string) *witness {
	t.Helper()
	w := &witness{id: id, conn: conn, inbox: make(chan *nats.Msg, 1<<14), copies: map[probe]int{}}
	w.subscribe(t, everyone)
	w.lifelong, w.passing = w.subscribe(t, id), w.subscribe(t, id+".x")
	go func() {
		for {
			select {
			case m := <-w.inbox:
				w.mu.Lock()
				w.copies[probe{m.Subject, string(m.Data)}]++
				w.mu.Unlock()
			case <-t.Context().Done():
				return
			}
		}
	}()
	return w
}

func (w *witness) subscribe(t *testing.T, subject string) *nats.Subscription {
	t.Helper()
	sub, err := w.conn.ChanSubscribe(subject, w.inbox)
	testkit.Check(t, err)
	return sub
}

func (w *witness) replacePassing(t *testing.T) (ended string) {
	t.Helper()
	ended = w.passing.Subject
	testkit.Check(t, w.passing.Unsubscribe())
	w.passing = w.subscribe(t, ended+"x")
	return ended
}

func (w *witness) count(p probe) int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.copies[p]
}

func (w *witness) payload(round int64) string { return fmt.Sprint(w.id, " round ", round) }

// healed is called at the moment that a fault ends.
func (c *cluster) healed() { c.t.Helper(); c.healedSince(time.Now()) }

func (c *cluster) healedSince(end time.Time) {
	c.t.Helper()
	c.t.Logf("%s: whole after %.1f s", c.t.Name(), c.awaitWhole(healWithin-time.Since(end)).Sub(end).Seconds())
}

// awaitWhole waits until a message from each broker reaches each broker, no
// interest is stale, and each pair has one connection. It returns when that was.
func (c *cluster) awaitWhole(limit time.Duration) time.Time {
	c.t.Helper()
	var rounds []int64
	c.await(time.Now().Add(limit), func() error {
		// A round counts whenever it arrives, so that a slow machine is not taken for a broken mesh.
		rounds = append(rounds, c.publishRound())
		var err error
		for _, round := range rounds {
			if err = c.missing(round); err == nil {
				return errors.Join(c.staleInterest(), c.spareRoutes())
			}
		}
		// The newest round has had no time to arrive, so an older one says more.
		return cmp.Or(c.missing(rounds[max(0, len(rounds)-5)]), err)
	})
	whole := time.Now()

	// From now on nothing may be lost. The second round pushes out any copies of the first.
	for range 2 {
		round := c.publishRound()
		c.await(time.Now().Add(testkit.Patience), func() error { return c.missing(round) })
	}
	for _, b := range c.brokers {
		b.mu.Lock()
		for p, copies := range b.copies {
			if copies > 1 {
				c.t.Errorf("%s got %v %d times", b.id, p, copies)
			}
		}
		b.mu.Unlock()
	}
	return whole
}

func (c *cluster) await(deadline time.Time, problem func() error) {
	c.t.Helper()
	for {
		err := problem()
		if time.Now().After(deadline) {
			c.t.Fatalf("not in time; the last problem: %v", err)
		}
		if err == nil {
			return
		}
		time.Sleep(probeEvery)
	}
}

func (c *cluster) publishRound() int64 {
	c.t.Helper()
	round := lastRound.Add(1)
	for _, from := range c.brokers {
		payload := []byte(from.payload(round))
		testkit.Check(c.t, from.conn.Publish(everyone, payload))
		for _, to := range c.brokers {
			testkit.Check(c.t, from.conn.Publish(to.passing.Subject, payload))
		}
	}
	return round
}

func (c *cluster) missing(round int64) error {
	for _, from := range c.brokers {
		for _, to := range c.brokers {
			for _, subject := range []string{everyone, to.passing.Subject} {
				if to.count(probe{subject, from.payload(round)}) == 0 {
					return fmt.Errorf("nothing on %s from %s reached %s", subject, from.ip, to.ip)
				}
			}
		}
	}
	return nil
}

// staleInterest uses the fact that a broker says "no responders" only if no peer has interest either.
func (c *cluster) staleInterest() error {
	for _, b := range c.brokers {
		for _, subject := range c.ended {
			if _, err := b.conn.Request(subject, nil, 3*probeEvery); !errors.Is(err, nats.ErrNoResponders) {
				return fmt.Errorf("%s still has interest in %s: %w", b.ip, subject, err)
			}
		}
	}
	return nil
}

func (c *cluster) spareRoutes() error {
	for _, b := range c.brokers {
		if routes := b.routes(); len(routes) != len(c.brokers)-1 {
			return fmt.Errorf("%s has the route connections %v", b.ip, routes)
		}
	}
	return nil
}

// lasts lets a fault go on, with traffic, and with interest that changes half way.
func (c *cluster) lasts(d time.Duration) {
	c.t.Helper()
	for half := range 2 {
		for end := time.Now().Add(d / 2); time.Now().Before(end); time.Sleep(5 * probeEvery) {
			c.publishRound()
		}
		if half == 0 {
			c.changeInterest()
		}
	}
}
