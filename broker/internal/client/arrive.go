package client

import (
	"context"
	"time"

	"github.com/eider-mq/eider/internal/move"
	"github.com/eider-mq/eider/internal/socket"
)

const (
	// A client has sent its subscriptions again when it does something else, or
	// is silent for quietTime, and at the latest after resubscribeTime.
	quietTime       = 250 * time.Millisecond
	resubscribeTime = 5 * time.Second
)

// arrival is a connection whose messages are held until it is known whether it has a ticket.
type arrival struct {
	move.Arrival
	by time.Time
}

func (a *arrival) extend(conn *socket.Conn) {
	if until := time.Now().Add(quietTime); until.Before(a.by) {
		conn.SetReadDeadline(until)
	}
}

// abandon gives back what was held, and leaves any ticket for the client's next attempt.
func (a *arrival) abandon() {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	a.Land(ended)
}

// enter holds the client's first operation back until the mesh can serve it.
func (c *conn) enter() error {
	s := c.server
	c.mu.Lock()
	c.arriving = s.mesh != nil && c.departure.Load() == nil
	c.mu.Unlock()
	if c.arriving {
		select {
		case <-s.mesh.Ready():
		case <-s.ctx.Done():
			return errShutdown
		}
		if held := s.mesh.Expect(s.ctx, c); held != nil {
			c.phase, c.arrival = landing, &arrival{held, time.Now().Add(resubscribeTime)}
			return nil
		}
	}
	c.settle()
	return nil
}

// onQuiet lands a client that has fallen silent, unless more subscriptions seem to be on their way.
func (c *conn) onQuiet() error {
	if time.Until(c.arrival.by) > quietTime && c.arrival.Incomplete() {
		c.socket.SetReadDeadline(time.Now().Add(quietTime))
		return nil
	}
	return c.land()
}

func (c *conn) land() error {
	c.socket.SetReadDeadline(time.Time{})
	c.arrival.Land(c.server.ctx)
	c.settle()
	return toFreshStack
}

func (c *conn) settle() {
	c.phase, c.arrival = settled, nil
	c.mu.Lock()
	defer c.mu.Unlock()
	c.movable, c.arriving = true, false
}

// Profile implements move.Client.
func (c *conn) Profile() move.Profile { return c.grant.Load().profile }

// Subscriptions implements move.Client.
func (c *conn) Subscriptions() []move.Subscription { return c.member.Subscriptions() }

// Hold implements move.Arriver.
func (c *conn) Hold(box *move.Box) { c.member.Hold(box) }

// Release implements move.Arriver.
func (c *conn) Release(replay []move.Letter, permits []move.Permit, held func() []move.Letter) move.Leftovers {
	return c.member.Release(replay, permits, held)
}
