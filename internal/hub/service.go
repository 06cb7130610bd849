package hub

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/internal/expiring"
	"github.com/eider-mq/eider/internal/wire"
)

const (
	// ReplyPrefix starts the reply subjects of requests that cross accounts.
	ReplyPrefix = "_R_."
	// RequestInfoHeader tells a service who is asking. Whatever the requester put there is replaced.
	RequestInfoHeader = "Nats-Request-Info"

	// maxForwards bounds the imports that one request passes. A cycle of them could multiply it without end.
	maxForwards = 64

	replyShards = 16
	// repliesLimit bounds an exporting account's unanswered requests, at about 250,000. The oldest go first.
	repliesLimit = 64 << 20
	nameLength   = 6
)

// replyTable is the requests that this broker passed into one account.
type replyTable struct {
	prefix     string
	overflowed atomic.Bool
	shards     [replyShards]struct {
		mu      sync.Mutex
		pending *expiring.Table[pendingReply]
	}
}

// pendingReply is where the response to a request goes.
type pendingReply struct {
	account   *Account
	subject   []byte
	window    time.Duration
	responses Responses
}

// AwaitsResponses reports whether a request that was passed to another account
// within the given time is unanswered. Its response can come through this broker only.
func (h *Hub) AwaitsResponses(within time.Duration) (waiting bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, account := range h.accounts {
		table := account.replies.Load()
		for i := 0; table != nil && i < replyShards; i++ {
			shard := &table.shards[i]
			shard.mu.Lock()
			for e := range shard.pending.NewestFirst() {
				// Nothing marks the end of a stream of responses, so one is not waited for.
				if recent := e.Value.window-e.Life < within; !recent || e.Value.responses != Streamed {
					waiting = waiting || recent
					break
				}
			}
			shard.mu.Unlock()
		}
	}
	return waiting
}

// request passes m on to the services that account imports under its subject,
// and reports whether anyone got it. chain is the imports that m came through.
func (b *Batch) request(from *Client, account *Account, m wire.Message, chain []*service) (delivered bool) {
	r := account.routing.Load()
	if r == nil {
		return false
	}
	var room [4]*[]service
	for _, list := range r.services.Match(m.Subject, room[:0]) {
		for i := range *list {
			if s := &(*list)[i]; b.forwardsLeft > 0 && !slices.Contains(chain, s) {
				b.forwardsLeft--
				delivered = b.forward(from, account, m, append(chain[:len(chain):len(chain)], s)) || delivered
			}
		}
	}
	return delivered
}

// forward passes m through the last import of chain.
func (b *Batch) forward(from *Client, account *Account, m wire.Message, chain []*service) bool {
	s := chain[len(chain)-1]
	via := ""
	if len(chain) > 1 {
		via = account.name
	}
	m = wire.WithHeader(&m, RequestInfoHeader, from.requester.RequestInfo(chain[0].Share, via))
	next := wire.Message{Subject: b.rename(s.Rename, m.Subject), Body: m.Body, HeaderLen: m.HeaderLen}
	if r := s.exporter.routing.Load(); r != nil && !r.applyMapping(b, &next) {
		return false
	}
	if len(m.Reply) > 0 {
		next.Reply = b.expectReply(s.exporter, pendingReply{account, slices.Clone(m.Reply), s.Window, s.Responses})
	}
	delivered := b.publish(s.exporter, &next, audience{})
	delivered = b.request(from, s.exporter, next, chain) || delivered
	if !delivered && len(next.Reply) > 0 {
		s.exporter.replies.Load().use(next.Reply, func(*pendingReply) bool { return false })
	}
	return delivered
}

// expectReply returns a subject in account whose messages go where p says.
func (b *Batch) expectReply(account *Account, p pendingReply) []byte {
	account.openReplies.Do(func() {
		table := &replyTable{prefix: string(appendName([]byte(ReplyPrefix))) + "."}
		for i := range table.shards {
			table.shards[i].pending = expiring.New[pendingReply](repliesLimit / replyShards)
		}
		account.replies.Store(table)
		sub := newSubscription(&b.hub.replyDesk, "")
		sub.screened.Store(true)
		account.add(sub, table.prefix+">", "", b)
	})
	table := account.replies.Load()
	reply := appendName([]byte(table.prefix))
	shard := &table.shards[reply[len(reply)-1]%replyShards]
	shard.mu.Lock()
	evicted := shard.pending.Put(string(reply), p, len(p.subject), p.window)
	shard.mu.Unlock()
	if evicted > 0 && p.responses == Single && !table.overflowed.Swap(true) {
		b.hub.log.Warn("Too many unanswered requests to exported services; the oldest can no longer be answered", "account", account.name)
	}
	return reply
}

func appendName(dst []byte) []byte {
	const letters = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	for range nameLength {
		dst = append(dst, letters[rand.N(len(letters))])
	}
	return dst
}

func (t *replyTable) use(reply []byte, use func(*pendingReply) (keep bool)) bool {
	shard := &t.shards[reply[len(reply)-1]%replyShards]
	shard.mu.Lock()
	defer shard.mu.Unlock()
	return shard.pending.Use(reply, use)
}

func (r Responses) goOnAfter(m *wire.Message) bool {
	return r == Streamed || (r == Chunked && len(m.Body) > m.HeaderLen)
}

// respond passes a response back to the account that asked, and reports whether anyone got it.
func (b *Batch) respond(account *Account, m wire.Message) bool {
	var p pendingReply
	if !account.replies.Load().use(m.Subject, func(found *pendingReply) bool { p = *found; return p.responses.goOnAfter(&m) }) {
		return false
	}
	back := wire.Message{Subject: p.subject, Body: m.Body, HeaderLen: m.HeaderLen}
	if len(m.Reply) > 0 {
		back.Reply = b.expectReply(p.account, pendingReply{account, slices.Clone(m.Reply), p.window, Single})
	}
	return b.publish(p.account, &back, audience{})
}
