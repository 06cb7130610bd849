package broker_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/testkit"
)

// nearAndFar runs a test with the subscribers on the publishers' broker, and then across a route.
func nearAndFar(t *testing.T, limits broker.Options, test func(t *testing.T, from, to testBroker)) {
	t.Helper()
	t.Run("local", func(t *testing.T) {
		b := start(t, limits)
		test(t, b, b)
	})
	t.Run("routed", func(t *testing.T) {
		limits.Cluster = clustered().Cluster
		from := start(t, limits)
		limits.Cluster = clustered(from.RouteURL()).Cluster
		test(t, from, start(t, limits))
	})
}

// subscribed returns a raw subscriber to "load" at to, whose interest has reached from.
func subscribed(t *testing.T, from, to testBroker) *testkit.Conn {
	t.Helper()
	c := to.raw(t)
	c.Send("SUB load 1\r\n")
	c.Sync()
	awaitInterest(t, from.stock(t), to.stock(t))
	return c
}

// flood publishes about size bytes to "load" flat out, in the background, and
// returns what a subscriber should get.
func flood(t *testing.T, b testBroker, size int) (want io.Reader) {
	t.Helper()
	begin, want := prepareFlood(t, b, size)
	begin()
	return want
}

func prepareFlood(t *testing.T, b testBroker, size int) (begin func(), want io.Reader) {
	t.Helper()
	const perBlock = 64
	payload := strings.Repeat("x", 1000) + "\r\n"
	block, blocks := []byte(strings.Repeat("PUB load 1000\r\n"+payload, perBlock)), size/(perBlock*1000)
	c := b.raw(t)
	testkit.Check(t, c.SetDeadline(time.Time{}))
	var publishing sync.WaitGroup
	t.Cleanup(func() {
		_ = c.Close()
		publishing.Wait()
	})
	publish := func() {
		for range blocks {
			if _, err := c.Write(block); err != nil {
				return // which the subscribers notice
			}
		}
	}
	delivered, parts := strings.Repeat("MSG load 1 1000\r\n"+payload, perBlock), make([]io.Reader, blocks)
	for i := range parts {
		parts[i] = strings.NewReader(delivered)
	}
	return func() { publishing.Go(publish) }, io.MultiReader(parts...)
}

func expectAll(t *testing.T, c *testkit.Conn, want io.Reader) {
	t.Helper()
	for chunk := make([]byte, 256<<10); ; {
		n, err := want.Read(chunk)
		if err != nil {
			return
		}
		c.Expect(string(chunk[:n]))
	}
}

func TestEachPublishersOrderAndBytesHold(t *testing.T) {
	const publishers, each = 4, 3000
	// Sizes on both sides of every way that a body can travel.
	payload := func(publisher, n int) []byte {
		random := rand.New(rand.NewPCG(uint64(publisher), uint64(n)))
		size := random.IntN(200)
		if random.IntN(50) == 0 {
			size = random.IntN(1 << (10 + random.IntN(11)))
		}
		return bytes.Repeat([]byte{byte(n)}, size)
	}
	nearAndFar(t, broker.Options{}, func(t *testing.T, from, to testBroker) {
		var subs []*nats.Subscription
		for _, filter := range []string{"order.>", "order.*.*"} {
			conn := to.stock(t)
			sub, err := conn.SubscribeSync(filter)
			testkit.Check(t, errors.Join(err, sub.SetPendingLimits(-1, -1)))
			subs = append(subs, sub)
			awaitInterest(t, from.stock(t), conn)
		}
		var publishing sync.WaitGroup
		defer publishing.Wait()
		for p := range publishers {
			conn := from.stock(t)
			publishing.Go(func() {
				for n := range each {
					if err := conn.Publish(fmt.Sprintf("order.%d.%d", p, n), payload(p, n)); err != nil {
						t.Error(err)
					}
				}
			})
		}
		for _, sub := range subs {
			var next [publishers]int
			for range publishers * each {
				m, err := sub.NextMsg(testkit.Patience)
				testkit.Check(t, err)
				p := int(m.Subject[len("order.")] - '0')
				if m.Subject != fmt.Sprintf("order.%d.%d", p, next[p]) || !bytes.Equal(m.Data, payload(p, next[p])) {
					t.Fatalf("got %s with %d bytes, want number %d", m.Subject, len(m.Data), next[p])
				}
				next[p]++
			}
		}
	})
}

func TestAStuckSubscriberIsCutAndAHealthyOneGetsEverything(t *testing.T) {
	nearAndFar(t, broker.Options{MaxPending: 8 << 20}, func(t *testing.T, from, to testBroker) {
		stuck, healthy := subscribed(t, from, to), subscribed(t, from, to)
		expectAll(t, healthy, flood(t, from, 40<<20))
		to.log.Await(t, "(max_pending)")
		stuck.Rest()
	})
}

func TestASubscriberThatPausesIsNotCut(t *testing.T) {
	nearAndFar(t, broker.Options{MaxPending: 8 << 20}, func(t *testing.T, from, to testBroker) {
		subscriber := subscribed(t, from, to)
		want := flood(t, from, 60<<20)
		for range 3 {
			time.Sleep(250 * time.Millisecond) // the pause under test
			expectAll(t, subscriber, io.LimitReader(want, 10<<20))
		}
		expectAll(t, subscriber, want)
	})
}

func TestManyPublishersAtOnceDoNotOverflowASubscriberThatKeepsUp(t *testing.T) {
	b := start(t, broker.Options{MaxPending: 8 << 20})
	subscriber := subscribed(t, b, b)
	// All connect first. That can take so long that a subscriber which is not yet reading counts as stuck.
	begins, wants := make([]func(), 100), make([]io.Reader, 100)
	for i := range begins {
		begins[i], wants[i] = prepareFlood(t, b, 400<<10)
	}
	for _, begin := range begins {
		begin()
	}
	expectAll(t, subscriber, io.MultiReader(wants...))
}

func TestWriteDeadlineCutsAStuckSubscriberBelowItsLimit(t *testing.T) {
	b := start(t, broker.Options{WriteDeadline: 50 * time.Millisecond})
	stuck := subscribed(t, b, b)
	flood(t, b, 16<<20)
	b.log.Await(t, "(write_deadline)")
	stuck.Rest()
}

func TestTheBudgetCutsStuckSubscribersAndSparesAHealthyOne(t *testing.T) {
	const stuck = 40
	b := start(t, broker.Options{MaxPendingTotal: 16 << 20, WriteDeadline: time.Hour})
	for range stuck {
		b.raw(t).Send("SUB load 1\r\n")
	}
	healthy := subscribed(t, b, b)
	expectAll(t, healthy, flood(t, b, 40<<20))
	testkit.Eventually(t, "every stuck subscriber to be cut", func() bool {
		return strings.Count(b.log.String(), "(max_pending_total)") == stuck
	})
}

func TestDrainingQueueMembersLoseNothing(t *testing.T) {
	b := start(t, broker.Options{})
	var received atomic.Int64
	join := func(conn *nats.Conn) *nats.Subscription {
		sub, err := conn.QueueSubscribe("jobs", "workers", func(*nats.Msg) { received.Add(1) })
		testkit.Check(t, errors.Join(err, sub.SetPendingLimits(-1, -1), conn.Flush()))
		return sub
	}
	join(b.stock(t))

	var sent int64
	var done atomic.Bool
	var publishing sync.WaitGroup
	defer publishing.Wait()
	defer done.Store(true)
	publisher := b.stock(t)
	publishing.Go(func() {
		for !done.Load() {
			for range 2000 {
				_ = publisher.Publish("jobs", nil) // a failure shows in the count
				sent++
			}
			_ = publisher.Flush()
		}
	})
	for worker, round := b.stock(t), 0; round < 60; round++ {
		sub := join(worker)
		testkit.Check(t, sub.Drain())
		testkit.Eventually(t, "the drain to end", func() bool { return !sub.IsValid() })
	}
	done.Store(true)
	publishing.Wait()
	testkit.Eventually(t, "all "+strconv.FormatInt(sent, 10)+" jobs", func() bool { return received.Load() == sent })
}
