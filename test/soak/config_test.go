//go:build soak

package soak

import (
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
	"strings"
	"testing"

	"github.com/eider-mq/eider/internal/testkit"
)

const (
	password = "pw"
	// maxStore makes segments of an eighth of it, so that a run goes through many.
	maxStore    = 16 << 20
	segmentSize = maxStore / 8
)

// padding makes the file large enough for a leaked copy of it to show.
var padding = strings.Repeat("# "+strings.Repeat("-", 61)+"\n", 256)

// addresses are a broker's listeners, which it keeps when it restarts.
type addresses struct {
	client, webSocket, monitor, profile, route, gossip, nsq, nsqHTTP string
}

func freeAddresses(t *testing.T, taken map[string]bool) addresses {
	next := func() string { return freeAddress(t, taken) }
	return addresses{next(), next(), next(), next(), next(), next(), next(), next()}
}

// freeAddress stays below the ephemeral ports, one of which any connection could take while its broker is down.
func freeAddress(t *testing.T, taken map[string]bool) (address string) {
	testkit.Eventually(t, "a free port", func() bool {
		address = "127.0.0.1:" + strconv.Itoa(20000+rand.N(10000))
		tcp, err := net.Listen("tcp", address)
		if err != nil {
			return false
		}
		defer tcp.Close()
		udp, err := net.ListenPacket("udp", address)
		return err == nil && udp.Close() == nil && !taken[address]
	})
	taken[address] = true
	return address
}

// config is a broker's file. Each generation has another certificate, and an account that the next one drops.
//
// The list of closed clients is short so that it is full before the warm-up ends.
func (c *cluster) config(b *broker) string {
	certificate := c.certificates[c.generation%len(c.certificates)]
	_, profilePort, _ := net.SplitHostPort(b.profile)
	return padding + fmt.Sprintf(`
		server_name: %q, listen: %q, http: %q, prof_port: %s, log_file: %q, store_dir: %q
		websocket { listen: %q, no_tls: true, compression: true }
		cluster {
			name: soak, listen: %q, rebalance: %t
			gossip { listen: %q, seeds: [%q], keys: ["AQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQE="] }
		}
		nsq { listen: %q, http: %q, max_store: %d, account: APP, bridge: [{subject: %q, topic: %q}] }
		tls { cert_file: %q, key_file: %q, timeout: 20 }
		allow_non_tls: true
		lame_duck_grace_period: "500ms"
		max_closed_clients: 100
		server_metadata { generation: "%d" }

		PASSWORD: %q
		no_auth_user: app
		system_account: SYS
		accounts {
			SYS { users: [{user: sys, password: $PASSWORD}] }
			APP { users: [{user: app, password: $PASSWORD}] }
			PLAIN { users: [{user: plain, password: $PASSWORD}] }
			BYSTANDERS { users: [{user: bystander, password: $PASSWORD}] }
			MAKERS {
				users: [{user: maker, password: $PASSWORD}]
				exports: [{stream: "events.*"}, {stream: "jobs.*"}, {stream: "probe.*"}]
				imports: [{service: {account: TAKERS, subject: ask}}]
			}
			TAKERS {
				users: [{user: taker, password: $PASSWORD, permissions: {allow_responses: true}}]
				exports: [{service: ask}]
				imports: [
					{stream: {account: MAKERS, subject: "events.*"}}
					{stream: {account: MAKERS, subject: "jobs.*"}}
					{stream: {account: MAKERS, subject: "probe.*"}}
				]
			}
			GUESTS_%d { users: [{user: guest, password: $PASSWORD}] }
		}`,
		b.name, b.client, b.monitor, profilePort, b.logFile, b.store,
		b.webSocket,
		b.route, c.rebalance,
		b.gossip, c.anchor().gossip,
		b.nsq, b.nsqHTTP, maxStore, bridgedSubject, topic,
		certificate.CertFile, certificate.KeyFile,
		c.generation, password, c.generation)
}
