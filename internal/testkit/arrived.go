package testkit

import (
	"testing"

	"github.com/nats-io/nats.go"
)

// Arrived takes the messages that are waiting for sub.
func Arrived(t testing.TB, sub *nats.Subscription) (messages []*nats.Msg) {
	t.Helper()
	count, _, err := sub.Pending()
	Check(t, err)
	for range count {
		m, err := sub.NextMsg(Patience)
		Check(t, err)
		messages = append(messages, m)
	}
	return messages
}
