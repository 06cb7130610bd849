package subject

import (
	"bytes"
	"strings"
	"sync/atomic"
)

// Index holds a V for each filter. The zero Index is empty.
//
// Match takes no lock and caches nothing, so changing one filter costs the
// others nothing. It may run at any time; all other calls need a common lock.
type Index[V any] struct {
	literals  table[V]
	wildcards node[V]
}

// node is a level of the trie of wildcard filters.
type node[V any] struct {
	children table[node[V]]
	anyChild atomic.Pointer[node[V]] // under "*"
	here     atomic.Pointer[V]       // the filter that ends at this node
	rest     atomic.Pointer[V]       // the filter that continues with ">"
}

// Ensure returns the value for a valid filter, adding a zero one if there is
// none. Match can see a new value before Ensure returns.
func (x *Index[V]) Ensure(filter string) *V {
	if !HasWildcard(filter) {
		return x.literals.ensure(filter)
	}
	n := &x.wildcards
	for token := range strings.SplitSeq(filter, ".") {
		switch token {
		case anyRest:
			return loadOrNew(&n.rest)
		case anyToken:
			n = loadOrNew(&n.anyChild)
		default:
			n = n.children.ensure(token)
		}
	}
	return loadOrNew(&n.here)
}

func loadOrNew[T any](p *atomic.Pointer[T]) *T {
	if p.Load() == nil {
		p.Store(new(T))
	}
	return p.Load()
}

// Remove deletes a filter if it is there.
func (x *Index[V]) Remove(filter string) {
	if HasWildcard(filter) {
		x.wildcards.remove(filter)
	} else {
		x.literals.remove(filter)
	}
}

// remove deletes the filter below n, and the nodes that only it needed.
func (n *node[V]) remove(filter string) {
	token, rest, more := strings.Cut(filter, ".")
	if token == anyRest {
		n.rest.Store(nil)
		return
	}
	child := n.anyChild.Load()
	if token != anyToken {
		child = n.children.get([]byte(token))
	}
	if child == nil {
		return
	}
	if more {
		child.remove(rest)
	} else {
		child.here.Store(nil)
	}
	switch {
	case !child.isEmpty():
	case token == anyToken:
		n.anyChild.Store(nil)
	default:
		n.children.remove(token)
	}
}

func (n *node[V]) isEmpty() bool {
	return n.children.slots.Load() == nil && n.anyChild.Load() == nil && n.rest.Load() == nil && n.here.Load() == nil
}

// Match appends the value of each filter that matches subject to found. A
// subject with an empty token matches nothing.
func (x *Index[V]) Match(subject []byte, found []*V) []*V {
	if value := x.literals.get(subject); value != nil {
		found = append(found, value)
	}
	if x.wildcards.isEmpty() {
		return found
	}
	return x.wildcards.match(subject, found)
}

// match appends the filters below n that match the remaining tokens.
func (n *node[V]) match(subject []byte, found []*V) []*V {
	for n != nil {
		if value := n.rest.Load(); value != nil && !hasEmptyToken(subject) {
			found = append(found, value)
		}
		anyChild := n.anyChild.Load()
		if anyChild == nil && n.children.slots.Load() == nil {
			break
		}
		dot := bytes.IndexByte(subject, '.')
		if dot == 0 || len(subject) == 0 {
			break
		}
		if dot < 0 {
			return anyChild.appendHere(n.children.get(subject).appendHere(found))
		}
		if anyChild != nil {
			found = anyChild.match(subject[dot+1:], found)
		}
		n, subject = n.children.get(subject[:dot]), subject[dot+1:]
	}
	return found
}

func (n *node[V]) appendHere(found []*V) []*V {
	if n != nil {
		if value := n.here.Load(); value != nil {
			return append(found, value)
		}
	}
	return found
}

// Each calls visit for every value, in no set order.
func (x *Index[V]) Each(visit func(*V)) {
	x.literals.each(visit)
	x.wildcards.each(visit)
}

func (n *node[V]) each(visit func(*V)) {
	for _, value := range []*V{n.here.Load(), n.rest.Load()} {
		if value != nil {
			visit(value)
		}
	}
	if child := n.anyChild.Load(); child != nil {
		child.each(visit)
	}
	n.children.each(func(child *node[V]) { child.each(visit) })
}
