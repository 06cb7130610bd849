//go:build faults

package faults

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/eider-mq/eider/internal/testkit"
	"github.com/eider-mq/eider/test/faults/sandbox"
)

func TestMain(m *testing.M) { sandbox.Main(m) }

const (
	ipv4 = "10.0.0.%d/24"
	ipv6 = "fd00::%d/64"
)

var (
	lastBridge atomic.Int32
	// The first "ip netns add" prepares /run/netns, which two must not do at once.
	addingNamespace sync.Mutex
)

// network is a bridge that only one scenario's hosts are on.
type network struct {
	t        *testing.T
	bridge   string
	prefixes string
	size     int
	// seeds is what every name resolves to.
	seeds atomic.Pointer[[]*host]
}

// host is a network namespace with one address.
type host struct {
	t        *testing.T
	name, ip string
}

func run(t *testing.T, input, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Stdin = strings.NewReader(input)
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s\n%s", cmd, err, input, output)
	}
	return string(output)
}

func newNetwork(t *testing.T, prefixes string) *network {
	n := &network{t: t, bridge: fmt.Sprint("net", lastBridge.Add(1)), prefixes: prefixes}
	n.resolveTo()
	run(t, "", "ip", "link", "add", n.bridge, "up", "type", "bridge", "mcast_snooping", "0")
	return n
}

func (n *network) addHost() *host {
	n.size++
	prefix := fmt.Sprintf(n.prefixes, n.size)
	h := &host{t: n.t, name: fmt.Sprintf("%sh%d", n.bridge, n.size)}
	h.ip, _, _ = strings.Cut(prefix, "/")
	func() {
		addingNamespace.Lock()
		defer addingNamespace.Unlock()
		run(n.t, "", "ip", "netns", "add", h.name)
	}()
	run(n.t, "", "ip", "link", "add", h.name, "up", "master", n.bridge, "type", "veth", "peer", "name", "eth0", "netns", h.name)
	if n.prefixes == ipv6 {
		prefix += " nodad" // or the address is unusable for a second
	}
	run(n.t, "link set lo up\nlink set eth0 up\naddress add dev eth0 "+prefix+"\n", "ip", "-n", h.name, "-batch", "-")
	n.serveNames(h)
	return h
}

func (h *host) run(input string, command ...string) string {
	h.t.Helper()
	return run(h.t, input, "ip", append([]string{"netns", "exec", h.name}, command...)...)
}

// inside calls open on a thread in the host's namespace, where the sockets that it opens then stay.
func (h *host) inside(open func() error) error {
	namespace, err := os.Open("/run/netns/" + h.name)
	if err != nil {
		return err
	}
	defer namespace.Close()
	result := make(chan error)
	go func() {
		runtime.LockOSThread() // never unlocked, so that the thread is not used again
		err := unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET)
		if err == nil {
			err = open()
		}
		result <- err
	}()
	return <-result
}

// Dial implements nats.CustomDialer. Clients use the host's loopback, which no fault touches.
func (h *host) Dial(network, address string) (conn net.Conn, err error) {
	err = h.inside(func() (err error) {
		conn, err = net.Dial(network, address)
		return err
	})
	return conn, err
}

// filter applies nftables rules to what the host receives from other hosts, and to what it sends them.
func (h *host) filter(in, out string) {
	h.t.Helper()
	h.run(fmt.Sprintf(`table inet fault {
		chain in { type filter hook input priority 0; iif lo accept; %s
		}
		chain out { type filter hook output priority 0; oif lo accept; %s
		}
	}`, in, out), "nft", "-f", "-")
}

func (h *host) mend() { h.t.Helper(); h.run("", "nft", "flush", "ruleset") }

var packets = regexp.MustCompile(`counter packets (\d+)`)

// counted returns how many packets the host's rules with a counter have matched.
func (h *host) counted() (total int) {
	h.t.Helper()
	for _, match := range packets.FindAllStringSubmatch(h.run("", "nft", "list", "ruleset"), -1) {
		n, err := strconv.Atoi(match[1])
		testkit.Check(h.t, err)
		total += n
	}
	return total
}

// routes returns the local and the remote address of each open route connection.
func (h *host) routes() (ends [][2]string) {
	h.t.Helper()
	for line := range strings.Lines(h.run("", "ss", "-Htn", "state", "established", "( sport = :6222 or dport = :6222 )")) {
		fields := strings.Fields(line)
		ends = append(ends, [2]string{fields[2], fields[3]})
	}
	return ends
}

// from matches the packets of these brokers.
func from(brokers ...*broker) string {
	var ips []string
	for _, b := range brokers {
		ips = append(ips, b.ip)
	}
	return "ip saddr { " + strings.Join(ips, ", ") + " }"
}
