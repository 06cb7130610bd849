package hub

import (
	"slices"

	"github.com/eider-mq/eider/internal/wire"
)

// Tapped is a copy of a message that the broker itself subscribes to.
type Tapped struct {
	Subject, Reply  string
	Header, Payload []byte
	// Routed says that it was published at another broker.
	Routed bool
}

// Tap subscribes the broker to a valid filter, until the returned function is
// called. Peers are told of the interest. take is called by the publisher: it must not block or publish.
func (h *Hub) Tap(account, filter string, take func(Tapped)) (end func()) {
	a, sub := h.Account(account), newSubscription(&endpoint{tap: take}, "")
	sub.screened.Store(true)
	h.Do(func(b *Batch) { a.add(sub, filter, "", b) })
	return func() { h.Do(func(b *Batch) { a.remove(sub, b) }) }
}

func (b *Batch) tap(to *endpoint, m *wire.Message, routed bool) {
	body := slices.Clone(m.Body)
	to.tap(Tapped{string(m.Subject), string(m.Reply), body[:m.HeaderLen], body[m.HeaderLen:], routed})
	b.tapped = true
}

// Publish sends a message of the broker's own. It may wait for a subscriber that is behind.
func (h *Hub) Publish(account, subject, reply string, payload []byte) {
	a, m := h.Account(account), wire.Message{Subject: []byte(subject), Reply: []byte(reply), Body: payload}
	h.Do(func(b *Batch) { b.publish(a, &m, audience{}) })
}

// HasInterest reports whether anyone, here or at a peer, subscribes to subject.
func (a *Account) HasInterest(subject string) bool {
	return len(a.index.Match([]byte(subject), nil)) > 0
}
