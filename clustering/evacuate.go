package clustering

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/eider-mq/eider/clustering/internal/handover"
	"github.com/eider-mq/eider/internal/move"
)

const (
	// leastRate, in clients a second, is the pace of an evacuation that has time to spare.
	leastRate = 500
	// evacuationTick is the mean time between batches. It varies, so that two
	// brokers that offered the same look-alikes do not do so again.
	evacuationTick = 100 * time.Millisecond
)

func (m *mesh) Expect(ctx context.Context, client move.Arriver) move.Arrival {
	return m.desk.Expect(ctx, client)
}

func (m *mesh) AnnounceLeaving() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.self.LameDuck {
		m.self.LameDuck = true
		line := m.self.Line()
		for _, p := range m.peers {
			p.conn.Send(line)
		}
	}
}

func (m *mesh) HasRefuge() bool {
	some, _ := m.refuges()
	return some
}

// refuges reports whether any peer is staying, and whether an Eider is.
func (m *mesh) refuges() (some, eider bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, p := range m.peers {
		some, eider = some || p.isStaying(), eider || (p.isStaying() && p.isEider())
	}
	return some, eider
}

func (m *mesh) Evacuate(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	clients := m.config.Clients
	// Half of the time is kept in hand, for clients that are slow to come back.
	deadline, _ := ctx.Deadline()
	rate := max(leastRate, 2*float64(clients.Count())/max(time.Until(deadline).Seconds(), 1))

	var moves sync.WaitGroup
	for lastBatch := time.Now().Add(-evacuationTick); clients.Count() > 0; {
		// What could not be used, while look-alikes had to wait, is saved up.
		limit := int(rate * time.Since(lastBatch).Seconds())
		switch some, eider := m.refuges(); {
		case !some:
			cancel()
		case !eider:
			clients.CloseSome(limit)
			lastBatch = time.Now()
		case m.desk.Move(ctx, clients.Leavers(), handover.Order{Limit: limit, Window: m.settings.Load().MoveWindow}, &moves) > 0:
			lastBatch = time.Now()
		}
		if !pause(ctx, evacuationTick/2+rand.N(evacuationTick)) {
			break
		}
	}

	landed := make(chan struct{})
	go func() {
		defer close(landed)
		moves.Wait()
		pollWhile(ctx, m.rebalancing.Load)
	}()
	for {
		select {
		case <-landed:
			// A response to a request across accounts can come only through the broker that passed it on.
			pollWhile(ctx, func() bool { return m.config.Hub.AwaitsResponses(m.settings.Load().MoveWindow) })
			return
		case <-time.After(evacuationTick):
			if !m.HasRefuge() {
				cancel()
			}
		}
	}
}

func pollWhile(ctx context.Context, holds func() bool) {
	for holds() {
		if !pause(ctx, evacuationTick) {
			return
		}
	}
}
