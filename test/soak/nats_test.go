//go:build soak

package soak

import (
	"fmt"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/internal/testkit"
	"github.com/eider-mq/eider/test/internal/traffic"
)

// rest keeps the numbered traffic to a small share of one core.
const rest = 60 * time.Millisecond

// style is how the numbered traffic connects.
type style struct {
	name               string
	producer, consumer string // users
	tls, webSocket     bool
}

var (
	styles = []style{
		{name: "TCP", producer: "plain", consumer: "plain"},
		{name: "TLS", producer: "plain", consumer: "plain", tls: true},
		{name: "WebSocket", producer: "plain", consumer: "plain", webSocket: true},
		{name: "accounts", producer: "maker", consumer: "taker"},
	}
	bystanders = style{producer: "bystander", consumer: "bystander"}
)

// connect gives every client a name, so that no newcomer can be taken for a client that is on the move.
func (c *cluster) connect(b *broker, s style, user, name string, options ...nats.Option) (*nats.Conn, error) {
	url := "nats://" + b.client
	if s.webSocket {
		url = "ws://" + b.webSocket
	}
	if s.tls {
		options = append(options, nats.Secure(c.trust))
	}
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}) // what matters shows in the account
	return nats.Connect(url, append(options, nats.UserInfo(user, password), nats.Name(name), nats.Timeout(testkit.Patience), quiet)...)
}

// startTraffic spreads new clients over some brokers. Their records go with t, which bounds the soak's own memory.
func (c *cluster) startTraffic(t *testing.T, at []*broker, s style, options ...nats.Option) *traffic.Traffic {
	turn := c.generation
	return traffic.StartPaced(t, func(consumer bool) *nats.Conn {
		user := s.producer
		if turn++; consumer {
			user = s.consumer
		}
		conn, err := c.connect(at[turn%len(at)], s, user, t.Name(), options...)
		testkit.Check(t, err)
		return conn
	}, rest)
}

// gather connects idle clients to one broker, which gives rebalancing something to do.
func (c *cluster) gather(t *testing.T, b *broker, count int) {
	for i := range count {
		conn, err := c.connect(b, style{}, "app", fmt.Sprint(t.Name(), " idle"))
		testkit.Check(t, err)
		t.Cleanup(conn.Close)
		_, err = conn.SubscribeSync(fmt.Sprint("idle.", i))
		testkit.Check(t, err)
	}
}

// lateRedial lets the last messages of a killed broker be read before its publishers go on
// elsewhere. Order is promised on one route only, so without it a busy machine could swap them.
type lateRedial struct{ armed atomic.Bool }

func (d *lateRedial) Dial(network, address string) (net.Conn, error) {
	if d.armed.Load() {
		time.Sleep(250 * time.Millisecond)
	}
	return net.DialTimeout(network, address, testkit.Patience)
}

// finish ends numbered traffic, and fails the test unless it was delivered as promised.
func finish(t *testing.T, what string, tr *traffic.Traffic, total *traffic.Account) {
	t.Helper()
	account := tr.Finish(testkit.Patience)
	if total.Add(account); account.Faults() > 0 || account.Delivered == 0 || account.Requests == 0 {
		t.Errorf("NATS %s: %+v", what, account)
	}
}
