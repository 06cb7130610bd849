package broker_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/eider-mq/eider/internal/testkit"
)

func startNSQCluster(t *testing.T, size int, block string) []*nsqBroker {
	t.Helper()
	brokers := []*nsqBroker{startNSQ(t, block, "")}
	for i := 1; i < size; i++ {
		b := &nsqBroker{name: fmt.Sprint("b", i), dir: testkit.MemoryDir(t), routes: []string{brokers[0].RouteURL()}}
		brokers = append(brokers, b.run(t, block, ""))
	}
	for _, b := range brokers {
		b.awaitNodes(t, size)
	}
	return brokers
}

func (b *nsqBroker) awaitNodes(t *testing.T, count int) {
	t.Helper()
	testkit.Eventually(t, fmt.Sprint(count, " brokers in a lookup"), func() bool {
		return strings.Count(b.get(t, "/lookup?topic=t"), "tcp_port") == count
	})
}

func numbered(prefix string, count int) (bodies []string) {
	for i := range count {
		bodies = append(bodies, fmt.Sprint(prefix, i))
	}
	return bodies
}

// finishAll fails unless the next messages are these, each once and at its first attempt.
func finishAll(t *testing.T, c *testkit.NSQ, bodies []string) {
	t.Helper()
	left := map[string]bool{}
	for _, body := range bodies {
		left[body] = true
	}
	for len(left) > 0 {
		text, m := c.Next()
		if m == nil || !left[m.Body] || m.Attempts != 1 {
			t.Fatalf("got %q with %d to go", text, len(left))
		}
		delete(left, m.Body)
		c.Send("FIN " + m.ID + "\n")
	}
	c.Sync()
}

func TestNSQConsumerGetsWhatAnyBrokerStored(t *testing.T) {
	t.Parallel()
	brokers := startNSQCluster(t, 3, "")
	one, many := brokers[0].connect(t).Subscribe("t", "one", 1), brokers[1].connect(t).Subscribe("t", "many#ephemeral", 100)
	var all []string
	for _, b := range brokers {
		bodies := numbered(b.name+"-", 200)
		b.connect(t).Publish("t", bodies...)
		all = append(all, bodies...)
	}
	finishAll(t, one, all)
	finishAll(t, many, all)
	testkit.Check(t, many.Close())
	for _, b := range brokers {
		testkit.Eventually(t, "one empty channel", func() bool { return b.queues(t) == queues{Topics: 1, Channels: 1} })
	}
}

func TestNSQOffersADeadConsumersMessagesAgain(t *testing.T) {
	t.Parallel()
	brokers := startNSQCluster(t, 3, "")
	first := brokers[1].connect(t).Subscribe("t", "c", 1)
	brokers[0].connect(t).Publish("t", "m")
	id := first.Receive("m", 1)
	second := brokers[2].connect(t).Subscribe("t", "c", 1)
	testkit.Check(t, first.Close())
	if again := second.Receive("m", 2); again != id {
		t.Errorf("its id went from %s to %s", id, again)
	}
	third := brokers[0].connect(t).Subscribe("t", "c", 1)
	brokers[2].Shutdown()
	third.Receive("m", 3)
}

func TestNSQActionsReachEveryBroker(t *testing.T) {
	t.Parallel()
	brokers := startNSQCluster(t, 2, "")
	a, b := brokers[0], brokers[1]
	a.post(t, "/topic/create?topic=t", http.StatusOK)
	a.post(t, "/channel/create?topic=t&channel=c", http.StatusOK)
	a.post(t, "/channel/create?topic=t&channel=old", http.StatusOK)
	a.post(t, "/channel/pause?topic=t&channel=c", http.StatusOK)
	c := b.connect(t).Subscribe("t", "c", 1).Publish("t", "emptied").Sync()
	a.post(t, "/channel/empty?topic=t&channel=c", http.StatusOK)
	a.post(t, "/channel/unpause?topic=t&channel=c", http.StatusOK)
	c.Sync()
	a.post(t, "/channel/delete?topic=t&channel=c", http.StatusOK)
	b.post(t, "/channel/delete?topic=t&channel=c", http.StatusOK)
	c.Expect(testkit.NSQClosed)
	a.post(t, "/topic/tombstone?topic=t&node=any", http.StatusBadRequest)
	b.post(t, "/topic/delete?topic=t", http.StatusConflict)

	// A broker that was away learns of the changes before it takes a message.
	b.Shutdown()
	a.post(t, "/channel/create?topic=t&channel=new", http.StatusOK)
	a.post(t, "/channel/delete?topic=t&channel=old", http.StatusOK)
	b.run(t, "", "").connect(t).Publish("t", "m")
	a.connect(t).Subscribe("t", "new", 1).Expect("message")
	if got := b.get(t, "/channels?topic=t"); got != `{"channels":["new"]}` {
		t.Errorf("got %s", got)
	}
}

func TestNSQDrainLetsWorkFinish(t *testing.T) {
	t.Parallel()
	brokers := startNSQCluster(t, 2, "")
	staying, leaving := brokers[0], brokers[1]
	idle, busy, remote := leaving.connect(t).Subscribe("t", "idle", 0), leaving.connect(t).Subscribe("t", "c", 1), staying.connect(t).Subscribe("t", "d", 1)
	leaving.connect(t).Publish("t", "m")
	held, lent := busy.Receive("m", 1), remote.Receive("m", 1)
	drained := make(chan struct{})
	go func() { leaving.Drain(t.Context()); close(drained) }()
	idle.Expect(testkit.NSQClosed)
	staying.awaitNodes(t, 1)
	busy.Sync().Send("FIN " + held + "\n").Expect(testkit.NSQClosed)
	remote.Send("FIN " + lent + "\n")
	<-drained
	if got := leaving.run(t, "", "").queues(t); got.Depth+got.InFlight != 1 {
		t.Errorf("only the idle channel should have it, but there is %+v", got)
	}
}

func TestNSQRetiringBrokerGivesItsBacklogAway(t *testing.T) {
	t.Parallel()
	brokers := startNSQCluster(t, 3, "")
	leaving, bodies := brokers[2], numbered("m", 3000)
	brokers[0].connect(t).Subscribe("t", "behind", 0)
	c := leaving.connect(t).Subscribe("t", "ahead", 0).Publish("t", "done", "again", "later").Publish("unread", bodies...).Send("RDY 3\n")
	done, again, later := c.Receive("done", 1), c.Receive("again", 1), c.Receive("later", 1)
	c.Send("RDY 0\nFIN " + done + "\nREQ " + again + " 0\nREQ " + later + " 3000000\n").Sync()
	leaving.post(t, "/topic/pause?topic=t", http.StatusOK)
	c.Publish("t", "paused")

	testkit.Check(t, leaving.Reload(leaving.options(t, "retire: [b2]", "")))
	testkit.Eventually(t, "the broker to have retired", func() bool { return leaving.queues(t) == queues{Topics: 2, Channels: 2, Retired: true} })
	brokers[0].awaitNodes(t, 2)
	c.Publish("unread", "last")
	leaving.Drain(t.Context())

	b := brokers[0]
	finishAll(t, b.connect(t).Subscribe("unread", "c", 500), append(bodies, "last"))
	b.post(t, "/topic/unpause?topic=t", http.StatusOK)
	finishAll(t, b.connect(t).Subscribe("t", "behind", 9), []string{"done", "again", "later", "paused"})
	c = b.connect(t).Subscribe("t", "ahead", 9)
	first, _ := c.Next()
	second, _ := c.Next()
	if got := min(first, second) + "; " + max(first, second); got != "message again, attempt 2; message paused, attempt 1" {
		t.Errorf("got %s", got)
	}
	testkit.Eventually(t, "the delay to have been kept", func() bool { return b.queues(t).Deferred+brokers[1].queues(t).Deferred == 1 })
}

func TestNSQRetiringBrokerWaitsForAPublishThatHasBegun(t *testing.T) {
	t.Parallel()
	// The auth server holds the publish up between its being read and its being stored.
	var slow atomic.Bool
	gate := make(chan struct{})
	open := sync.OnceFunc(func() { close(gate) })
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if slow.Swap(false) {
			<-gate
		}
		fmt.Fprint(w, `{"ttl":3600,"authorizations":[{"topic":".*","channels":[".*"],"permissions":["publish"]}]}`)
	}))
	defer server.Close()
	defer open()
	brokers := startNSQCluster(t, 2, "")
	leaving, block := brokers[1], fmt.Sprintf("retire: [b1], auth_http_address: %q", server.Listener.Addr())
	testkit.Check(t, leaving.Reload(leaving.options(t, block, "")))
	c := leaving.login(t, "secret").Expect("{").Publish("t", "first")
	testkit.Eventually(t, "the broker to have retired", func() bool { return leaving.queues(t) == queues{Topics: 1, Retired: true} })
	testkit.Check(t, leaving.Reload(leaving.options(t, block, ""))) // makes the publisher log in again
	idle := leaving.login(t, "secret").Expect("{")
	slow.Store(true)
	c.Send("PUB t\n" + testkit.Sized("last"))
	testkit.Eventually(t, "the publish to have been read", func() bool { return !slow.Load() })

	var draining sync.WaitGroup
	draining.Go(func() { leaving.Drain(t.Context()) })
	testkit.Check(t, idle.Expect(testkit.NSQClosed).Close())
	open()
	testkit.Check(t, c.Expect("OK").Close())
	draining.Wait()
	if got := brokers[0].queues(t).Depth; got != 2 {
		t.Errorf("the broker that stays has %d messages, want 2", got)
	}
}

func TestNSQMaxAttempts(t *testing.T) {
	t.Parallel()
	brokers := startNSQCluster(t, 2, "max_attempts: 2")
	c := brokers[0].connect(t).Subscribe("t", "c", 1)
	brokers[1].connect(t).Publish("t", "poison")
	c.Send("REQ " + c.Receive("poison", 1) + " 0\n")
	c.Send("REQ " + c.Receive("poison", 2) + " 0\n")
	brokers[0].connect(t).Subscribe("t.dead", "c", 1).Receive("poison", 1)
	c.Sync()
}

func TestNSQBridgeStoresEachMessageOnce(t *testing.T) {
	t.Parallel()
	brokers := startNSQCluster(t, 2, `bridge: [{subject: "orders.>", topic: t}]`)
	for _, b := range brokers {
		nc := b.stock(t)
		testkit.Check(t, nc.Publish("other", []byte("no")))
		testkit.Check(t, nc.Publish("orders.new", []byte("plain "+b.name)))
		for body, want := range map[string]string{"asked " + b.name: "OK", "": "E_PUB_FAILED"} {
			if answer, err := nc.Request("orders.new", []byte(body), testkit.Patience); err != nil || !strings.HasPrefix(string(answer.Data), want) {
				t.Fatalf("got %v (%v), want %s", answer, err, want)
			}
		}
	}
	for _, b := range brokers {
		if got := b.queues(t).Depth; got != 2 {
			t.Errorf("%s stores %d", b.name, got)
		}
	}
	finishAll(t, brokers[0].connect(t).Subscribe("t", "c", 9), []string{"plain b0", "plain b1", "asked b0", "asked b1"})
}
