// Package expiring has a table whose entries last for a time, within a memory limit.
package expiring

import (
	"iter"
	"time"
)

// entryOverhead is about what an entry takes besides its text.
const entryOverhead = 160

// Table maps text to a V. It needs its owner's lock.
type Table[V any] struct {
	room    int
	entries map[string]*entry[V]
	ring    entry[V] // ring.next is the oldest
}

type entry[V any] struct {
	key        string
	value      V
	size       int
	deadline   time.Time
	prev, next *entry[V]
}

// New returns a table that holds about limit bytes.
func New[V any](limit int) *Table[V] {
	t := &Table[V]{room: limit, entries: map[string]*entry[V]{}}
	t.ring.prev, t.ring.next = &t.ring, &t.ring
	return t
}

// Put adds or replaces an entry whose value holds valueSize bytes. If the table
// is full it drops the oldest, and returns how many of those had time left.
func (t *Table[V]) Put(key string, value V, valueSize int, life time.Duration) (evicted int) {
	now := time.Now()
	if old := t.entries[key]; old != nil {
		t.remove(old)
	}
	size := len(key) + valueSize + entryOverhead
	for oldest := t.ring.next; oldest != &t.ring; oldest = t.ring.next {
		if now.Before(oldest.deadline) {
			if size <= t.room {
				break
			}
			evicted++
		}
		t.remove(oldest)
	}
	e := &entry[V]{key: key, value: value, size: size, deadline: now.Add(life), prev: t.ring.prev, next: &t.ring}
	e.prev.next, t.ring.prev = e, e
	t.entries[key] = e
	t.room -= size
	return evicted
}

// Use calls use with the entry for key, and removes it unless use returns true.
// It reports false if there is no such entry, or its time has passed.
func (t *Table[V]) Use(key []byte, use func(*V) (keep bool)) bool {
	e := t.entries[string(key)]
	if e == nil {
		return false
	}
	live := time.Now().Before(e.deadline)
	if !live || !use(&e.value) {
		t.remove(e)
	}
	return live
}

// Entry is an entry with the time that it has left.
type Entry[V any] struct {
	Key   string
	Value V
	Life  time.Duration
}

// NewestFirst yields the entries that have time left.
func (t *Table[V]) NewestFirst() iter.Seq[Entry[V]] {
	return func(yield func(Entry[V]) bool) {
		for e := t.ring.prev; e != &t.ring; e = e.prev {
			if life := time.Until(e.deadline); life > 0 && !yield(Entry[V]{e.key, e.value, life}) {
				return
			}
		}
	}
}

func (t *Table[V]) remove(e *entry[V]) {
	e.prev.next, e.next.prev = e.next, e.prev
	delete(t.entries, e.key)
	t.room += e.size
}
