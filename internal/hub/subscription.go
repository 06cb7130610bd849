package hub

import (
	"math"
	"sync/atomic"
)

const unlimited = math.MaxInt64

// subscription is a client's SUB, or a peer's RS+.
type subscription struct {
	to       *endpoint
	interest *interest
	group    *group // nil unless it is a queue member
	sid      string

	// limit is how many messages it takes in all, and zero once it has ended.
	limit atomic.Int64
	// delivered counts the messages put in the outbox, whose lock guards it.
	delivered int64
	// claimed counts messages as they are matched. That costs an atomic add, so
	// it is kept only where a refusal must be known then: for a queue member,
	// whose message can go to another, and once there is a limit.
	claimed atomic.Int64

	weight atomic.Int32 // how many queue members a peer has
	place  int32
}

func newSubscription(to *endpoint, sid string) *subscription {
	sub := &subscription{to: to, sid: sid}
	sub.limit.Store(unlimited)
	return sub
}

func (s *subscription) seat() *int32 { return &s.place }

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
