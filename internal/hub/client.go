package hub

import (
	"errors"
	"sync"

	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/subject"
	"github.com/eider-mq/eider/internal/wire"
)

// ErrInvalidFilter is returned for a subscription whose subject is malformed.
var ErrInvalidFilter = errors.New("invalid subject")

// Client is a client connection's presence in the hub. Its methods are for the
// connection's reader, and take the batch that the reader has open.
type Client struct {
	endpoint
	hub     *Hub
	account *Account
	// noEcho is the client's own endpoint if it must not get its own messages.
	noEcho *endpoint
	// leftGroup says that messages for a queue member that has unsubscribed may be on their way.
	leftGroup bool

	// mu guards subs, since the publisher that reaches a subscription's limit
	// ends it. It is taken before the account's lock.
	mu   sync.Mutex
	subs map[string]*subscription
}

// NewClient returns a client in account that receives through out.
func (h *Hub) NewClient(account *Account, out *outbox.Outbox) *Client {
	c := &Client{hub: h, account: account, subs: map[string]*subscription{}}
	c.id, c.out, c.client = h.lastID.Add(1), out, c
	return c
}

// Configure sets whether the client gets its own messages, and whether it takes headers.
func (c *Client) Configure(echo, headers bool) {
	c.noEcho = &c.endpoint
	if echo {
		c.noEcho = nil
	}
	c.headers.Store(headers)
}

// Publish stages m for its subscribers, and reports whether there were any.
func (c *Client) Publish(b *Batch, m *wire.Message) bool {
	return b.publish(c.account, m, audience{except: c.noEcho})
}

// AnswerNoResponders stages the "no responders" status for a request, for one of
// the client's own plain subscriptions to the reply subject, if it has any.
func (c *Client) AnswerNoResponders(b *Batch, request *wire.Message) {
	status := wire.NoResponders(request)
	b.answer(c.account, &status, &c.endpoint)
}

// Subscribe adds a subscription. If sid is in use, the first subscription stands.
func (c *Client) Subscribe(b *Batch, filter, queue, sid string) error {
	if !subject.ValidFilter(filter) {
		return ErrInvalidFilter
	}
	b.Commit() // ends any subscription that has just reached its limit, which frees its sid
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.subs[sid] == nil {
		sub := newSubscription(&c.endpoint, sid)
		c.subs[sid] = sub
		c.account.add(sub, filter, queue, b)
	}
	return nil
}

// Unsubscribe ends a subscription once it has had limit messages since its start.
func (c *Client) Unsubscribe(b *Batch, sid []byte, limit int) {
	b.Commit()
	c.mu.Lock()
	defer c.mu.Unlock()
	sub := c.subs[string(sid)]
	if sub == nil || (limit > 0 && c.setLimit(sub, int64(limit))) {
		return
	}
	c.leftGroup = c.leftGroup || sub.group != nil
	c.end(b, sub)
}

// setLimit reports whether the subscription has any of the limit left.
func (c *Client) setLimit(sub *subscription, limit int64) bool {
	c.out.Lock()
	defer c.out.Unlock()
	if sub.group == nil && sub.limit.Load() == unlimited {
		sub.claimed.Store(sub.delivered)
	}
	sub.limit.Store(limit)
	return sub.claimed.Load() < limit
}

// Settle returns when the client's outbox has all that was published in b and
// all that its ended subscriptions will ever get. A PONG must follow this: a
// client that is draining takes the PONG to mean that no more work is coming.
func (c *Client) Settle(b *Batch) {
	b.Commit()
	if c.leftGroup {
		c.leftGroup = false
		c.hub.Fence()
	}
}

// UnsubscribeAll ends every subscription.
func (c *Client) UnsubscribeAll(b *Batch) {
	b.Commit()
	// Taken all at once, so that no publisher waits on the lock while they end.
	c.mu.Lock()
	subs := c.subs
	c.subs = map[string]*subscription{}
	c.mu.Unlock()
	for _, sub := range subs {
		sub.limit.Store(0)
		c.account.remove(sub, b)
	}
}

// Close takes the client out of the hub.
func (c *Client) Close() {
	c.gone.Store(true)
	b := c.hub.begin(nil)
	c.UnsubscribeAll(b)
	b.end()
}

// expire ends a subscription that reached its limit, unless it has ended already.
func (c *Client) expire(b *Batch, sub *subscription) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.subs[sub.sid] == sub {
		c.end(b, sub)
	}
}

func (c *Client) end(b *Batch, sub *subscription) {
	delete(c.subs, sub.sid)
	sub.limit.Store(0)
	c.account.remove(sub, b)
}
