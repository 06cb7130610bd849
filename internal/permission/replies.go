package permission

import (
	"cmp"
	"sync"
	"time"

	"github.com/eider-mq/eider/internal/expiring"
)

const (
	defaultResponses    = 1
	defaultResponseTime = 2 * time.Minute
	forever             = 100 * 365 * 24 * time.Hour
	// repliesLimit bounds one connection's unanswered requests, at about 40,000. The oldest go first.
	repliesLimit = 8 << 20
)

// Replies is the reply subjects that one connection may publish to, because it received their requests.
type Replies struct {
	mu   sync.Mutex
	left *expiring.Table[int] // negative for no limit
}

// AllowsResponses reports whether deliveries must be passed to Replies.Note.
func (r *Rules) AllowsResponses() bool { return r != nil && r.responses != nil }

// Note records the reply subject of a request that is being delivered.
func (p *Replies) Note(rules *Rules, reply []byte) {
	if rules.CanPublish(reply) {
		return
	}
	life := cmp.Or(rules.responses.Expires, defaultResponseTime)
	if life < 0 {
		life = forever
	}
	p.Add(string(reply), cmp.Or(rules.responses.Max, defaultResponses), life)
}

// Add allows a number of responses on reply, or any number if that is negative.
func (p *Replies) Add(reply string, left int, life time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.left == nil {
		p.left = expiring.New[int](repliesLimit)
	}
	p.left.Put(reply, left, 0, life)
}

// Each calls visit with what is still allowed, in the terms of Add.
func (p *Replies) Each(visit func(reply string, left int, life time.Duration)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.left != nil {
		for e := range p.left.NewestFirst() {
			visit(e.Key, e.Value, e.Life)
		}
	}
}

// Clear forgets them all.
func (p *Replies) Clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.left = nil
}

// Take uses up one response on reply, and reports whether there was one left.
func (p *Replies) Take(reply []byte) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.left != nil && p.left.Use(reply, func(left *int) bool {
		*left--
		return *left != 0
	})
}
