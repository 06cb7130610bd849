package broker_test

import (
	"bytes"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"
	"golang.org/x/crypto/bcrypt"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/testkit"
)

func TestAStormOfBcryptLoginsDoesNotStallOthers(t *testing.T) {
	const storm = 500
	hash, err := bcrypt.GenerateFromPassword([]byte("right"), bcrypt.DefaultCost)
	testkit.Check(t, err)
	b := start(t, load(t, fmt.Sprintf(`authorization { timeout: 60, users: [{user: u, password: %q}, {user: plain}] }`, hash)))
	established := b.raw(t, `"user":"plain"`)

	// Each password differs, so that no verdict can be reused.
	for n := range storm {
		testkit.Dial(t, b.ClientURL()).Send(fmt.Sprintf("CONNECT {\"user\":\"u\",\"pass\":\"wrong %d\"}\r\n", n))
	}
	for range 1000 {
		established.Sync()
	}
	b.raw(t, `"user":"plain"`)
	if refused := strings.Count(b.log.String(), "wrong password"); refused > storm/2 {
		t.Errorf("1000 round trips and a login waited for %d of the storm", refused)
	}
}

func heapInUse() int {
	runtime.GC()
	runtime.GC() // empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestAStrangerCanDoNothingAndHoldsLittle(t *testing.T) {
	b := start(t, load(t, "authorization { token: secret, timeout: 60 }"))
	watcher := b.raw(t, `"auth_token":"secret"`)
	watcher.Send("SUB > 1\r\n")
	watcher.Sync()
	for _, attempt := range []string{"PUB a 1000000\r\n", "SUB > 1\r\n", "PING\r\n", "CONNECT {}\r\nPUB a 0\r\n\r\n"} {
		c := testkit.Dial(t, b.ClientURL())
		c.Send(attempt)
		if got := c.Rest(); got != "-ERR 'Authorization Violation'\r\n" {
			t.Errorf("%q got %q", attempt, got)
		}
	}
	watcher.Sync()

	const strangers, limit = 200, 16 << 10
	before := heapInUse()
	for range strangers {
		c := testkit.Dial(t, b.ClientURL())
		c.Send("CONNECT {" + strings.Repeat(" ", 4000))
		c.Reader = nil // the test's own buffer
	}
	testkit.Eventually(t, "each stranger to hold under 16 KiB", func() bool { return (heapInUse()-before)/strangers < limit })
}

func TestLayersCarryABacklogIntact(t *testing.T) {
	authority := testkit.NewAuthority(t)
	certificate := authority.IssueLoopback(t)
	block := fmt.Sprintf("tls { cert_file: %q, key_file: %q }", certificate.CertFile, certificate.KeyFile)
	b := start(t, load(t, block+"\nhttps: \"127.0.0.1:-1\"\nwebsocket { listen: \"127.0.0.1:-1\", compression: true, "+block+" }"))
	trust := &tls.Config{RootCAs: authority.Pool}

	random := make([]byte, 1<<20)
	_, _ = io.ReadFull(rand.Reader, random[:len(random)/2]) // and half that compresses
	for _, url := range []string{b.ClientURL(), b.WebSocketURL()} {
		for _, compress := range []bool{false, true} {
			conn, err := nats.Connect(url, nats.Secure(trust), nats.Compression(compress), nats.NoReconnect(), nats.Timeout(testkit.Patience))
			testkit.Check(t, err)
			t.Cleanup(conn.Close)
			sub, err := conn.SubscribeSync("echo")
			testkit.Check(t, err)
			body := func(n int) []byte { return random[n*5000 : n*5000+1<<(n%19)] }
			var publishing sync.WaitGroup
			publishing.Go(func() {
				for n := range 150 {
					_ = conn.Publish("echo", body(n)) // a failure shows below
				}
			})
			for n := range 150 {
				if m, err := sub.NextMsg(testkit.Patience); err != nil || !bytes.Equal(m.Data, body(n)) {
					t.Fatalf("%s: message %d is wrong (%v)", url, n, err)
				}
			}
			publishing.Wait()
			conn.Close()
		}
	}

	client := http.Client{Transport: &http.Transport{TLSClientConfig: trust, DisableKeepAlives: true}}
	response, err := client.Get(b.HTTPURL() + "/healthz")
	if err != nil || response.Body.Close() != nil || response.StatusCode != http.StatusOK {
		t.Errorf("the monitor over TLS gave %v, %v", response, err)
	}
}

func TestAStuckTLSSubscriberIsCutAndDelaysNobody(t *testing.T) {
	authority := testkit.NewAuthority(t)
	certificate := authority.IssueLoopback(t)
	options := load(t, "allow_non_tls: true\nmax_pending: 4MB")
	options.TLS = broker.TLSOptions{CertFile: certificate.CertFile, KeyFile: certificate.KeyFile}
	b := start(t, options)

	stuck := testkit.Wrap(t, tls.Client(testkit.Dial(t, b.ClientURL()).Conn, &tls.Config{RootCAs: authority.Pool, ServerName: "localhost"}))
	stuck.Send("CONNECT {\"verbose\":false}\r\nSUB load 1\r\n")
	stuck.Sync()
	expectAll(t, subscribed(t, b, b), flood(t, b, 32<<20))
	b.log.Await(t, "(max_pending)")
}

func TestImportsAndIsolationHoldAcrossARoute(t *testing.T) {
	options := load(t, `accounts {
		A { users: [{user: a}], exports: [{stream: news}, {service: help}] }
		B { users: [{user: b}], imports: [{stream: {account: A, subject: news}, to: heard}, {service: {account: A, subject: help}, to: ask}] }
	}`)
	options.Cluster = clustered().Cluster
	near := start(t, options)
	options.Cluster = clustered(near.RouteURL()).Cluster
	far := start(t, options)
	exporter, importer := near.stock(t, nats.UserInfo("a", "")), far.stock(t, nats.UserInfo("b", ""))
	everything, err := importer.SubscribeSync("*")
	testkit.Check(t, err)
	_, err = exporter.Subscribe("help", func(m *nats.Msg) { _ = m.Respond([]byte(m.Header.Get("Nats-Request-Info"))) })
	testkit.Check(t, err)
	testkit.Check(t, importer.Flush())
	awaitInterest(t, exporter, far.stock(t, nats.UserInfo("a", "")))

	testkit.Check(t, exporter.Publish("private", []byte("private")))
	testkit.Check(t, exporter.Publish("news", []byte("news")))
	expectNext(t, everything, "news")
	if response, err := importer.Request("ask", nil, testkit.Patience); err != nil || string(response.Data) != `{"acc":"B"}` {
		t.Errorf("got %v, %v", response, err)
	}
}

func TestLoginsThatGaveUpAreNotHashed(t *testing.T) {
	hash, err := bcrypt.GenerateFromPassword([]byte("right"), bcrypt.DefaultCost)
	testkit.Check(t, err)
	b := start(t, load(t, fmt.Sprintf(`authorization { user: u, password: %q }`, hash)))
	// Hashing them all would take longer than the test waits.
	for n := range 1000 {
		c := testkit.Dial(t, b.ClientURL())
		c.Send(fmt.Sprintf("CONNECT {\"user\":\"u\",\"pass\":\"wrong %d\"}\r\n", n))
		testkit.Check(t, c.Close())
	}
	b.raw(t, `"user":"u","pass":"right"`)
}

func TestACycleOfImportsMultipliesARequestOnlySoFar(t *testing.T) {
	var imports string
	for _, filter := range []string{"a.b.c", "*.b.c", "a.*.c", "a.b.*", "*.*.c", "a.*.*", "*.b.*"} {
		imports += fmt.Sprintf("{service: {account: OTHER, subject: %q}},", filter)
	}
	b := start(t, load(t, fmt.Sprintf(`accounts {
		A { users: [{user: a}], exports: [{service: ">"}], imports: [%s] }
		B { exports: [{service: ">"}], imports: [%s] }
	}`, strings.ReplaceAll(imports, "OTHER", "B"), strings.ReplaceAll(imports, "OTHER", "A"))))
	if n := strings.Count(untilPong(b.raw(t, `"user":"a"`), "SUB a.b.c 1\nPUB a.b.c 0\n\n"), "MSG "); n < 2 || n > 65 {
		t.Errorf("one request was delivered %d times", n)
	}
}
