package clustering

import (
	"context"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/eider-mq/eider/clustering/internal/handover"
	"github.com/eider-mq/eider/internal/move"
)

const (
	loadInterval = 500 * time.Millisecond
	// roundInterval outlasts the 2 s that a client with one address waits before
	// it reconnects, so that each round sees the outcome of the last.
	roundInterval = 3 * time.Second
	longestRest   = 10 * time.Minute

	// Moving starts when a broker is off the mean by more than this share of it.
	tolerance = 0.12
	// It does not for fewer clients in the cluster, or a smaller gap between two brokers.
	leastClients = 20
	leastGap     = 5
)

// loadLoop tells the peers how many clients we have.
func (m *mesh) loadLoop(ctx context.Context) {
	var told int
	var toldAt time.Time
	for pause(ctx, loadInterval) {
		count := m.config.Clients.Count()
		m.mu.Lock()
		if count != told || m.lastChange.After(toldAt) {
			told, toldAt = count, time.Now()
			m.tellEiders(kindLoad, []byte(strconv.Itoa(count)))
		}
		m.mu.Unlock()
	}
}

// surplus returns how many of its own clients a broker should move, given the peers' numbers.
// Only a broker above the mean moves any, and only down to the mean.
func surplus(own int, peers []int) int {
	all := append(slices.Clone(peers), own)
	total := 0
	for _, n := range all {
		total += n
	}
	mean := float64(total) / float64(len(all))
	least, most := slices.Min(all), slices.Max(all)
	uneven := float64(most) > mean*(1+tolerance) || float64(least) < mean*(1-tolerance)
	if !uneven || total < leastClients || most-least < leastGap {
		return 0
	}
	excess := int(float64(own) - mean)
	if own == most {
		return max(excess, 1)
	}
	return max(excess, 0)
}

// plan returns how many clients to move now, and the brokers that are well below the mean.
// It moves none unless the mesh is quiet, and every peer can take part in a handover.
func (m *mesh) plan(own int) (count int, goTo move.Addresses) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.self.LameDuck || time.Since(m.lastChange) < roundInterval {
		return 0, goTo
	}
	var loads []int
	total := own
	for _, p := range m.peers {
		if !p.isStaying() || !p.hasLoad {
			return 0, goTo
		}
		loads, total = append(loads, p.load), total+p.load
	}
	// All of them, since the emptiest alone would get every other broker's surplus.
	for _, p := range m.peers {
		if mean := total / (len(loads) + 1); p.load <= (mean+slices.Min(loads))/2 {
			goTo.Plain, goTo.WebSocket = append(goTo.Plain, p.info.ConnectURLs...), append(goTo.WebSocket, p.info.WebSocketURLs...)
		}
	}
	return surplus(own, loads), goTo
}

// patience decides how long to rest after rounds that did no good.
type patience struct {
	moved, stayed int // since the last verdict
	rest          time.Duration
}

// after takes the outcome of a round: of the moved clients, stayed came back here or never came back at all.
func (p *patience) after(moved, stayed int) (rest time.Duration) {
	// Behind a load balancer up to half come back by chance, so a few prove nothing.
	const sample = 8
	if p.moved, p.stayed = p.moved+moved, p.stayed+min(max(stayed, 0), moved); p.moved < sample {
		return 0
	}
	if futile := p.stayed*10 >= p.moved*9; futile {
		p.rest = min(max(4*p.rest, 10*roundInterval), longestRest)
	} else {
		p.rest = 0
	}
	p.moved, p.stayed = 0, 0
	return p.rest
}

func (m *mesh) rebalanceLoop(ctx context.Context) {
	var patience patience
	for pause(ctx, loadInterval) {
		before := m.config.Clients.Count()
		elsewhere, unclaimed := m.desk.Outcomes()
		moved := m.rebalance(ctx, before)
		if moved == 0 || !pause(ctx, roundInterval) {
			continue
		}
		// Our count says too little when peers send clients here meanwhile, and tickets say nothing of pure publishers.
		elsewhereNow, unclaimedNow := m.desk.Outcomes()
		gone := max(elsewhereNow-elsewhere, before-m.config.Clients.Count()-(unclaimedNow-unclaimed))
		if rest := patience.after(moved, moved-gone); rest > 0 {
			m.log.Warn("Moved clients come back here, or not at all; rebalancing is resting", "for", rest)
			pause(ctx, rest)
		}
	}
}

// rebalance does one round, and returns how many clients it moved.
func (m *mesh) rebalance(ctx context.Context, own int) int {
	settings := m.settings.Load()
	if settings.RebalanceRate == 0 {
		return 0
	}
	m.rebalancing.Store(true)
	defer m.rebalancing.Store(false)
	count, goTo := m.plan(own)
	if count == 0 {
		return 0
	}
	var moves sync.WaitGroup
	defer moves.Wait()
	order := handover.Order{Limit: min(count, settings.RebalanceRate*int(roundInterval.Seconds())), Window: settings.MoveWindow, GoTo: &goTo}
	moved := m.desk.Move(ctx, m.config.Clients.Leavers(), order, &moves)
	if moved > 0 {
		m.log.Info("Moving clients to even out the cluster", "moving", moved, "of", own)
	}
	return moved
}
