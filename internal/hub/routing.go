package hub

import (
	"bytes"
	"math/rand/v2"
	"time"

	"github.com/eider-mq/eider/internal/subject"
	"github.com/eider-mq/eider/internal/wire"
)

// Routing says how an account's subjects are renamed, and what it takes from other accounts.
type Routing struct {
	Mappings []Mapping
	Streams  []StreamImport
	Services []ServiceImport
}

// Mapping renames what clients publish on a filter. Of several that match, the first is used.
type Mapping struct {
	Filter string
	// Choices have weights in percent. What they leave of 100 is dropped.
	Choices []Choice
}

// Choice is one outcome of a mapping. Without To, the subject stays as it is.
type Choice struct {
	Weight int
	To     *subject.Transform
}

// StreamImport lets subscribers receive another account's messages.
type StreamImport struct {
	From string
	// Rename goes from the exporter's subjects to ours, and comes from subject.NewRenaming.
	Rename *subject.Transform
}

// ServiceImport passes requests to another account, and their responses back.
type ServiceImport struct {
	From string
	// Rename goes from our subjects to the exporter's.
	Rename *subject.Transform
	// Window is how long a request can be answered.
	Window    time.Duration
	Responses Responses
	// Share tells the service who is asking, and not only from which account.
	Share bool
}

// Responses says how many responses a request can have.
type Responses int

// A request has one response, any number, or any number up to an empty one.
const (
	Single Responses = iota
	Streamed
	Chunked
)

// routing is a Routing made ready for use. It never changes.
type routing struct {
	mappings subject.Index[rankedMapping]
	services subject.Index[[]service]
	streams  []stream

	mappingStarts, serviceStarts starts
}

// starts is the first bytes of some filters, which rules out most subjects with no search.
type starts [256]bool

func (s *starts) add(filter string) {
	for c := range s {
		s[c] = s[c] || filter[0] == byte(c) || filter[0] == '*' || filter[0] == '>'
	}
}

func (s *starts) has(subject []byte) bool { return len(subject) > 0 && s[subject[0]] }

type rankedMapping struct {
	rank int // from 1
	Mapping
}

type stream struct {
	from         *Account
	rename, back *subject.Transform
}

type service struct {
	ServiceImport
	exporter *Account
}

// SetRouting replaces the routing of all accounts. Subscriptions that exist
// follow the new stream imports once their client is given to Client.Restrict.
func (h *Hub) SetRouting(byAccount map[string]Routing) {
	next := map[*Account]*routing{}
	for name, r := range byAccount {
		if len(r.Mappings)+len(r.Streams)+len(r.Services) > 0 {
			next[h.Account(name)] = h.prepare(&r)
		}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, account := range h.accounts {
		account.routing.Store(next[account])
	}
}

func (h *Hub) prepare(spec *Routing) *routing {
	r := &routing{}
	for i, m := range spec.Mappings {
		r.mappingStarts.add(m.Filter)
		*r.mappings.Ensure(m.Filter) = rankedMapping{i + 1, m}
	}
	for _, s := range spec.Streams {
		r.streams = append(r.streams, stream{h.Account(s.From), s.Rename, s.Rename.Inverse()})
	}
	for _, s := range spec.Services {
		r.serviceStarts.add(s.Rename.Filter())
		list := r.services.Ensure(s.Rename.Filter())
		*list = append(*list, service{s, h.Account(s.From)})
	}
	return r
}

// Map applies the account's mappings to m. It reports false if m is to be dropped.
func (c *Client) Map(b *Batch, m *wire.Message) bool {
	r := c.account.routing.Load()
	return r == nil || !r.mappingStarts.has(m.Subject) || r.applyMapping(b, m)
}

func (r *routing) applyMapping(b *Batch, m *wire.Message) bool {
	var room [4]*rankedMapping
	var first *rankedMapping
	for _, mapping := range r.mappings.Match(m.Subject, room[:0]) {
		if first == nil || mapping.rank < first.rank {
			first = mapping
		}
	}
	// A ">" in a published subject is a plain token, but nats-server does not map it as one.
	if first == nil || (bytes.IndexByte(m.Subject, '>') >= 0 && !subject.Covers(first.Filter, string(m.Subject))) {
		return true
	}
	draw := rand.N(100)
	for _, choice := range first.Choices {
		if draw -= choice.Weight; draw < 0 {
			if choice.To != nil {
				m.Subject = b.rename(choice.To, m.Subject)
			}
			return true
		}
	}
	return false
}

// rename returns a new subject that lasts until the batch ends.
func (b *Batch) rename(transform *subject.Transform, name []byte) []byte {
	start := len(b.made)
	b.made = transform.Append(b.made, name)
	return b.made[start:len(b.made):len(b.made)]
}
