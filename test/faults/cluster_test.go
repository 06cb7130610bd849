//go:build faults

package faults

import (
	"fmt"
	"os"
	"slices"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/internal/testkit"
)

// The two ways of finding peers, as parts of a cluster block.
const (
	byGossip = `gossip { listen: 7946, seeds: ["` + seedName + `"], keys: ["MDEyMzQ1Njc4OWFiY2RlZg=="] }`
	byRoutes = `routes: ["nats://` + seedName + `:6222"]`
)

// cluster is one scenario's brokers. All timers have their default values.
type cluster struct {
	*network
	name, discovery string
	// brokers are those that run.
	brokers []*broker
	started int
	// ended holds the subjects that nobody subscribes to any more.
	ended []string
}

// broker is a process, and a client of it.
type broker struct {
	*host
	*testkit.Process
	serverName, configFile string
	*witness
}

// eachDiscovery runs a scenario with gossip alone, and with configured routes alone.
func eachDiscovery(t *testing.T, scenario func(*testing.T, *cluster)) {
	t.Parallel()
	for name, discovery := range map[string]string{"gossip": byGossip, "routes": byRoutes} {
		t.Run(name, func(t *testing.T) { scenario(t, newCluster(t, discovery)) })
	}
}

func newCluster(t *testing.T, discovery string) *cluster {
	t.Parallel()
	return &cluster{network: newNetwork(t, ipv4), name: "test", discovery: discovery}
}

func (c *cluster) addHosts(n int) (hosts []*host) {
	for range n {
		hosts = append(hosts, c.addHost())
	}
	return hosts
}

// form starts n brokers, of which only the first is a seed, and waits for the mesh.
func (c *cluster) form(n int) []*broker {
	c.t.Helper()
	hosts := c.addHosts(n)
	c.resolveTo(hosts[0])
	brokers := c.start(hosts...)
	c.awaitWhole(testkit.Patience)
	return brokers
}

func (c *cluster) config(serverName, extra string) string {
	return fmt.Sprintf("server_name: %s\ncluster {\nname: %s\nport: 6222\n%s\n}\n%s\n", serverName, c.name, c.discovery, extra)
}

// start starts brokers together, each named after its host.
func (c *cluster) start(hosts ...*host) (brokers []*broker) {
	c.t.Helper()
	for _, h := range hosts {
		brokers = append(brokers, c.launch(h, h.name))
	}
	c.enrol(brokers...)
	return brokers
}

func (c *cluster) launch(h *host, serverName string) *broker {
	b := &broker{host: h, serverName: serverName, configFile: testkit.WriteFile(c.t, "nats.conf", c.config(serverName, ""))}
	b.Process = testkit.Start(c.t, "ip", "netns", "exec", h.name, os.Getenv("EIDER_BINARY"), "-c", b.configFile)
	return b
}

// enrol makes brokers part of what is checked.
func (c *cluster) enrol(brokers ...*broker) {
	c.t.Helper()
	for _, b := range brokers {
		c.started++
		b.witness = newWitness(c.t, b.connect(), fmt.Sprint(c.name, c.started))
		c.brokers = append(c.brokers, b)
	}
}

func (b *broker) connect(options ...nats.Option) *nats.Conn {
	b.t.Helper()
	b.Log.Await(b.t, "Listening for clients")
	options = append(options, nats.SetCustomDialer(b.host), nats.NoReconnect(), nats.Timeout(testkit.Patience))
	conn, err := nats.Connect("127.0.0.1:4222", options...)
	testkit.Check(b.t, err)
	b.t.Cleanup(conn.Close)
	return conn
}

func (b *broker) signal(signal syscall.Signal) {
	b.t.Helper()
	testkit.Check(b.t, b.Cmd.Process.Signal(signal))
}

// stop ends brokers with a signal. Their subscriptions must then vanish everywhere.
func (c *cluster) stop(signal syscall.Signal, brokers ...*broker) {
	c.t.Helper()
	for _, b := range brokers {
		b.signal(signal)
	}
	for _, b := range brokers {
		b.ExitCode(c.t)
		c.ended = append(c.ended, b.lifelong.Subject, b.passing.Subject)
		c.brokers = slices.DeleteFunc(c.brokers, func(other *broker) bool { return other == b })
	}
}

// powerOff kills a broker without its peers' hearing the sockets close.
func (c *cluster) powerOff(b *broker) {
	c.t.Helper()
	b.filter("drop", "drop")
	c.stop(syscall.SIGKILL, b)
}

// changeInterest ends one subscription at each broker and makes another, for use during a fault.
func (c *cluster) changeInterest() {
	c.t.Helper()
	for _, b := range c.brokers {
		c.ended = append(c.ended, b.replacePassing(c.t))
	}
}
