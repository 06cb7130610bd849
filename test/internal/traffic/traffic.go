// Package traffic sends numbered messages, jobs and requests through a cluster
// with stock nats.go clients, and accounts for each one.
package traffic

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/internal/testkit"
)

const (
	publishers = 3
	// Each publisher sends a burst of events and jobs, waits for the broker to confirm them, and rests.
	burst     = 5
	usualRest = 2 * time.Millisecond
	// requestTimeout outlasts a move through one address, of a requester and then of its responder.
	requestTimeout = 8 * time.Second
)

var errWrongResponse = errors.New("the response is that of another request")

// Dial connects one client. Consumers are subscribers, workers and responders, which may be in another account.
type Dial func(consumer bool) *nats.Conn

// Traffic is running traffic. No client has a name, so those with one job look alike to the cluster.
type Traffic struct {
	stopping atomic.Bool
	running  sync.WaitGroup
	rest     time.Duration

	consumers, producers []*nats.Conn

	mu sync.Mutex
	// confirmed says, for each publisher and number, whether a PONG followed the message on its connection.
	confirmed   [publishers][]bool
	subscribers []*Inbox
	limited     []*Inbox // each ends by itself, after its limit
	workers     []*Inbox // of the group "pool"
	soleWorker  *Inbox
	temps       []*Inbox // of the group "temps", all but one of which end by themselves
	requests    []*request
	// excused is how far the traffic had come at Recover.
	excused progress
}

// progress counts what has been sent.
type progress struct {
	messages [publishers]int
	requests int
}

type request struct {
	// unsure says that it or its response may have been in a client's own buffer when the connection ended.
	unsure, seen bool
	err          error
}

// Start connects the clients, and begins once every broker has their interest.
func Start(t *testing.T, dial Dial) *Traffic {
	t.Helper()
	return StartPaced(t, dial, usualRest)
}

// StartPaced is Start with a rest of one's own choice between a publisher's bursts.
func StartPaced(t *testing.T, dial Dial, rest time.Duration) *Traffic {
	t.Helper()
	tr := &Traffic{rest: rest}
	connect := func(consumer bool) *nats.Conn {
		conn := dial(consumer)
		t.Cleanup(conn.Close)
		if consumer {
			tr.consumers = append(tr.consumers, conn)
		} else {
			tr.producers = append(tr.producers, conn)
		}
		return conn
	}
	listen := func(filter, queue string, limit int) *Inbox {
		in := &Inbox{limit: limit}
		sub, err := connect(true).QueueSubscribe(filter, queue, func(m *nats.Msg) { in.Add(string(m.Data)) })
		testkit.Check(t, err)
		testkit.Check(t, sub.SetPendingLimits(-1, -1))
		if limit > 0 {
			testkit.Check(t, sub.AutoUnsubscribe(limit))
		}
		return in
	}
	for i := range 3 {
		tr.subscribers = append(tr.subscribers, listen("events.*", "", 0))
		tr.workers = append(tr.workers, listen("jobs.*", "pool", 0))
		tr.temps = append(tr.temps, listen("jobs.*", "temps", 1000*i*i))
		tr.limited = append(tr.limited, listen("events.0", "", 500<<(2*i)))
	}
	for _, in := range tr.temps {
		in.unordered = true
	}
	tr.soleWorker = listen("jobs.*", "sole", 0)
	responder := connect(true)
	_, err := responder.QueueSubscribe("ask", "service", func(m *nats.Msg) { tr.respond(responder, m) })
	testkit.Check(t, err)

	for range publishers + 2 {
		connect(false)
	}
	awaitInterest(t, tr.consumers, tr.producers)
	for i, conn := range tr.producers {
		if i < publishers {
			tr.running.Go(func() { tr.publish(conn, i) })
		} else {
			tr.running.Go(func() { tr.ask(conn) })
		}
	}
	t.Cleanup(tr.stop)
	return tr
}

// awaitInterest relies on a route keeping order: a probe's interest follows that of the subscriptions before it.
func awaitInterest(t *testing.T, consumers, producers []*nats.Conn) {
	for i, consumer := range consumers {
		subject := "probe." + strconv.Itoa(i)
		probe, err := consumer.SubscribeSync(subject)
		testkit.Check(t, err)
		for n, producer := range producers {
			testkit.Eventually(t, "interest to spread", func() bool {
				testkit.Check(t, producer.Publish(subject, []byte{byte(n)}))
				for m, err := probe.NextMsg(5 * time.Millisecond); err == nil; m, err = probe.NextMsg(5 * time.Millisecond) {
					if m.Data[0] == byte(n) {
						return true
					}
				}
				return false
			})
		}
		testkit.Check(t, errors.Join(probe.Unsubscribe(), consumer.Flush()))
	}
}

// confirm runs send, and reports whether the broker has certainly read what that wrote.
func confirm(conn *nats.Conn, send func()) bool {
	before, connected := conn.Stats().Reconnects, conn.IsConnected()
	send()
	return conn.Flush() == nil && connected && conn.Stats().Reconnects == before
}

func (tr *Traffic) publish(conn *nats.Conn, id int) {
	for n := 0; !tr.stopping.Load(); time.Sleep(tr.rest) {
		sure := confirm(conn, func() {
			for end := n + burst; n < end; n++ {
				body := fmt.Appendf(nil, "%d %d", id, n)
				// A failure shows as a message that nobody got.
				_, _ = conn.Publish("events."+strconv.Itoa(id), body), conn.Publish("jobs."+strconv.Itoa(id), body)
			}
		})
		tr.mu.Lock()
		for range burst {
			tr.confirmed[id] = append(tr.confirmed[id], sure)
		}
		tr.mu.Unlock()
	}
}

func (tr *Traffic) ask(conn *nats.Conn) {
	for ; !tr.stopping.Load(); time.Sleep(5 * tr.rest) {
		r := &request{}
		tr.mu.Lock()
		tr.requests = append(tr.requests, r)
		body := strconv.Itoa(len(tr.requests) - 1)
		tr.mu.Unlock()

		before := conn.Stats().Reconnects
		response, err := conn.Request("ask", []byte(body), requestTimeout)
		if err == nil && string(response.Data) != body {
			err = errWrongResponse
		}
		tr.mu.Lock()
		r.err, r.unsure = err, r.unsure || (!r.seen && conn.Stats().Reconnects != before)
		tr.mu.Unlock()
	}
}

func (tr *Traffic) respond(conn *nats.Conn, m *nats.Msg) {
	n, _ := strconv.Atoi(string(m.Data))
	sure := confirm(conn, func() { _ = m.Respond(m.Data) }) // a failure shows at the requester
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.requests[n].seen, tr.requests[n].unsure = true, !sure
}

// Watch adds a subscriber to "events.*" that is not a Go client. It must be subscribed before Start.
func (tr *Traffic) Watch(in *Inbox) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.subscribers = append(tr.subscribers, in)
}

// Conns returns the clients.
func (tr *Traffic) Conns() []*nats.Conn { return slices.Concat(tr.consumers, tr.producers) }

// Reconnects returns the least number of times that any client has reconnected.
func (tr *Traffic) Reconnects() uint64 {
	least := tr.consumers[0].Stats().Reconnects
	for _, conn := range tr.Conns() {
		least = min(least, conn.Stats().Reconnects)
	}
	return least
}

// AwaitConnected waits until no client is between two brokers.
func (tr *Traffic) AwaitConnected(t *testing.T) {
	t.Helper()
	for _, conn := range tr.Conns() {
		testkit.Eventually(t, "a client to reconnect", func() bool { return conn.IsConnected() && conn.Flush() == nil })
	}
}

// Recover follows a crash. It waits until every client is served again, excuses the loss of
// what was sent until then, and returns once there is newer traffic, which has no such excuse.
func (tr *Traffic) Recover(t *testing.T) {
	t.Helper()
	tr.AwaitConnected(t)
	awaitInterest(t, tr.consumers, tr.producers)
	excused := tr.progress()
	for p := range excused.messages {
		excused.messages[p] += burst // the one that is under way
	}
	tr.mu.Lock()
	tr.excused = excused
	tr.mu.Unlock()
	testkit.Eventually(t, "the traffic to go on", func() bool {
		const enough = 10
		now := tr.progress()
		for p, sent := range now.messages {
			if sent < excused.messages[p]+enough*burst {
				return false
			}
		}
		return now.requests >= excused.requests+enough
	})
}

func (tr *Traffic) progress() (now progress) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	for p, confirmed := range tr.confirmed {
		now.messages[p] = len(confirmed)
	}
	now.requests = len(tr.requests)
	return now
}

func (tr *Traffic) stop() {
	tr.stopping.Store(true)
	tr.running.Wait()
}

// Finish stops the traffic, waits for up to patience until nothing is missing, and returns the account.
func (tr *Traffic) Finish(patience time.Duration) Account {
	tr.stop()
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		if account := tr.account(); account.Lost == 0 || time.Now().After(deadline) {
			return account
		}
	}
}
