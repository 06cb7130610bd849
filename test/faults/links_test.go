//go:build faults

package faults

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/eider-mq/eider/internal/testkit"
)

const (
	// untilForgotten outlasts memberlist's longest suspicion in a cluster of four
	// (24 s), its memory of the dead (30 s), and the probes before and after.
	untilForgotten = 66 * time.Second
	// untilRoutesDie outlasts the pings on a silent route.
	untilRoutesDie = 10 * time.Second

	routeDials  = "tcp dport 6222 tcp flags == syn"
	resetRoutes = "tcp dport 6222 reject with tcp reset; tcp sport 6222 reject with tcp reset"
)

func mend(brokers ...*broker) {
	for _, b := range brokers {
		b.mend()
	}
}

func partition(left, right []*broker) {
	for _, b := range left {
		b.filter(from(right...)+" drop", "")
	}
	for _, b := range right {
		b.filter(from(left...)+" drop", "")
	}
}

func TestLongPartition(t *testing.T) {
	eachDiscovery(t, func(_ *testing.T, c *cluster) {
		b := c.form(4)
		partition(b[:2], b[2:])
		c.lasts(untilForgotten)
		for _, side := range [][]*broker{b[:2], b[2:]} {
			half := cluster{network: c.network, brokers: side, ended: c.ended}
			half.awaitWhole(healWithin)
		}
		mend(b...)
		c.healed()
	})
}

// The routes outlive this one, but TCP has backed off by the time that it ends.
func TestShortPartition(t *testing.T) {
	c := newCluster(t, byGossip)
	b := c.form(4)
	partition(b[:2], b[2:])
	c.lasts(4 * time.Second)
	mend(b...)
	c.healed()
}

func TestOneWayPartition(t *testing.T) {
	eachDiscovery(t, func(_ *testing.T, c *cluster) {
		b := c.form(4)
		b[1].filter(from(b[0], b[2], b[3])+" drop", "")
		c.lasts(2 * untilRoutesDie)
		b[1].mend()
		c.healed()
	})
}

func TestPacketLoss(t *testing.T) {
	c := newCluster(t, byGossip)
	b := c.form(4)
	for _, each := range b {
		each.filter("numgen random mod 10 == 0 drop", "")
	}
	c.lasts(2 * untilRoutesDie)
	mend(b...)
	c.healed()
}

func TestUDPBlocked(t *testing.T) {
	c := newCluster(t, byGossip)
	hosts := c.addHosts(4)
	for _, h := range hosts {
		h.filter("meta l4proto udp drop", "")
	}
	c.resolveTo(hosts[0])
	b := c.start(hosts...)
	c.healed() // while the fault lasts
	for _, each := range b {
		each.Log.Await(t, "open the gossip port for UDP")
	}
	c.lasts(untilRoutesDie)
	for _, each := range b {
		if strings.Contains(each.Log.String(), "Route lost") {
			t.Errorf("%s lost a route", each.ip)
		}
	}
	mend(b...)
	c.healed()
}

func TestHalfDeadRoute(t *testing.T) {
	eachDiscovery(t, func(t *testing.T, c *cluster) {
		pair := c.form(2)
		// The end that closes dials the next route, so going twice covers a dialler as well as a listener.
		for _, b := range []*broker{pair[0], pair[1], pair[1]} {
			ends := b.routes()[0]
			_, near, _ := net.SplitHostPort(ends[0])
			_, far, _ := net.SplitHostPort(ends[1])
			lost := strings.Count(b.Log.String(), "Route lost")
			// This end is reset when it next writes. The other end never hears of that socket again.
			b.filter(fmt.Sprintf("tcp sport %s tcp dport %s drop", far, near),
				fmt.Sprintf("tcp sport %s tcp dport %s reject with tcp reset", near, far))
			c.changeInterest()
			testkit.Eventually(t, "one end to close", func() bool { return strings.Count(b.Log.String(), "Route lost") > lost })
			c.healed()
		}
	})
}

func TestBothEndsDialAtOnce(t *testing.T) {
	c := newCluster(t, byRoutes)
	hosts := c.addHosts(4)
	c.resolveTo(hosts...)
	// Dials connect, and then wait for the listener's INFO, until every pair has two.
	for _, h := range hosts {
		h.filter("tcp sport 6222 tcp flags & psh == psh drop", "")
	}
	b := c.start(hosts...)
	testkit.Eventually(t, "dials in both directions", func() bool { return len(b[3].routes()) == 2*(len(b)-1) })
	mend(b...)
	c.healed()
}

func TestFirstDialToADiscoveredPeerFails(t *testing.T) {
	eachDiscovery(t, func(t *testing.T, c *cluster) {
		old := c.form(2)[1]
		h := c.addHost()
		h.filter(from(old)+" "+routeDials+" counter reject with tcp reset", "")
		old.filter("ip saddr "+h.ip+" "+routeDials+" counter drop", "")
		c.start(h)
		testkit.Eventually(t, "dials to fail both ways", func() bool { return h.counted() > 5 && old.counted() > 2 })
		h.mend()
		old.mend()
		c.healed()
	})
}
