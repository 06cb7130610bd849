// Package hub holds the accounts and their subscriptions, and delivers each
// message to the outboxes of the clients and peers that want it.
package hub

import (
	"sync"
	"sync/atomic"

	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/socket"
)

// DefaultAccount is the account of clients that are given no other.
const DefaultAccount = "$G"

// Hub is where clients and routes meet.
type Hub struct {
	accounts map[string]*Account
	lastID   atomic.Uint32
	fence    fence
	batches  sync.Pool
}

// New returns a hub with only the default account.
func New() *Hub {
	h := &Hub{accounts: map[string]*Account{DefaultAccount: newAccount(DefaultAccount)}}
	h.batches.New = func() any { return newBatch(h) }
	return h
}

// Account returns the named account, or nil.
func (h *Hub) Account(name string) *Account { return h.accounts[name] }

// Processor acts on a connection's input.
type Processor interface {
	// Process handles the complete operations at the start of data. It returns
	// their size, and the least that the next one takes. It must not block.
	Process(b *Batch, data []byte) (consumed, need int, err error)
}

// Pump passes each read of in to p as one batch, until either fails.
func (h *Hub) Pump(in *socket.Reader, p Processor) error {
	for need := 1; ; {
		data, source, err := in.Fill(need)
		if err != nil {
			return err
		}
		b := h.begin(source)
		var consumed int
		consumed, need, err = p.Process(b, data)
		b.end()
		in.Consume(consumed)
		if err != nil {
			return err
		}
	}
}

// Fence waits until every message that is now being delivered has reached its
// outboxes. The caller must have committed its own batch.
func (h *Hub) Fence() { h.fence.wait() }

// endpoint is what delivery needs to know of a client or a peer.
type endpoint struct {
	id      uint32
	headers atomic.Bool
	gone    atomic.Bool
	out     *outbox.Outbox
	client  *Client // nil for a peer
}

// Reply queues text for the connection, after everything that was published in b so far.
func (e *endpoint) Reply(b *Batch, text string) {
	b.Commit()
	e.out.Queue(text)
	b.destinationOf(e).added += len(text)
}

func (e *endpoint) isPeer() bool { return e.client == nil }
