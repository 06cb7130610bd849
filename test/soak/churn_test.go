//go:build soak

package soak

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nsqio/go-nsq"

	"github.com/eider-mq/eider/internal/testkit"
)

// activity is something that is done again and again, all through a round.
type activity struct {
	name string
	rest time.Duration
	at   []*broker // one of which is picked each time
	do   func(*broker, *rand.Rand) error
}

// errExcused is a failure that a move or a reload explains.
var errExcused = errors.New("the client was interrupted")

func activities(t *testing.T, c *cluster, q *queues) []activity {
	anchor, resident := c.brokers[:1], c.resident(t, "resident")
	// The anchor gets most, since only it can show a leak.
	mostlyAnchor := append([]*broker{c.anchor(), c.anchor(), c.anchor()}, c.brokers...)
	all := []activity{
		{"visit", 100 * time.Millisecond, mostlyAnchor, c.visit},
		{"subscribe", 100 * time.Millisecond, anchor, func(_ *broker, random *rand.Rand) error { return exercise(resident, random) }},
		{"hang up", 100 * time.Millisecond, mostlyAnchor, hangUp},
		{"monitor", 200 * time.Millisecond, mostlyAnchor, monitor},
		{"ask the system account", time.Second, mostlyAnchor, c.askSystem},
		{"be a guest", time.Second, anchor, c.guest},
		{"publish over the bridge", 200 * time.Millisecond, anchor, q.publishOverBridge},
		{"tail an ephemeral channel", time.Second, mostlyAnchor, q.tail},
		{"use an ephemeral topic", time.Second, anchor, q.scratch},
	}
	for _, b := range c.brokers {
		all = append(all, activity{"publish at " + b.name, 50 * time.Millisecond, []*broker{b}, q.publish})
	}
	return all
}

// startChurn runs the activities until stop. The anchor is always up, so a failure there fails the test.
func (c *cluster) startChurn(t *testing.T, all []activity, seeds *rand.Rand) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	for _, a := range all {
		random := rand.New(rand.NewPCG(seeds.Uint64(), 0))
		running.Go(func() {
			var worked bool
			var err error
			for ; ctx.Err() == nil; time.Sleep(a.rest) {
				b := a.at[random.IntN(len(a.at))]
				if err = a.do(b, random); err == nil {
					worked = true
				} else if b == c.anchor() && !errors.Is(err, errExcused) {
					t.Errorf("cannot %s: %v", a.name, err)
					return
				}
			}
			if !worked {
				t.Errorf("could never %s: %v", a.name, err)
			}
		})
	}
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return stop
}

// residents counts the calls of resident.
const residents = 2

// resident connects a client that stays at the anchor for the whole run, so that a leak within one connection shows.
func (c *cluster) resident(t *testing.T, name string) *nats.Conn {
	conn, err := c.connect(c.anchor(), style{}, "app", name, nats.IgnoreDiscoveredServers(), nats.ReconnectWait(50*time.Millisecond))
	testkit.Check(t, err)
	t.Cleanup(conn.Close)
	return conn
}

// unlessMoved excuses a failure during which the connection ended, since a client then drops what it has not sent.
func unlessMoved(conn *nats.Conn, do func() error) error {
	before, connected := conn.Stats().Reconnects, conn.IsConnected()
	err := do()
	if err != nil && (!connected || !conn.IsConnected() || conn.Stats().Reconnects != before) {
		return errors.Join(errExcused, err)
	}
	return err
}

func (c *cluster) visit(b *broker, random *rand.Rand) error {
	conn, err := c.connect(b, styles[random.IntN(len(styles))], "app", newName(), nats.Compression(random.IntN(4) == 0))
	if err != nil {
		return err
	}
	defer conn.Close()
	// These are left for the broker to clean up.
	_, plainErr := conn.SubscribeSync("left." + newName() + ".>")
	_, queueErr := conn.QueueSubscribeSync("left.*", newName())
	return errors.Join(plainErr, queueErr, exercise(conn, random))
}

// exercise subscribes, sends itself a message and unsubscribes. Every name is new, so that whatever is kept by name grows.
func exercise(conn *nats.Conn, random *rand.Rand) error {
	return unlessMoved(conn, func() error {
		prefix := "churn." + newName()
		var subs []*nats.Subscription
		defer func() {
			for _, sub := range subs {
				_ = sub.Unsubscribe() // one that stays shows in the anchor's count
			}
		}()
		for _, s := range [][2]string{{prefix + ".a", ""}, {prefix + ".*", ""}, {prefix + ".>", newName()}} {
			sub, err := conn.QueueSubscribeSync(s[0], s[1])
			if err != nil {
				return err
			}
			subs = append(subs, sub)
		}
		m := &nats.Msg{Subject: prefix + ".a", Header: nats.Header{"Soak": {"1"}}, Data: make([]byte, 1<<random.IntN(18))}
		if err := errors.Join(conn.PublishMsg(m), conn.Flush()); err != nil {
			return err
		}
		for _, sub := range subs {
			if _, err := sub.NextMsg(testkit.Patience); err != nil {
				return fmt.Errorf("waiting on %s: %w", sub.Subject, err)
			}
		}
		return nil
	})
}

// guest logs in to the account that each reload replaces.
func (c *cluster) guest(b *broker, random *rand.Rand) error {
	conn, err := c.connect(b, style{}, "guest", newName(), nats.NoReconnect())
	if err != nil {
		return errors.Join(errExcused, err)
	}
	defer conn.Close()
	return exercise(conn, random)
}

func (c *cluster) askSystem(b *broker, random *rand.Rand) error {
	conn, err := c.connect(b, style{}, "sys", newName())
	if err != nil {
		return err
	}
	defer conn.Close()
	return unlessMoved(conn, func() error {
		_, eventsErr := conn.SubscribeSync("$SYS.ACCOUNT.*.*")
		_, err := conn.Request("$SYS.REQ.SERVER.PING."+pick(random, "STATSZ", "VARZ", "CONNZ", "SUBSZ"), nil, testkit.Patience)
		return errors.Join(eventsErr, err)
	})
}

// hangUp leaves a connection at an awkward point, with a FIN or a reset.
func hangUp(b *broker, random *rand.Rand) error {
	type visit struct{ address, text string }
	v := pick(random,
		visit{b.client, ""},
		visit{b.client, "CONNECT {\"user\":\"app\",\"pass\":\"wrong\"}\r\nPING\r\n"},
		visit{b.client, fmt.Sprintf("CONNECT {\"name\":%q}\r\nSUB half.%[1]s 1\r\nPUB half 100000\r\nhalf", newName())},
		visit{b.webSocket, "GET / HTTP/1.1\r\n"},
		visit{b.monitor, "GET /varz HTTP/1.1\r\n"},
		visit{b.nsq, "  V2PUB " + topic + "\n" + testkit.Sized(strings.Repeat("x", 300<<10))[:100]},
		// What this consumer takes and never finishes must reach the lasting one.
		visit{b.nsq, "  V2SUB " + topic + " " + pick(random, lastingChannels...) + "\nRDY 5\n"},
	)
	conn, err := net.DialTimeout("tcp", v.address, testkit.Patience)
	if err != nil {
		return err
	}
	defer conn.Close()
	if _, err := io.WriteString(conn, v.text); err != nil {
		return err
	}
	_ = conn.SetReadDeadline(time.Now().Add(50 * time.Millisecond))
	_, _ = io.Copy(io.Discard, conn) // either side may end it
	if random.IntN(2) == 0 {
		_ = conn.(*net.TCPConn).SetLinger(0)
	}
	return nil
}

func monitor(b *broker, random *rand.Rand) error {
	if random.IntN(4) == 0 {
		_, err := get(b.nsqHTTP, pick(random, "/stats?format=json", "/stats", "/nodes", "/topics", "/ping"))
		return err
	}
	_, err := get(b.monitor, pick(random, "/", "/varz", "/connz?subs=detail&state=all", "/routez", "/subsz?subs=1", "/accstatz", "/clusterz", "/metrics", "/healthz"))
	return err
}

// tail publishes too, since the other publishers may have stopped for the end of the round.
func (q *queues) tail(b *broker, random *rand.Rand) error {
	return receiveOne(b, topic, func() error { return q.publish(b, random) })
}

func (q *queues) scratch(b *broker, _ *rand.Rand) error {
	name := newName() + "#ephemeral"
	return receiveOne(b, name, func() error { return q.producers[b].Publish(name, []byte("scratch")) })
}

// receiveOne publishes until a new ephemeral channel delivers a message, and leaves it.
func receiveOne(b *broker, topic string, publish func() error) error {
	var arrived atomic.Bool
	consumer, err := newConsumer(topic, newName()+"#ephemeral", nsqConfig(), func(*nsq.Message) error { arrived.Store(true); return nil })
	if err != nil {
		return err
	}
	defer consumer.Stop()
	if err := consumer.ConnectToNSQD(b.nsq); err != nil {
		return err
	}
	// A broker that has closed the consumer for its drain may still take publishes.
	closed := func() bool { return consumer.Stats().Connections == 0 }
	poll(testkit.Patience, func() bool {
		if !arrived.Load() {
			err = publish()
		}
		return arrived.Load() || err != nil || closed()
	})
	if !arrived.Load() {
		return errors.Join(errors.New("no message came"), err)
	}
	return err
}

func pick[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

// newName returns a name that was never used before.
func newName() string { return strconv.FormatUint(rand.Uint64(), 36) }
