package client

import (
	"context"
	"time"

	"github.com/eider-mq/eider/internal/move"
)

const (
	// lobbyTime is how long a client that has done nothing yet may still be about to subscribe again.
	lobbyTime = time.Second
	// hangUpTime is how long a client gets to close its side.
	hangUpTime = 2 * time.Second

	// A client throws away what it has not yet written when it sees the end of
	// the connection. So it gets up to lullWait to fall silent for lullTime.
	lullTime = 10 * time.Millisecond
	lullWait = 250 * time.Millisecond
)

// departure is a connection's part in its move to another broker. The methods below implement move.Leaver.
type departure struct {
	hungUp chan struct{} // closed when the reader has handled the last operation
}

func (c *conn) Reserve() bool {
	// The lock is held during a login, which can be long, and is a reason to wait anyway.
	if !c.mu.TryLock() {
		return false
	}
	defer c.mu.Unlock()
	idle := c.grant.Load() != nil && !c.arriving && time.Since(c.loggedIn) > lobbyTime
	return !c.closed && (c.movable || idle) && c.socket.Stopped() == nil &&
		c.departure.CompareAndSwap(nil, &departure{make(chan struct{})})
}

func (c *conn) Unreserve() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.departure.Store(nil); c.closed {
		c.member.Close()
	}
}

func (c *conn) MissesItsOwn() bool { return c.member.MissesItsOwn() }

func (c *conn) Permits() []move.Permit { return c.member.Permits() }

func (c *conn) StandBy() { c.member.StandBy() }

func (c *conn) Park(box *move.Box) { c.member.Park(box) }

func (c *conn) Quiesce(ctx context.Context, goTo *move.Addresses) {
	if goTo != nil {
		c.server.point(c, goTo)
	}
	select {
	case <-c.ping():
	case <-c.departure.Load().hungUp:
	case <-ctx.Done():
	}
}

func (c *conn) Dismiss() {
	hungUp := c.departure.Load().hungUp
	for started := time.Now(); c.keepAlive.active.Swap(false) && time.Since(started) < lullWait; {
		time.Sleep(lullTime)
	}
	c.out.Seal()
	limit := time.After(hangUpTime)
	select {
	case <-c.out.Written():
		_ = c.socket.CloseWrite() // fails only if the connection has ended already
		select {
		case <-hungUp:
		case <-limit:
		}
	case <-limit:
	}
	c.socket.Stop(errLingers)
	<-hungUp
}

func (c *conn) Claimed() { c.member.Claimed() }

func (c *conn) Leave() { c.member.Leave() }

func (c *conn) Requeue(letters []move.Letter) move.Leftovers { return c.member.Requeue(letters) }
