package subject

import (
	"hash/maphash"
	"math/bits"
	"sync/atomic"
)

// seed differs in each process, so clients cannot choose subjects that collide.
var seed = maphash.MakeSeed()

// table is a hash table that any number of goroutines may read, with no lock,
// while one changes it. It probes linearly and is at most three quarters full.
type table[V any] struct {
	slots atomic.Pointer[[]slot[V]] // nil when empty; the length is a power of two
	live  int32
	used  int32 // live slots and vacated ones
}

// slot is unused while hash is zero, and vacated if it has a hash but no entry.
type slot[V any] struct {
	hash  atomic.Uint64
	entry atomic.Pointer[entry[V]]
}

type entry[V any] struct {
	key   string
	value V
}

const usedBit = 1 << 63

// get is find for readers, who have the key as bytes.
func (t *table[V]) get(key []byte) *V {
	current := t.slots.Load()
	if current == nil {
		return nil
	}
	slots, hash := *current, maphash.Bytes(seed, key)|usedBit
	for i := hash; ; i++ {
		s := &slots[i&uint64(len(slots)-1)]
		switch s.hash.Load() {
		case 0:
			return nil
		case hash:
			if e := s.entry.Load(); e != nil && e.key == string(key) {
				return &e.value
			}
		}
	}
}

// find returns the slot that holds key, or else the first one that could.
func find[V any](slots []slot[V], hash uint64, key string) (found *slot[V], exists bool) {
	for i := hash; ; i++ {
		s := &slots[i&uint64(len(slots)-1)]
		h, e := s.hash.Load(), s.entry.Load()
		if e == nil && found == nil {
			found = s
		}
		if h == 0 {
			return found, false
		}
		if h == hash && e != nil && e.key == key {
			return s, true
		}
	}
}

// ensure returns the value for key, adding a zero one if there is none.
func (t *table[V]) ensure(key string) *V {
	if current := t.slots.Load(); current == nil || int(t.used+1)*4 > len(*current)*3 {
		t.rebuild()
	}
	hash := maphash.String(seed, key) | usedBit
	s, exists := find(*t.slots.Load(), hash, key)
	if !exists {
		if s.hash.Load() == 0 {
			t.used++
		}
		t.live++
		s.entry.Store(&entry[V]{key: key})
		s.hash.Store(hash)
	}
	return &s.entry.Load().value
}

// remove deletes key if it is there.
func (t *table[V]) remove(key string) {
	current := t.slots.Load()
	if current == nil {
		return
	}
	s, exists := find(*current, maphash.String(seed, key)|usedBit, key)
	if !exists {
		return
	}
	s.entry.Store(nil)
	t.live--
	switch {
	case t.live == 0:
		t.slots.Store(nil)
		t.used = 0
	case int(t.live)*16 < len(*current):
		t.rebuild()
	}
}

// rebuild moves the entries to new slots, at most half full. A reader that is
// still in the old slots sees the table as it was.
func (t *table[V]) rebuild() {
	next := make([]slot[V], 2<<bits.Len32(uint32(t.live)))
	if current := t.slots.Load(); current != nil {
		mask := uint64(len(next) - 1)
		for i := range *current {
			old := &(*current)[i]
			e := old.entry.Load()
			if e == nil {
				continue
			}
			at := old.hash.Load()
			for next[at&mask].hash.Load() != 0 {
				at++
			}
			next[at&mask].hash.Store(old.hash.Load())
			next[at&mask].entry.Store(e)
		}
	}
	t.used = t.live
	t.slots.Store(&next)
}

// each calls visit for every value.
func (t *table[V]) each(visit func(*V)) {
	if current := t.slots.Load(); current != nil {
		for i := range *current {
			if e := (*current)[i].entry.Load(); e != nil {
				visit(&e.value)
			}
		}
	}
}
