package clustering

import (
	"context"
	"math/rand/v2"
	"net"
	"time"
)

const (
	dialTimeout  = time.Second
	firstBackoff = 50 * time.Millisecond
	lastBackoff  = time.Second
	// Peers often start a moment after us, so only this many failures in a row get a warning.
	warnAtFailure = 5

	// aloneAfter is how long a starting broker looks for peers before it takes itself to be alone.
	aloneAfter = 2 * time.Second
	// readyBy is how long it waits at most for the interest of the peers that it found.
	readyBy = 10 * time.Second
)

// poke asks for a round of reconciling.
func (m *mesh) poke() {
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

// reconcileLoop compares the routes that should exist with those that do.
func (m *mesh) reconcileLoop(ctx context.Context) {
	for {
		pause := m.reconcile(ctx, time.Now())
		select {
		case <-ctx.Done():
			return
		case <-m.wake:
		case <-time.After(pause):
		}
	}
}

// reconcile dials the targets that are due, and returns the time until the next one is.
func (m *mesh) reconcile(ctx context.Context, now time.Time) time.Duration {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.followGossip()
	pause := lastBackoff
	for key, t := range m.targets {
		switch {
		case key.source == fromInfo && (now.After(t.expires) || m.hasSynced(t)):
			delete(m.targets, key)
		case t.busy || m.stopping || m.peers[t.found] != nil || t.found == m.self.ServerID:
		case now.Before(t.nextDial):
			pause = min(pause, t.nextDial.Sub(now))
		default:
			t.busy = true
			m.workers.Go(func() { m.dial(ctx, key.address, t) })
		}
	}
	return pause
}

// hasSynced reports whether the broker at t has a route that has come up.
func (m *mesh) hasSynced(t *target) bool {
	p := m.peers[t.found]
	return p != nil && p.synced
}

func (m *mesh) dial(ctx context.Context, address string, t *target) {
	dialer := net.Dialer{Timeout: dialTimeout, KeepAlive: -1}
	socket, err := dialer.DialContext(ctx, "tcp", address)
	if err == nil {
		err = m.serve(socket, t)
	}

	m.mu.Lock()
	defer m.mu.Unlock()
	t.busy = false
	if err == nil || isRoutine(err) {
		t.failures = 0
	} else if t.failures++; t.failures == warnAtFailure && !m.stopping {
		m.log.Warn("Cannot reach a peer; still trying", "address", address, "error", err)
	}
	// The jitter keeps two brokers from colliding again and again.
	backoff := min(firstBackoff<<min(t.failures, 10), lastBackoff)
	if next := time.Now().Add(backoff/2 + rand.N(backoff/2)); next.After(t.nextDial) {
		t.nextDial = next
	}
	m.poke()
}

func (m *mesh) Ready() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.ready = m.ready || time.Since(m.started) > readyBy || m.hasSettled()
	return m.ready
}

// hasSettled reports whether every peer that we know of has sent its interest, or cannot be reached.
func (m *mesh) hasSettled() bool {
	looking := m.unresolved > 0 || (m.gossip != nil && !m.gossip.TriedSeeds())
	m.followGossip() // after TriedSeeds, so that what the seeds told us is included
	for _, t := range m.targets {
		if t.failures == 0 && t.found != m.self.ServerID && !m.hasSynced(t) {
			return false
		}
	}
	for _, p := range m.peers {
		if !p.synced {
			return false
		}
	}
	expectsPeers := len(m.config.Routes)+len(m.config.Gossip.Seeds) > 0
	if len(m.peers) == 0 && expectsPeers {
		looking = true
	}
	return !looking || time.Since(m.started) > aloneAfter
}
