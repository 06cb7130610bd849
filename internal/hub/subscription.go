package hub

import (
	"math"
	"sync/atomic"

	"github.com/eider-mq/eider/internal/wire"
)

const unlimited = math.MaxInt64

// subscription is a client's SUB, or a peer's RS+.
type subscription struct {
	to       *endpoint
	interest *interest
	group    *group // nil unless it is a queue member
	sid      string
	shadow   *shadow // nil unless it stands for a subscription in another account

	// limit is how many messages it takes in all, and zero once it has ended.
	limit atomic.Int64
	// delivered counts the messages put in the outbox, whose lock guards it.
	delivered int64
	// claimed counts messages as they are matched. That costs an atomic add, so
	// it is kept only where a refusal must be known then: for a queue member,
	// whose message can go to another, and once there is a limit.
	claimed atomic.Int64

	// screened says that a match is not enough, and Batch.admit must decide.
	screened atomic.Bool
	// standby says that a queue member's client is moving to another broker.
	standby    atomic.Bool
	wasLimited bool // guarded by the client's lock

	weight atomic.Int32 // how many queue members a peer has; zero if all stand by
	place  int32
}

func newSubscription(to *endpoint, sid string) *subscription {
	sub := &subscription{to: to, sid: sid}
	sub.limit.Store(unlimited)
	return sub
}

func (s *subscription) seat() *int32 { return &s.place }

func (s *subscription) queue() string {
	if s.group == nil {
		return ""
	}
	return s.group.name
}

// asAsked returns the SUB that made a client's subscription.
func (s *subscription) asAsked() wire.Subscription {
	return wire.Subscription{SID: s.sid, Filter: s.interest.filter, Queue: s.queue()}
}

// takesAll reports whether the subscription gets every message that matches.
func (s *subscription) takesAll() bool { return s.limit.Load() == unlimited && !s.screened.Load() }

func (s *subscription) roster() *roster[subscription, *subscription] {
	switch {
	case s.group == nil:
		return &s.interest.plain
	case s.to.isPeer():
		return &s.group.remote
	default:
		return &s.group.local
	}
}

// claim takes one message out of the limit, and reports false if none is left.
func (s *subscription) claim() bool {
	if s.claimed.Add(1) > s.limit.Load() {
		s.claimed.Add(-1)
		return false
	}
	return true
}
