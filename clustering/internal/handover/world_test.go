package handover

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/internal/move"
	"github.com/eider-mq/eider/internal/wire"
)

// maxLatency is the longest that anything takes over a simulated route.
const maxLatency = 80 * time.Millisecond

// world is brokers with real desks and boxes, and a model of everything else. It
// runs in a synctest bubble. All clients publish on one subject. The seed decides the
// delays, and Go the order of goroutines that wake together, so a failure may take several runs to repeat.
type world struct {
	brokers []*simBroker
	running sync.WaitGroup
	routes  sync.WaitGroup
	ended   context.Context
	budget  countingBudget

	mu     sync.Mutex
	random *rand.Rand
}

type countingBudget struct{ used atomic.Int64 }

func (b *countingBudget) Borrow(size int) bool { b.used.Add(int64(size)); return true }
func (b *countingBudget) Return(size int)      { b.used.Add(-int64(size)) }

func (w *world) below(n int) int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.random.IntN(n)
}

func (w *world) upTo(limit time.Duration) time.Duration { return time.Duration(w.below(int(limit))) }

// dawdle waits for a time that is often far shorter than a slow route's, and sometimes as long.
func (w *world) dawdle() { time.Sleep(w.upTo(maxLatency) >> w.below(8)) }

type simBroker struct {
	id       string
	world    *world
	desk     *Desk
	ctx      context.Context // ends when it dies
	kill     context.CancelFunc
	draining atomic.Bool

	// mu stands for a batch, and for Pause.
	mu         sync.Mutex
	routes     map[string]*simRoute
	interested map[string]bool
	conns      map[*simConn]bool // true once subscribed
}

func (w *world) addBroker() {
	b := &simBroker{
		id: fmt.Sprint("broker-", len(w.brokers)), world: w,
		routes: map[string]*simRoute{}, interested: map[string]bool{}, conns: map[*simConn]bool{},
	}
	b.ctx, b.kill = context.WithCancel(w.ended)
	b.desk = NewDesk(Config{
		ID: b.id, Log: slog.New(slog.DiscardHandler), Pause: b.locked, InFlight: 100,
		NewBox: func() *move.Box { return move.NewBox(1<<30, &w.budget) },
	})
	for _, other := range w.brokers {
		out, back := w.newRoute(b, other), w.newRoute(other, b)
		out.back, back.back = back, out
		w.routes.Go(out.run)
		w.routes.Go(back.run)
	}
	w.brokers = append(w.brokers, b)
}

func (b *simBroker) locked(act func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	act()
}

// deliver and the two below need the lock.
func (b *simBroker) deliver(source string, message []byte) {
	for c, subscribed := range b.conns {
		switch {
		case !subscribed || b.ctx.Err() != nil:
		case c.box != nil:
			c.box.Add(source, &move.Letter{SID: "1", Subject: []byte("s"), Body: message})
		default:
			c.client.receive(message)
		}
	}
}

func (b *simBroker) publish(message []byte) {
	b.deliver(move.Here, message)
	for id, route := range b.routes {
		if to := route.to; b.interested[id] {
			route.send(func() { to.locked(func() { to.deliver(b.id, message) }) })
		}
	}
}

func (b *simBroker) tellInterest() {
	wanted := false
	for _, subscribed := range b.conns {
		wanted = wanted || subscribed
	}
	for _, route := range b.routes {
		to := route.to
		route.send(func() { to.locked(func() { to.interested[b.id] = wanted }) })
	}
}

// simRoute is one direction of a route. It keeps order, and has a latency of its own.
type simRoute struct {
	from, to *simBroker
	back     *simRoute
	latency  time.Duration
	queue    chan delayed
}

type delayed struct {
	due time.Time
	act func()
}

func (w *world) newRoute(from, to *simBroker) *simRoute {
	r := &simRoute{from: from, to: to, latency: 1 + maxLatency>>w.below(8), queue: make(chan delayed, 1<<14)}
	from.routes[to.id] = r
	from.desk.PeerUp(to.id, r, true)
	return r
}

func (r *simRoute) send(act func()) {
	if r.from.ctx.Err() == nil && r.to.ctx.Err() == nil {
		r.queue <- delayed{time.Now().Add(r.from.world.upTo(r.latency)), act}
	}
}

// run is the receiving broker's reader. What is on its way when either end dies is lost.
func (r *simRoute) run() {
	defer r.to.desk.PeerDown(r.from.id, r.back)
	for r.from.ctx.Err() == nil && r.to.ctx.Err() == nil {
		select {
		case next := <-r.queue:
			time.Sleep(time.Until(next.due))
			next.act()
		case <-r.from.ctx.Done():
		case <-r.to.ctx.Done():
		}
	}
}

func (r *simRoute) SendExtension(kind string, body []byte) {
	r.send(func() {
		if err := r.to.desk.Receive(r.from.id, kind, body); err != nil {
			panic(err)
		}
	})
}

func (r *simRoute) Ping() <-chan struct{} {
	answered, answer := context.WithCancel(r.to.ctx)
	r.send(func() { r.back.send(answer) })
	return answered.Done()
}

// simConn implements move.Leaver and move.Arriver. Its broker's lock guards it.
type simConn struct {
	broker                     *simBroker
	client                     *simClient
	box                        *move.Box
	settled, reserved, hangsUp bool
}

func (c *simConn) Profile() move.Profile { return c.client.profile }
func (c *simConn) Address() string       { return c.client.address }

func (c *simConn) Subscriptions() []move.Subscription {
	if !c.client.subscribes {
		return nil
	}
	return []move.Subscription{{Subscription: wire.Subscription{SID: "1", Filter: "s"}}}
}

func (c *simConn) Reserve() (ok bool) {
	c.broker.locked(func() {
		if ok = c.settled && !c.reserved; ok {
			c.reserved = true
		}
	})
	return ok
}

func (c *simConn) Unreserve()         { c.broker.locked(func() { c.reserved = false }) }
func (c *simConn) Park(box *move.Box) { c.box = box }
func (c *simConn) Hold(box *move.Box) { c.broker.locked(func() { c.box = box }) }
func (*simConn) StandBy()             {}
func (*simConn) Claimed()             {}

func (c *simConn) Quiesce(context.Context, *move.Addresses) {
	c.broker.world.dawdle()
}

// Dismiss lets the client reconnect while its last message is still unread.
func (c *simConn) Dismiss() {
	var last []byte
	c.broker.locked(func() { last, c.hangsUp = c.client.nextMessage(), true })
	c.broker.world.dawdle()
	c.broker.locked(func() { c.broker.publish(last) })
}

func (c *simConn) Leave() {
	c.broker.locked(func() {
		delete(c.broker.conns, c)
		c.broker.tellInterest()
	})
}

func (*simConn) Requeue(letters []move.Letter) move.Leftovers {
	return move.Leftovers{Plain: len(letters)}
}
func (*simConn) MissesItsOwn() bool     { return false }
func (*simConn) Permits() []move.Permit { return nil }

func (c *simConn) Release(replay []move.Letter, _ []move.Permit, held func() []move.Letter) (none move.Leftovers) {
	c.broker.locked(func() {
		for _, l := range append(replay, held()...) {
			if c.broker.ctx.Err() == nil {
				c.client.receive(l.Body)
			}
		}
		c.box = nil
	})
	return none
}
