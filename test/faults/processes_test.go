//go:build faults

package faults

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestNobodyDialsABrokerThatDied(t *testing.T) {
	eachDiscovery(t, func(t *testing.T, c *cluster) {
		b := c.form(4)
		c.powerOff(b[3])
		c.healed()
		// It might be a partition, so the peers try for 30 s.
		time.Sleep(33 * time.Second)
		expectNoDials(t, b[3], b[:3])
	})
}

func TestNobodyDialsABrokerThatLeft(t *testing.T) {
	eachDiscovery(t, func(t *testing.T, c *cluster) {
		b := c.form(5)
		for _, stays := range b[:3] {
			stays.filter("", "ip daddr { "+b[3].ip+", "+b[4].ip+" } "+routeDials+" counter")
		}
		b[3].conn.Close()
		c.stop(syscall.SIGTERM, b[3])
		c.stop(syscall.SIGINT, b[4])
		c.healed()
		c.lasts(5 * time.Second)
		for _, stays := range b[:3] {
			if dials := stays.counted(); dials > 0 {
				t.Errorf("%s dialled %d times", stays.ip, dials)
			}
		}
	})
}

func expectNoDials(t *testing.T, gone *broker, others []*broker) {
	t.Helper()
	for _, b := range others {
		b.filter("", "ip daddr "+gone.ip+" tcp flags == syn counter")
	}
	time.Sleep(5 * time.Second) // several times the longest pause between dials
	for _, b := range others {
		if dials := b.counted(); dials > 0 {
			t.Errorf("%s dialled %d times", b.ip, dials)
		}
	}
}

func TestFrozenBroker(t *testing.T) {
	eachDiscovery(t, func(_ *testing.T, c *cluster) {
		b := c.form(4)
		for _, d := range []time.Duration{2 * time.Second, 2 * untilRoutesDie} {
			b[1].signal(syscall.SIGSTOP)
			c.lasts(d)
			b[1].signal(syscall.SIGCONT)
			c.healed()
		}
	})
}

func TestRestartOnTheSameAddress(t *testing.T) {
	eachDiscovery(t, func(t *testing.T, c *cluster) {
		b := c.form(3)
		// The seed has nobody to ask when it comes back, so the others must find it.
		for _, victim := range []*broker{b[1], b[0]} {
			c.stop(syscall.SIGKILL, victim)
			c.changeInterest()
			back := time.Now()
			restarted := c.start(victim.host)[0]
			// Its very first message is held until it knows who wants that.
			testkit.Check(t, restarted.conn.Publish(everyone, []byte(restarted.id)))
			c.healedSince(back)
			for _, each := range c.brokers {
				if each.count(probe{everyone, restarted.id}) != 1 {
					t.Errorf("%s missed the first message from %s", each.ip, restarted.ip)
				}
			}
		}
	})
}

func TestRestartOnANewAddress(t *testing.T) {
	eachDiscovery(t, func(_ *testing.T, c *cluster) {
		victim, elsewhere := c.form(3)[1], c.addHost()
		c.powerOff(victim)
		back := time.Now()
		c.enrol(c.launch(elsewhere, victim.serverName))
		c.healedSince(back)
	})
}

func TestAllRestartAtOnce(t *testing.T) {
	eachDiscovery(t, func(_ *testing.T, c *cluster) {
		b := c.form(4)
		c.stop(syscall.SIGKILL, b...)
		back := time.Now()
		c.start(b[3].host, b[2].host, b[1].host, b[0].host)
		c.healedSince(back)
	})
}

// The dead member is the seed, so the others go on calling its address. Both
// clusters have the same gossip key, so only the name keeps them apart.
func TestAnotherClusterOnADeadMembersAddress(t *testing.T) {
	eachDiscovery(t, func(t *testing.T, c *cluster) {
		b := c.form(3)
		c.stop(syscall.SIGKILL, b[0])
		other := &cluster{network: c.network, name: "other", discovery: c.discovery}
		strangers := other.start(b[0].host, c.addHost())
		c.ended = append(c.ended, strangers[0].lifelong.Subject, strangers[1].lifelong.Subject)
		other.ended = []string{b[1].lifelong.Subject, b[2].lifelong.Subject}
		c.healed()
		other.healed()
		for range 3 {
			c.lasts(2 * time.Second)
			other.lasts(2 * time.Second)
		}
		for _, each := range []*cluster{c, other} {
			each.healed()
			each.expectOnlyItsOwnMessages(t)
		}
	})
}

func (c *cluster) expectOnlyItsOwnMessages(t *testing.T) {
	t.Helper()
	for _, b := range c.brokers {
		b.mu.Lock()
		for p := range b.copies {
			if !strings.HasPrefix(p.payload, c.name) {
				t.Errorf("%s got %v", b.id, p)
			}
		}
		b.mu.Unlock()
	}
}
