//go:build interop

package interop

import (
	"bufio"
	"crypto/tls"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/internal/testkit"
	"github.com/eider-mq/eider/test/internal/traffic"
)

var rolls = flag.Int("rolls", 3, "how often to replace every broker, where clients reconnect at once")

// rollingCluster is three brokers that are replaced one at a time.
type rollingCluster struct {
	t               *testing.T
	program, config string

	mu      sync.Mutex
	serving []*server // those that a load balancer would use
}

func startRollingCluster(t *testing.T, program, config, clusterConfig string) *rollingCluster {
	c := &rollingCluster{t: t, program: program, config: config + `
		http: "127.0.0.1:-1"
		lame_duck_grace_period: "100ms"
		lame_duck_duration: "60s"
		cluster { name: rolling, listen: "127.0.0.1:-1", routes: [%s], ` + clusterConfig + " }"}
	for range 3 {
		c.add()
	}
	return c
}

func (c *rollingCluster) add() {
	var routes []string
	for _, s := range c.servers() {
		routes = append(routes, "nats://"+s.address(c.t, "cluster"))
	}
	s := startServer(c.t, c.program, fmt.Sprintf(c.config, strings.Join(routes, ", ")))
	probe := s.urls["monitoring"][0] + map[bool]string{true: "/healthz", false: "/readyz"}[c.program == stock]
	testkit.Eventually(c.t, "the broker to be ready", func() bool {
		response, err := http.Get(probe)
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
	c.serve(append(c.servers(), s))
}

func (c *rollingCluster) serve(servers []*server) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.serving = servers
}

func (c *rollingCluster) servers() []*server {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.serving)
}

// replaceOldest puts a broker in lame duck mode, waits for it to exit, and starts another. It returns the old one's log.
func (c *rollingCluster) replaceOldest() string {
	old := c.servers()[0]
	c.serve(c.servers()[1:])
	testkit.Check(c.t, old.Cmd.Process.Signal(syscall.SIGUSR2))
	if code := old.ExitCodeWithin(c.t, time.Minute); code != 0 {
		c.t.Fatalf("the broker exited with status %d", code)
	}
	c.add()
	return old.Log.String()
}

// balance returns one address that leads to any broker that is serving.
func (c *rollingCluster) balance(kind string) string {
	listener, err := new(net.ListenConfig).Listen(c.t.Context(), "tcp", "127.0.0.1:0")
	testkit.Check(c.t, err)
	c.t.Cleanup(func() { _ = listener.Close() })
	forward := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		_ = to.(*net.TCPConn).CloseWrite()
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			go func() {
				defer near.Close()
				servers := c.servers()
				if far, err := net.Dial("tcp", servers[rand.N(len(servers))].address(c.t, kind)); err == nil {
					defer far.Close()
					var both sync.WaitGroup
					both.Go(func() { forward(far, near) })
					forward(near, far)
					both.Wait()
				}
			}()
		}
	}()
	return listener.Addr().String()
}

// dial connects clients to each broker in turn, or all to url. Apart from options, they are as they come.
func (c *rollingCluster) dial(kind, url string, options func(consumer bool) []nats.Option) traffic.Dial {
	turn := 0
	return func(consumer bool) *nats.Conn {
		at := url
		if turn++; at == "" {
			at = c.servers()[turn%3].urls[kind][0]
		}
		conn, err := nats.Connect(at, options(consumer)...)
		testkit.Check(c.t, err)
		return conn
	}
}

func noOptions(bool) []nats.Option { return nil }

// expectNoLoss rolls the cluster under traffic.
func (c *rollingCluster) expectNoLoss(tr *traffic.Traffic, rolls int) {
	for range 3 * rolls {
		if log := c.replaceOldest(); !strings.Contains(log, "unclaimed=0 failed=0 lost=0 not_moved=0") {
			c.t.Errorf("a drain was not clean:\n%s", log)
		}
	}
	account := tr.Finish(testkit.Patience)
	c.t.Logf("%+v", account)
	if account.Faults() > 0 || account.Delivered < 1000 || account.Requests < 10 || int(tr.Reconnects()) < rolls {
		c.t.Errorf("want no faults, with every client moved in each of %d rolls; the least moved had %d moves", rolls, tr.Reconnects())
	}
}

func TestARollLosesNothing(t *testing.T) {
	t.Parallel()
	authority := testkit.NewAuthority(t)
	certificate := authority.IssueLoopback(t)
	tlsBlock := fmt.Sprintf("tls { cert_file: %q, key_file: %q }", certificate.CertFile, certificate.KeyFile)
	secure := func(bool) []nats.Option { return []nats.Option{nats.Secure(&tls.Config{RootCAs: authority.Pool})} }

	for _, c := range []struct {
		name, kind, config string
		options            func(consumer bool) []nats.Option
	}{
		{"plain", "nats", "", noOptions},
		{"TLS", "nats", tlsBlock, secure},
		{"WebSocket", "websocket", `websocket { listen: "127.0.0.1:-1", ` + tlsBlock + " }", secure},
		{"accounts", "nats", `accounts {
			MAKERS {
				users: [{user: maker, password: pw}]
				exports: [{stream: "events.*"}, {stream: "jobs.*"}, {stream: "probe.*"}]
				imports: [{service: {account: TAKERS, subject: ask}}]
			}
			TAKERS {
				users: [{user: taker, password: pw, permissions: {allow_responses: true}}]
				exports: [{service: ask}]
				imports: [{stream: {account: MAKERS, subject: "events.*"}}, {stream: {account: MAKERS, subject: "jobs.*"}}, {stream: {account: MAKERS, subject: "probe.*"}}]
			}}`, func(consumer bool) []nats.Option {
			return []nats.Option{nats.UserInfo(map[bool]string{true: "taker", false: "maker"}[consumer], "pw")}
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			cluster := startRollingCluster(t, eider, c.config, "")
			cluster.expectNoLoss(traffic.Start(t, cluster.dial(c.kind, "", c.options)), *rolls)
		})
	}

	t.Run("one address, and JavaScript", func(t *testing.T) {
		t.Parallel()
		cluster := startRollingCluster(t, eider, "", "no_advertise: true")
		url := "nats://" + cluster.balance("nats")
		fromNode := subscribeInJavaScript(t, url)
		tr := traffic.Start(t, cluster.dial("nats", url, noOptions))
		tr.Watch(fromNode)
		cluster.expectNoLoss(tr, max(*rolls*2/3, 1))
	})
}

func subscribeInJavaScript(t *testing.T, url string) *traffic.Inbox {
	node := exec.CommandContext(t.Context(), "node", "testdata/js/subscriber.js", url)
	node.Stderr = testkit.NewLog(t)
	output, err := node.StdoutPipe()
	testkit.Check(t, err)
	testkit.Check(t, node.Start())
	t.Cleanup(func() { _ = node.Wait() })
	lines := bufio.NewScanner(output)
	if !lines.Scan() || lines.Text() != "subscribed" {
		t.Fatalf("node printed %q", lines.Text())
	}
	in := &traffic.Inbox{}
	go func() {
		for lines.Scan() {
			in.Add(strings.TrimPrefix(lines.Text(), "event "))
		}
	}()
	return in
}

// TestARollOfNatsServerLosesMessages shows that the test above can see loss.
func TestARollOfNatsServerLosesMessages(t *testing.T) {
	t.Parallel()
	cluster := startRollingCluster(t, stock, "", "no_advertise: true")
	tr := traffic.Start(t, cluster.dial("nats", "nats://"+cluster.balance("nats"), noOptions))
	for range 3 {
		cluster.replaceOldest()
	}
	account := tr.Finish(3 * time.Second)
	if t.Logf("%+v", account); account.Lost == 0 {
		t.Error("nothing was lost")
	}
}
