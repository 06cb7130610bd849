package hub

import "sync/atomic"

// roster is a set that any number of goroutines may scan, with no lock, while
// one changes it. A scan meets each lasting member exactly once. Adding and
// removing take constant time on average, however large the set.
type roster[T any, P seated[T]] struct {
	current atomic.Pointer[seats[T]]
}

// seated is a member that remembers its place in the one roster that it is in.
type seated[T any] interface {
	*T
	seat() *int32
}

type seats[T any] struct {
	all     []atomic.Pointer[T]
	used    atomic.Int32 // seats handed out; a member that leaves makes its seat nil
	members atomic.Int32
}

// scan returns the seats, of which at most half are nil.
func (r *roster[T, P]) scan() []atomic.Pointer[T] {
	s := r.current.Load()
	if s == nil {
		return nil
	}
	return s.all[:s.used.Load()]
}

func (r *roster[T, P]) size() int {
	s := r.current.Load()
	if s == nil {
		return 0
	}
	return int(s.members.Load())
}

func (r *roster[T, P]) add(member P) {
	s := r.current.Load()
	if s == nil || int(s.used.Load()) == len(s.all) {
		s = r.reseat()
	}
	s.append(member, member.seat())
}

func (r *roster[T, P]) remove(member P) {
	s := r.current.Load()
	s.all[*member.seat()].Store(nil)
	switch members := s.members.Add(-1); {
	case members == 0:
		r.current.Store(nil)
	case members*2 < s.used.Load():
		r.reseat()
	}
}

// reseat moves the members to new seats with no gaps. Scans in progress keep the old ones.
func (r *roster[T, P]) reseat() *seats[T] {
	next := &seats[T]{all: make([]atomic.Pointer[T], max(1, 2*r.size()))}
	old := r.scan()
	for i := range old {
		if member := old[i].Load(); member != nil {
			next.append(member, P(member).seat())
		}
	}
	r.current.Store(next)
	return next
}

func (s *seats[T]) append(member *T, seat *int32) {
	*seat = s.used.Load()
	s.all[*seat].Store(member)
	s.used.Add(1)
	s.members.Add(1)
}
