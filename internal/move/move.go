// Package move has what the hub, client connections and the handover protocol
// share when a client moves from one broker to another.
package move

import (
	"context"
	"time"

	"github.com/eider-mq/eider/internal/wire"
)

// Profile is what a client says of itself, under a login. It is the same after a reconnect.
type Profile struct {
	Account string `json:"account"`
	User    string `json:"user,omitempty"`
	Name    string `json:"name,omitempty"`
	Lang    string `json:"lang,omitempty"`
	Version string `json:"version,omitempty"`
}

// Subscription is one that a client will send again after it reconnects.
type Subscription struct {
	wire.Subscription
	// Limited says that it ends by itself, so the client may not send it again.
	Limited bool
}

// Permit is the right to answer a request that the client has received.
type Permit struct {
	Subject string        `json:"subject"`
	Left    int           `json:"left"`
	Life    time.Duration `json:"life"`
}

// Client is a connection, on either side of a move.
type Client interface {
	Profile() Profile
	// Address is the IP address that it connects from.
	Address() string
	Subscriptions() []Subscription
}

// Leaver is a connection that can be moved away. Its methods are called in this order.
type Leaver interface {
	Client
	// Reserve claims it for a move, and reports false if it is busy or has gone. Unreserve undoes that.
	Reserve() bool
	Unreserve()
	// MissesItsOwn reports whether it has echo off. What is kept for it would then not do for a look-alike.
	MissesItsOwn() bool
	// StandBy leaves its queue work to other members, where there are any.
	StandBy()
	// Park sends its messages to box from now on. Delivery is paused meanwhile.
	Park(box *Box)
	// Permits returns the requests that it may still answer.
	Permits() []Permit
	// Quiesce tells it of the brokers to go to, if any, and waits until it has read all that it was sent.
	Quiesce(ctx context.Context, goTo *Addresses)
	// Dismiss closes our side, and returns when its last operation has been handled.
	Dismiss()
	// Claimed says that its successor has been found.
	Claimed()
	// Leave ends its subscriptions. After it, nothing more is added to the box.
	Leave()
	// Requeue offers the letters of queue subscriptions to other members.
	Requeue(letters []Letter) Leftovers
}

// Leftovers counts the letters that nobody got: of plain subscriptions, and of queues.
type Leftovers struct {
	Plain, Jobs int
}

// Arrival is a new connection whose messages are held.
type Arrival interface {
	// Incomplete reports whether its subscriptions so far are only a part of some ticket's.
	Incomplete() bool
	// Land must be called once it has sent them all. It claims a ticket if one fits, and releases the messages.
	Land(context.Context)
}

// Addresses are where a broker's clients connect.
type Addresses struct {
	Plain, WebSocket []string
}

// Arriver is a new connection that may be one that has moved.
type Arriver interface {
	Client
	// Hold sends its messages to box from now on.
	Hold(box *Box)
	// Release delivers replay, and then what held returns. No message comes between those and later ones.
	Release(replay []Letter, permits []Permit, held func() []Letter) Leftovers
}

// Counts is what moves have come to at one broker since it started.
type Counts struct {
	// Departed clients left with nothing outstanding, and Arrived ones claimed a ticket here.
	Departed, Arrived int64
	// Unclaimed tickets ran out of time. Failed moves were cut short by a broker or a route that went away.
	Unclaimed, Failed int64
	// Lost counts the messages that those held, and the ones that did not fit in a buffer.
	Lost int64
}
