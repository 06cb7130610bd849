package clustering

import "time"

const (
	// aloneAfter is how long a starting broker looks for peers before it takes itself to be alone.
	aloneAfter = 2 * time.Second
	// readyBy is how long it waits at most for the interest of the peers that it
	// found. Clients are held back meanwhile, and nats.go's Flush gives up at 10 s.
	readyBy = 8 * time.Second
	// giveUpAtFailure is when it stops waiting for a broker that no peer has a route to.
	giveUpAtFailure = 3
	// A nats-server does not list its peers. It tells them of us, and they dial within this time.
	stockSettling = 300 * time.Millisecond
	readyPoll     = 20 * time.Millisecond
)

func (m *mesh) Ready() <-chan struct{} { return m.ready }

// checkReady reports whether the broker is ready, which it then stays. The caller holds the lock.
func (m *mesh) checkReady(now time.Time) bool {
	if m.isReady {
		return true
	}
	settled := m.hasSettled(now)
	if m.isReady = settled || now.Sub(m.started) > readyBy; m.isReady {
		if !settled {
			m.log.Warn("Serving clients, although some peers have not sent their interest yet")
		}
		close(m.ready)
	}
	return m.isReady
}

// hasSettled reports whether every peer that we know of has sent its interest, or cannot be reached.
func (m *mesh) hasSettled(now time.Time) bool {
	settings := m.settings.Load()
	looking := !m.resolved || (len(settings.GossipSeeds) > 0 && !m.gossip.TriedSeeds())
	m.followSources(now) // after TriedSeeds, so that what the seeds told us is included
	for _, t := range m.targets {
		givenUp := t.vacated || (t.source != fromPeers && t.failures >= giveUpAtFailure)
		if !givenUp && t.found != m.self.ServerID && !m.hasSynced(t) {
			return false
		}
	}
	for _, p := range m.peers {
		if !p.synced || (!p.isEider() && now.Sub(p.since) < stockSettling) {
			return false
		}
	}
	if len(m.peers) == 0 && len(settings.Routes)+len(settings.GossipSeeds) > 0 {
		looking = true
	}
	return !looking || now.Sub(m.started) > aloneAfter
}
