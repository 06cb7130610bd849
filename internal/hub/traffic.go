package hub

import (
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/internal/wire"
)

// Traffic counts the messages that came from a connection and went to it, and their bytes with headers.
type Traffic struct {
	InMsgs, InBytes, OutMsgs, OutBytes int64
}

// Add adds other to t.
func (t *Traffic) Add(other Traffic) {
	*t = Traffic{t.InMsgs + other.InMsgs, t.InBytes + other.InBytes, t.OutMsgs + other.OutMsgs, t.OutBytes + other.OutBytes}
}

// meter is one connection's counts. A batch adds to it once. There are no totals for publishers to contend on.
type meter struct {
	inMsgs, inBytes, outMsgs, outBytes atomic.Int64
	lastActive                         atomic.Int64 // since epoch
}

// epoch makes a time one read of the monotonic clock.
var epoch = time.Now()

// Traffic returns the connection's counts. It is for any goroutine.
func (e *endpoint) Traffic() Traffic {
	m := &e.meter
	return Traffic{m.inMsgs.Load(), m.inBytes.Load(), m.outMsgs.Load(), m.outBytes.Load()}
}

// LastActive returns when a message last came or went, or zero. It is for any goroutine.
func (e *endpoint) LastActive() time.Time {
	if since := e.meter.lastActive.Load(); since > 0 {
		return epoch.Add(time.Duration(since))
	}
	return time.Time{}
}

// tally is a count within one batch.
type tally struct{ msgs, bytes int64 }

func (t *tally) add(size int) {
	t.msgs++
	t.bytes += int64(size)
}

func (b *Batch) clock() int64 {
	if b.now == 0 {
		b.now = int64(time.Since(epoch))
	}
	return b.now
}

func (b *Batch) meterIn() {
	if b.received.msgs > 0 {
		m := &b.sender.meter
		m.inMsgs.Add(b.received.msgs)
		m.inBytes.Add(b.received.bytes)
		m.lastActive.Store(b.clock())
	}
	b.sender, b.received, b.now = nil, tally{}, 0
}

func (m *meter) addOut(sent tally, now int64) {
	m.outMsgs.Add(sent.msgs)
	m.outBytes.Add(sent.bytes)
	m.lastActive.Store(now)
}

// RouteStatus is one route's counts.
type RouteStatus struct {
	Number uint32
	Traffic
	LastActive             time.Time
	Pending, Subscriptions int
}

// Routes returns the status of each route by its peer's id, and the traffic of all routes that there have been.
func (h *Hub) Routes() (byID map[string]RouteStatus, total Traffic) {
	h.mu.Lock()
	defer h.mu.Unlock()
	byID, total = map[string]RouteStatus{}, h.endedRoutes
	for p := range h.peers {
		status := RouteStatus{p.id, p.Traffic(), p.LastActive(), p.out.Pending(), int(p.subCount.Load())}
		byID[p.name] = status
		total.Add(status.Traffic)
	}
	return byID, total
}

// PeerCount returns the number of routes.
func (h *Hub) PeerCount() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.peers)
}

// SlowRoutes returns how many routes have been cut for falling behind.
func (h *Hub) SlowRoutes() int64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.slowRoutes
}

// SubscriptionStatus is a client's subscription, with how many messages it has had.
type SubscriptionStatus struct {
	wire.Subscription
	Delivered int64
	Limit     int64 // zero for none
}

// SubscriptionCount is for any goroutine.
func (c *Client) SubscriptionCount() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.subs)
}

// SubscriptionStatuses is for any goroutine.
func (c *Client) SubscriptionStatuses() []SubscriptionStatus {
	c.mu.Lock()
	subs := make([]*subscription, 0, len(c.subs))
	for _, sub := range c.subs {
		subs = append(subs, sub)
	}
	c.mu.Unlock()

	statuses := make([]SubscriptionStatus, len(subs))
	for i, sub := range subs {
		// Locked for each, so that a long list holds up no publisher.
		c.out.Lock()
		statuses[i] = SubscriptionStatus{sub.asAsked(), sub.delivered, sub.limit.Load() % unlimited}
		c.out.Unlock()
	}
	return statuses
}
