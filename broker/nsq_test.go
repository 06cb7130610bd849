package broker_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/testkit"
)

// nsqBroker is a broker with both NSQ ports, a monitor and a route port.
type nsqBroker struct {
	testBroker
	tcp, web  string
	name, dir string
	routes    []string
}

func (b *nsqBroker) options(t testing.TB, block, rest string) broker.Options {
	t.Helper()
	options := load(t, fmt.Sprintf("store_dir: %q\nnsq {\nlisten: -1\nhttp: -1\n%s\n}\n%s", b.dir, block, rest))
	options.Host, options.Port, options.HTTPPort, options.ServerName = "127.0.0.1", broker.AnyPort, broker.AnyPort, b.name
	options.Cluster = broker.ClusterOptions{Name: "c", Host: "127.0.0.1", Port: broker.AnyPort, Routes: b.routes}
	options.LameDuckGracePeriod = time.Millisecond
	return options
}

// run starts the broker, or starts it again. block goes inside the nsq block, and rest after it.
func (b *nsqBroker) run(t testing.TB, block, rest string) *nsqBroker {
	t.Helper()
	b.testBroker = start(t, b.options(t, block, rest))
	b.tcp, b.web = b.NSQAddress(), b.NSQHTTPAddress()
	return b
}

func startNSQ(t testing.TB, block, rest string) *nsqBroker {
	t.Helper()
	return (&nsqBroker{name: "b0", dir: testkit.MemoryDir(t)}).run(t, block, rest)
}

func (b *nsqBroker) connect(t testing.TB) *testkit.NSQ { return testkit.ConnectNSQ(t, b.tcp) }

func (b *nsqBroker) post(t testing.TB, path string, want int, headers ...string) {
	t.Helper()
	if status, body := testkit.Request(t, http.MethodPost, "http://"+b.web+path, "body", headers...); status != want {
		t.Fatalf("%s: got %d %s, want %d", path, status, body, want)
	}
}

func (b *nsqBroker) get(t testing.TB, path string, headers ...string) string {
	t.Helper()
	_, body := testkit.Request(t, http.MethodGet, "http://"+b.web+path, "", headers...)
	return body
}

type queues struct {
	Topics, Channels, Depth, Deferred int
	InFlight                          int `json:"in_flight"`
	Retired                           bool
}

func (b *nsqBroker) queues(t testing.TB) queues {
	t.Helper()
	var varz struct{ Eider struct{ NSQ queues } }
	_, body := testkit.Request(t, http.MethodGet, b.HTTPURL()+"/varz", "")
	testkit.Check(t, json.Unmarshal([]byte(body), &varz))
	return varz.Eider.NSQ
}

func TestNSQKeepsEverythingThroughARestart(t *testing.T) {
	t.Parallel()
	b := startNSQ(t, "", "")
	c := b.connect(t).Subscribe("..", "c", 3).Send("RDY 0\n").Sync().Publish("..", "finished", "held", "delayed", "waiting").Send("RDY 3\n")
	finished, _, delayed := c.Receive("finished", 1), c.Receive("held", 1), c.Receive("delayed", 1)
	c.Send("RDY 0\nFIN " + finished + "\nREQ " + delayed + " 3000000\n").Sync()
	b.post(t, "/channel/pause?topic=..&channel=c", http.StatusOK)
	b.Shutdown()

	b.run(t, "", "")
	if got, want := b.queues(t), (queues{Topics: 1, Channels: 1, Depth: 2, Deferred: 1}); got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
	if _, metrics := testkit.Request(t, http.MethodGet, b.HTTPURL()+"/metrics", ""); !strings.Contains(metrics, `eider_nsq_messages{state="waiting"} 2`) {
		t.Errorf("the metrics lack the depth:\n%s", metrics)
	}
	c = b.connect(t).Subscribe("..", "c", 5).Sync()
	b.post(t, "/channel/unpause?topic=..&channel=c", http.StatusOK)
	c.Receive("held", 2)
	c.Receive("waiting", 1)
	c.Sync()
}

func TestNSQTimesOutAndDefers(t *testing.T) {
	t.Parallel()
	b := startNSQ(t, `msg_timeout: "100ms"`, "")
	c, sent := b.connect(t).Subscribe("t", "c", 1), time.Now()
	b.connect(t).Send("DPUB t 200\n" + testkit.Sized("m")).Expect("OK")
	c.Receive("m", 1)
	c.Receive("m", 2)
	if took := time.Since(sent); took < 300*time.Millisecond {
		t.Errorf("it came twice within %v", took)
	}
}

func TestNSQHeartbeatsAndCutsASilentClient(t *testing.T) {
	t.Parallel()
	c := startNSQ(t, "", "").connect(t).Send("IDENTIFY\n" + testkit.Sized(`{"heartbeat_interval":1000}`)).Expect("OK")
	testkit.Eventually(t, "a heartbeat", func() bool {
		text, _ := c.Send("PUB t\n" + testkit.Sized("m")).Next()
		return text == "_heartbeat_"
	})
	for text := ""; text != testkit.NSQClosed; {
		if text, _ = c.Next(); text != "_heartbeat_" && text != "OK" && text != testkit.NSQClosed {
			t.Fatalf("got %q", text)
		}
	}
}

func TestNSQSamples(t *testing.T) {
	t.Parallel()
	b := startNSQ(t, "", "")
	b.connect(t).Send("IDENTIFY\n"+testkit.Sized(`{"sample_rate":50}`)).Expect("OK").Subscribe("t", "c", 2000)
	b.connect(t).Publish("t", strings.Split(strings.Repeat("x", 2000), "")...)
	testkit.Eventually(t, "about half to be in flight, and the rest gone", func() bool {
		q := b.queues(t)
		return q.Depth == 0 && q.InFlight > 800 && q.InFlight < 1200
	})
}

func TestNSQTakesCommandsAByteAtATimeAndLargeBodies(t *testing.T) {
	t.Parallel()
	b := startNSQ(t, "", "")
	c := testkit.DialNSQ(t, b.tcp)
	for _, one := range []byte("  V2PUB t\n" + testkit.Sized("a") + "MPUB u\n" + testkit.Sized(testkit.NSQBatch("b", "c"))) {
		c.Send(string([]byte{one}))
	}
	large := strings.Repeat("x", 1<<20)
	c.Expect("OK", "OK").Publish("t", large, large, large).Subscribe("t", "c", 2)
	c.Receive("a", 1)
	c.Receive(large, 1)
}

func TestNSQQuotaRefusesAndRecovers(t *testing.T) {
	t.Parallel()
	b, body := startNSQ(t, "max_store: 1MB", ""), strings.Repeat("x", 600<<10)
	b.connect(t).Publish("t", body).Send("PUB t\n"+testkit.Sized(body)).Expect("E_PUB_FAILED PUB failed the store has reached its quota", testkit.NSQClosed)
	if got := b.get(t, "/ping"); !strings.HasPrefix(got, "NOK") {
		t.Errorf("/ping says %q", got)
	}
	c := b.connect(t).Subscribe("t", "c", 1)
	c.Send("FIN " + c.Receive(body, 1) + "\n")
	testkit.Eventually(t, "a publish to succeed", func() bool {
		status, _ := testkit.Request(t, http.MethodPost, "http://"+b.web+"/pub?topic=t", body)
		return status == http.StatusOK
	})
}

func TestNSQEphemeralChannelLeavesTheBacklog(t *testing.T) {
	t.Parallel()
	b := startNSQ(t, "", "")
	tail, other := b.connect(t).Publish("t", "m").Subscribe("t", "c#ephemeral", 0), b.connect(t).Subscribe("e#ephemeral", "c#ephemeral", 0)
	testkit.Check(t, tail.Close())
	testkit.Check(t, other.Close())
	testkit.Eventually(t, "only t to be left", func() bool { return b.queues(t) == queues{Topics: 1, Depth: 1} })
}

func TestNSQOptionsAreChecked(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		`nsq {}`:                                         "set store_dir",
		`store_dir: d`:                                   "set nsq.listen",
		`store_dir: d, nsq { sync: never }`:              `must be "always"`,
		`store_dir: d, nsq { replicas: 3 }`:              "does not have replicated queues",
		`store_dir: d, nsq { account: A }`:               "is not an account",
		`store_dir: d, nsq { max_store: 5 }`:             "at least 1MB",
		`store_dir: d, nsq { retire: [a] }`:              "needs a server_name",
		`store_dir: d, nsq { bridge: [{subject: "a"}] }`: "not a valid topic",
		`store_dir: d, nsq { bridge: [{subject: "a.*", topic: t}, {subject: "*.b", topic: t}] }`: "twice",
	} {
		options, err := broker.LoadConfig(testkit.WriteFile(t, "nats.conf", text))
		if err == nil {
			_, err = options.Check()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	b := startNSQ(t, "", "")
	if err := b.Reload(b.options(t, `sync: "1s"`, "")); err == nil || !strings.Contains(err.Error(), "only a restart") {
		t.Errorf("a reload of sync: got %v", err)
	}
	if _, err := broker.Start(b.options(t, "", "")); err == nil || !strings.Contains(err.Error(), "another broker has it open") {
		t.Errorf("a second broker: got %v", err)
	}
}
