// Package permission decides what a user may publish, subscribe to and receive.
package permission

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/eider-mq/eider/internal/subject"
)

// Spec is a user's permissions as they are written.
type Spec struct {
	Publish, Subscribe List
	// Responses lets the user answer the requests that it receives. Without a
	// publish allow list, that is then all that it may publish.
	Responses *Responses
}

// List has filters, which for Subscribe may be followed by a space and a queue
// name. An empty Allow allows everything, and Deny wins.
type List struct {
	Allow, Deny []string
}

// Responses limits the answers to one request. Zero is the default, and negative is no limit.
type Responses struct {
	Max     int
	Expires time.Duration
}

// Rules is a Spec made ready for use. A nil *Rules allows everything.
type Rules struct {
	publishAllow, publishDeny     *filters // nil if not restricted
	subscribeAllow, subscribeDeny *filters
	responses                     *Responses
	spec                          *Spec
}

type filters struct {
	plain subject.Set // the entries that name no queue, which decide most messages
	index subject.Index[entry]
	all   []*entry
}

// entry is what a list says of one filter.
type entry struct {
	filter string
	queues []string
}

// Compile checks a Spec. It returns nil for nil.
func Compile(spec *Spec) (*Rules, error) {
	if spec == nil {
		return nil, nil
	}
	r := &Rules{responses: spec.Responses, spec: spec}
	for _, list := range []struct {
		into   **filters
		items  []string
		queues bool
	}{
		{&r.publishAllow, spec.Publish.Allow, false}, {&r.publishDeny, spec.Publish.Deny, false},
		{&r.subscribeAllow, spec.Subscribe.Allow, true}, {&r.subscribeDeny, spec.Subscribe.Deny, true},
	} {
		for _, item := range list.items {
			if *list.into == nil {
				*list.into = &filters{}
			}
			if err := (*list.into).add(item, list.queues); err != nil {
				return nil, err
			}
		}
	}
	if r.responses != nil && r.publishAllow == nil {
		r.publishAllow = &filters{}
	}
	return r, nil
}

// Spec returns what the rules were made from, or nil.
func (r *Rules) Spec() *Spec {
	if r == nil {
		return nil
	}
	return r.spec
}

func (f *filters) add(item string, withQueue bool) error {
	fields := strings.Fields(item)
	if len(fields) == 0 || len(fields) > 2 || (len(fields) == 2 && !withQueue) || !subject.ValidFilter(fields[0]) {
		return fmt.Errorf("%q is not a valid subject", item)
	}
	e := f.index.Ensure(fields[0])
	if e.filter == "" {
		e.filter = fields[0]
		f.all = append(f.all, e)
	}
	if len(fields) == 1 {
		f.plain.Add(fields[0])
	}
	e.queues = append(e.queues, fields[1:]...)
	return nil
}

// includes reports whether the list has an entry for name, with no queue or with this one.
func (f *filters) includes(name []byte, queue string) bool {
	if f.plain.Matches(name) {
		return true
	}
	_, listed := f.queuesFor(name, queue)
	return listed
}

// queuesFor reports whether the entries for name have any queues, and this one. With no queue, both are false.
func (f *filters) queuesFor(name []byte, queue string) (some, listed bool) {
	if queue == "" {
		return false, false
	}
	var room [8]*entry
	for _, e := range f.index.Match(name, room[:0]) {
		some, listed = some || len(e.queues) > 0, listed || e.hasQueue(queue)
	}
	return some, listed
}

func (e *entry) hasQueue(queue string) bool {
	return slices.ContainsFunc(e.queues, func(pattern string) bool {
		return pattern == queue || (subject.HasWildcard(pattern) && subject.Covers(pattern, queue))
	})
}

// CanPublish reports whether the lists allow a message on name.
func (r *Rules) CanPublish(name []byte) bool {
	return r == nil || ((r.publishAllow == nil || r.publishAllow.plain.Matches(name)) &&
		(r.publishDeny == nil || !r.publishDeny.plain.Matches(name)))
}

// CanSubscribe reports whether a filter matches an allow entry and no deny entry.
// As in nats-server its own wildcards count as plain tokens, so "a.*" lets "a.>" pass.
func (r *Rules) CanSubscribe(filter, queue string) bool { return r.CanReceive([]byte(filter), queue) }

// MustScreen reports whether a subscription could match subjects that CanReceive refuses.
func (r *Rules) MustScreen(filter string) bool {
	return r != nil && ((r.subscribeAllow != nil && strings.HasSuffix(filter, ">")) || (r.subscribeDeny != nil &&
		slices.ContainsFunc(r.subscribeDeny.all, func(e *entry) bool { return subject.Overlap(e.filter, filter) })))
}

// CanReceive reports whether a message on name may be delivered to a subscription in queue, or in none.
func (r *Rules) CanReceive(name []byte, queue string) bool {
	return r == nil || ((r.subscribeAllow == nil || r.subscribeAllow.allows(name, queue)) &&
		(r.subscribeDeny == nil || !r.subscribeDeny.includes(name, queue)))
}

// allows is includes, except that entries which name queues for a subject rule out all other queues.
func (f *filters) allows(name []byte, queue string) bool {
	if some, listed := f.queuesFor(name, queue); some {
		return listed
	}
	return f.plain.Matches(name)
}
