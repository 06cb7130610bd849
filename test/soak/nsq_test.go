//go:build soak

package soak

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nsqio/go-nsq"

	"github.com/eider-mq/eider/internal/testkit"
)

const (
	topic          = "orders"
	bridgedSubject = "orders.new"

	// The consumer of everywhere finds all brokers by lookup. The other two have one connection each,
	// and so borrow: atAnchor from brokers that come and go, and atMortal from the anchor.
	everywhere, atAnchor, atMortal = "everywhere", "at-anchor", "at-mortal"

	// settleLimit outlasts the default msg_timeout, after which a message in flight must come again.
	settleLimit = 90 * time.Second
)

var lastingChannels = []string{everywhere, atAnchor, atMortal}

// queues is the NSQ traffic. Its clients last for the whole run.
type queues struct {
	cluster   *cluster
	ledger    ledger
	producers map[*broker]*nsq.Producer
	bridge    *nats.Conn
}

func nsqConfig() *nsq.Config {
	config := nsq.NewConfig()
	config.DialTimeout, config.WriteTimeout = testkit.Patience, testkit.Patience
	config.LookupdPollInterval = time.Second // it is also the wait before a reconnect
	config.MaxInFlight, config.MaxAttempts = 60, 0
	return config
}

func newConsumer(topic, channel string, config *nsq.Config, handle nsq.HandlerFunc) (*nsq.Consumer, error) {
	consumer, err := nsq.NewConsumer(topic, channel, config)
	if err == nil {
		consumer.SetLogger(nil, nsq.LogLevelError)
		consumer.AddHandler(handle)
	}
	return consumer, err
}

func startQueues(t *testing.T, c *cluster) *queues {
	q := &queues{cluster: c, ledger: ledger{open: map[int]*entry{}}, producers: map[*broker]*nsq.Producer{}}
	testkit.Check(t, post(c.anchor().nsqHTTP, "/topic/create?topic="+topic, ""))
	for _, channel := range lastingChannels {
		q.act(t, "create", channel)
	}
	secure, compressed := nsqConfig(), nsqConfig()
	secure.TlsV1, secure.TlsConfig, compressed.Snappy = true, c.trust, true
	testkit.Check(t, q.consume(t, everywhere, nsqConfig()).ConnectToNSQLookupd(c.anchor().nsqHTTP))
	testkit.Check(t, q.consume(t, atAnchor, secure).ConnectToNSQD(c.anchor().nsq))
	testkit.Check(t, q.consume(t, atMortal, compressed).ConnectToNSQD(c.mortals()[0].nsq))

	for _, b := range c.brokers {
		producer, err := nsq.NewProducer(b.nsq, nsqConfig())
		testkit.Check(t, err)
		producer.SetLogger(nil, nsq.LogLevelError)
		t.Cleanup(producer.Stop)
		q.producers[b] = producer
	}
	q.bridge = c.resident(t, "bridge")
	return q
}

func (q *queues) consume(t *testing.T, channel string, config *nsq.Config) *nsq.Consumer {
	consumer, err := newConsumer(topic, channel, config, func(m *nsq.Message) error {
		finish, err := q.ledger.receive(channel, m.Body, m.Attempts)
		if err != nil {
			t.Errorf("NSQ channel %s: %v", channel, err)
		}
		if !finish {
			m.RequeueWithoutBackoff(time.Duration(len(m.Body)%3) * 500 * time.Millisecond)
		}
		return nil
	})
	testkit.Check(t, err)
	t.Cleanup(func() { consumer.Stop(); <-consumer.StopChan })
	return consumer
}

// act makes, pauses or resumes a channel.
func (q *queues) act(t *testing.T, action, channel string) {
	testkit.Check(t, post(q.cluster.anchor().nsqHTTP, fmt.Sprintf("/channel/%s?topic=%s&channel=%s", action, topic, channel), ""))
}

// publish publishes in one of the ways that have an acknowledgement.
func (q *queues) publish(b *broker, random *rand.Rand) error {
	producer := q.producers[b]
	switch way := random.IntN(10); {
	case way < 2:
		return q.ledger.publish(2+random.IntN(10), 0, func(bodies [][]byte) error { return producer.MultiPublish(topic, bodies) })
	case way < 4:
		delay := time.Duration(random.IntN(2000)) * time.Millisecond
		return q.ledger.publish(1, delay, func(bodies [][]byte) error { return producer.DeferredPublish(topic, delay, bodies[0]) })
	case way < 5:
		return q.ledger.publish(1, 0, func(bodies [][]byte) error { return post(b.nsqHTTP, "/pub?topic="+topic, string(bodies[0])) })
	default:
		return q.ledger.publish(1, 0, func(bodies [][]byte) error { return producer.Publish(topic, bodies[0]) })
	}
}

func (q *queues) publishOverBridge(*broker, *rand.Rand) error {
	return unlessMoved(q.bridge, func() error {
		return q.ledger.publish(1, 0, func(bodies [][]byte) error {
			response, err := q.bridge.Request(bridgedSubject, bodies[0], testkit.Patience)
			if err == nil && string(response.Data) != "OK" {
				err = fmt.Errorf("the bridge answered %q", response.Data)
			}
			return err
		})
	})
}

// settle follows the last publish of a round. Every acknowledged message must come, and then the queues be empty.
func (q *queues) settle(t *testing.T) nsqTotals {
	if !poll(settleLimit, func() bool { return len(q.ledger.missing()) == 0 }) {
		missing := q.ledger.missing()
		for _, b := range q.cluster.brokers {
			t.Logf("%s has %+v", b.name, b.now(t).Eider.NSQ)
		}
		t.Fatalf("NSQ: %d acknowledged messages were not delivered, such as %s", len(missing), strings.Join(missing[:min(len(missing), 10)], ", "))
	}
	for _, b := range q.cluster.brokers {
		b.await(t, "have empty queues, no damage, and nothing ephemeral", func(v varz) bool {
			n := v.Eider.NSQ
			return n.Depth+n.InFlight+n.Deferred+n.Damaged == 0 && n.Topics == 1 && n.Channels == len(lastingChannels)
		})
	}
	return q.ledger.close()
}
