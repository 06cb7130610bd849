package hub

import (
	"slices"

	"github.com/eider-mq/eider/internal/subject"
	"github.com/eider-mq/eider/internal/wire"
)

// shadow marks a subscription that stands, in an exporting account, for one in
// the importing account. So a stream crosses routes under its exporter's name,
// and is renamed by the subscriber's broker, as in nats-server.
type shadow struct {
	of      *subscription
	account *Account
	rename  *subject.Transform
}

// castShadows gives sub a shadow for each stream import that it overlaps, and no
// others. Those that it already has stay, so they miss nothing. The caller holds c.mu.
func (c *Client) castShadows(b *Batch, sub *subscription) {
	stale := c.shadows[sub]
	var shadows []*subscription
	if r := c.account.routing.Load(); r != nil {
		for _, s := range r.streams {
			local, overlaps := subject.Intersect(s.back.Filter(), sub.interest.filter)
			if !overlaps {
				continue
			}
			i := slices.IndexFunc(stale, func(old *subscription) bool {
				return old.shadow.account == s.from && old.shadow.rename.String() == s.rename.String()
			})
			if i >= 0 {
				shadows = append(shadows, stale[i])
				stale = slices.Delete(stale, i, i+1)
				continue
			}
			cast := newSubscription(sub.to, sub.sid)
			cast.shadow = &shadow{of: sub, account: s.from, rename: s.rename}
			cast.screened.Store(true)
			cast.standby.Store(sub.standby.Load())
			s.from.add(cast, string(s.back.Append(nil, []byte(local))), sub.queue(), b)
			shadows = append(shadows, cast)
		}
	}
	removeShadows(b, stale)
	switch {
	case len(shadows) == 0:
		delete(c.shadows, sub)
	case c.shadows == nil:
		c.shadows = map[*subscription][]*subscription{sub: shadows}
	default:
		c.shadows[sub] = shadows
	}
}

func removeShadows(b *Batch, shadows []*subscription) {
	for _, cast := range shadows {
		cast.shadow.account.remove(cast, b)
	}
}

// asSeenBy returns m under the name that the importer knows. It is valid until the next call.
func (b *Batch) asSeenBy(s *shadow, m *wire.Message) *wire.Message {
	name := s.rename.Append(b.renamed.Subject[:0], m.Subject)
	b.renamed.Set(m)
	b.renamed.Subject = name
	return &b.renamed
}
