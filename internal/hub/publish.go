package hub

import (
	"math/bits"
	"slices"
	"strings"

	"github.com/eider-mq/eider/internal/wire"
)

// audience narrows who may get a message.
type audience struct {
	// except is a publisher that asked not to get its own messages.
	except *endpoint
	// A routed message is for local subscribers only, and of the queue groups
	// only for those named in queues.
	routed bool
	queues []byte
}

// publish stages m for every plain subscription that matches, and for one
// member of each queue group. It reports whether there were any.
func (b *Batch) publish(account *Account, m *wire.Message, who audience) bool {
	b.enterFence()
	b.matches = account.index.Match(m.Subject, b.matches[:0])
	before, copied, withGroups := b.deliveries, copiedSize(m), 0
	for _, in := range b.matches {
		seats := in.plain.scan()
		for i := range seats {
			sub := seats[i].Load()
			if sub == nil || sub.to == who.except || (who.routed && sub.to.isPeer()) {
				continue
			}
			if sub.limit.Load() == unlimited || sub.claim() {
				b.stage(sub, copied)
			}
		}
		if in.groups.current.Load() != nil {
			withGroups++
		}
	}
	if withGroups > 0 {
		b.stageGroups(&who, copied, withGroups > 1)
	}
	return b.keep(account, m, b.deliveries-before)
}

// answer stages m for one plain subscription of one endpoint.
func (b *Batch) answer(account *Account, m *wire.Message, to *endpoint) {
	b.enterFence()
	b.matches = account.index.Match(m.Subject, b.matches[:0])
	for _, in := range b.matches {
		seats := in.plain.scan()
		for i := range seats {
			if sub := seats[i].Load(); sub != nil && sub.to == to && (sub.limit.Load() == unlimited || sub.claim()) {
				b.stage(sub, copiedSize(m))
				b.keep(account, m, 1)
				return
			}
		}
	}
}

func (b *Batch) enterFence() {
	if b.inFlight == nil {
		b.inFlight = b.hub.fence.enter(b.shard)
	}
}

// keep adds m to the batch if it was staged for anyone, and reports whether it was.
func (b *Batch) keep(account *Account, m *wire.Message, deliveries int) bool {
	if deliveries == 0 {
		return false
	}
	b.messages = extend(b.messages)
	kept := &b.messages[len(b.messages)-1]
	kept.Set(m)
	kept.account = account
	b.stagedBytes += deliveries * m.FrameSize()
	if b.deliveries >= maxDeliveries || b.stagedBytes >= maxStaged {
		b.flush()
	}
	return true
}

// stageGroups picks a member of each queue group among the matches. Groups of
// one name under several filters are one group.
func (b *Batch) stageGroups(who *audience, copied int, severalFilters bool) {
	groups := b.groups[:0]
	for _, in := range b.matches {
		seats := in.groups.scan()
		for i := range seats {
			if g := seats[i].Load(); g != nil && (!who.routed || isListed(who.queues, g.name)) {
				groups = append(groups, g)
			}
		}
	}
	b.groups = groups
	if severalFilters {
		slices.SortFunc(groups, func(x, y *group) int { return strings.Compare(x.name, y.name) })
	}
	for len(groups) > 0 {
		n := 1
		for n < len(groups) && groups[n].name == groups[0].name {
			n++
		}
		if sub := b.pick(groups[:n], who); sub != nil {
			b.stage(sub, copied)
		}
		groups = groups[n:]
	}
}

func isListed(queues []byte, name string) bool {
	for {
		queue, rest := wire.NextField(queues)
		if len(queue) == 0 || string(queue) == name {
			return len(queue) > 0
		}
		queues = rest
	}
}

// pick claims a member of a queue group, evenly among local members and those
// that peers stand for. It returns nil if none can take the message.
func (b *Batch) pick(parts []*group, who *audience) *subscription {
	// A draw can land on an empty seat. Drawing again keeps the shares even,
	// where moving on to the next seat would not.
	const draws = 8
	for range draws {
		if sub := b.draw(parts, who.routed); sub != nil && who.claim(sub) {
			return sub
		}
	}
	for _, g := range parts {
		if sub := who.claimAny(&g.local); sub != nil {
			return sub
		}
		if sub := who.claimAny(&g.remote); sub != nil {
			return sub
		}
	}
	return nil
}

// draw returns the holder of a random seat, which may be nil.
func (b *Batch) draw(parts []*group, localOnly bool) *subscription {
	total := 0
	for _, g := range parts {
		total += len(g.local.scan())
		if remote := g.remote.scan(); !localOnly {
			for i := range remote {
				total += remote[i].Load().seatCount()
			}
		}
	}
	scaled, _ := bits.Mul64(b.random.Uint64(), uint64(total))
	seat := int(scaled)
	for _, g := range parts {
		local := g.local.scan()
		if seat < len(local) {
			return local[seat].Load()
		}
		seat -= len(local)
		if remote := g.remote.scan(); !localOnly {
			for i := range remote {
				sub := remote[i].Load()
				if seat -= sub.seatCount(); seat < 0 {
					return sub
				}
			}
		}
	}
	return nil
}

// seatCount is how many members a peer's subscription stands for.
func (s *subscription) seatCount() int {
	if s == nil {
		return 0
	}
	return int(s.weight.Load())
}

func (who *audience) claim(member *subscription) bool {
	to := member.to
	if to == who.except || to.gone.Load() {
		return false
	}
	if to.isPeer() {
		return !who.routed
	}
	return member.claim()
}

func (who *audience) claimAny(members *roster[subscription, *subscription]) *subscription {
	seats := members.scan()
	for i := range seats {
		if sub := seats[i].Load(); sub != nil && who.claim(sub) {
			return sub
		}
	}
	return nil
}
