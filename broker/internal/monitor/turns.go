package monitor

import (
	"context"
	"time"
)

const (
	// After a report, the next waits so many times as long as it took. Polling then gets a quarter of one core.
	restFactor = 3
	// longestRest keeps one slow report from making the next caller time out.
	longestRest = 250 * time.Millisecond
)

// turns has reports made one at a time, with rests between, so that polling leaves the cores to delivery.
type turns struct {
	taken chan struct{}
	next  time.Time // belongs to whoever has the turn
}

func newTurns() *turns { return &turns{taken: make(chan struct{}, 1)} }

// take runs work in its turn. It returns false if ctx ended first.
func (t *turns) take(ctx context.Context, work func()) bool {
	select {
	case t.taken <- struct{}{}:
		defer func() { <-t.taken }()
	case <-ctx.Done():
		return false
	}
	select {
	case <-time.After(time.Until(t.next)):
	case <-ctx.Done():
		return false
	}
	started := time.Now()
	work()
	t.next = time.Now().Add(min(restFactor*time.Since(started), longestRest))
	return true
}
