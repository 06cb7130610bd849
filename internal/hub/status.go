package hub

import (
	"time"

	"github.com/eider-mq/eider/internal/wire"
)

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
