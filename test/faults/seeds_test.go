//go:build faults

package faults

import (
	"testing"
	"time"
)

func TestSeedResolvesLate(t *testing.T) {
	eachDiscovery(t, func(_ *testing.T, c *cluster) {
		b := c.start(c.addHosts(3)...)
		c.lasts(8 * time.Second) // until the retries have slowed down fully
		c.resolveTo(b[0].host)
		c.healed()
	})
}

func TestSeedHasSeveralAddresses(t *testing.T) {
	eachDiscovery(t, func(_ *testing.T, c *cluster) {
		silent, refusing, hosts := c.addHost(), c.addHost(), c.addHosts(3)
		silent.filter("drop", "")
		c.resolveTo(silent, refusing, hosts[0], hosts[1])
		started := time.Now()
		c.start(hosts...)
		c.healedSince(started)
	})
}

func TestSeedIsOnlyTheBrokerItself(t *testing.T) {
	eachDiscovery(t, func(_ *testing.T, c *cluster) {
		hosts := c.addHosts(2)
		c.resolveTo(hosts[0])
		first := c.start(hosts[0])[0]
		c.healed()
		// The second cannot call, so the first has to look at the name again.
		first.filter("tcp flags == syn reject with tcp reset", "")
		c.start(hosts[1])
		c.lasts(6 * time.Second)
		c.resolveTo(hosts...)
		c.healed()
	})
}

// A load balancer's address leads to the broker itself at first, and to another one later.
func TestSeedIsALoadBalancer(t *testing.T) {
	eachDiscovery(t, func(_ *testing.T, c *cluster) {
		balancer, hosts := c.addHost(), c.addHosts(2)
		c.resolveTo(balancer)
		balance := func(h, to *host) {
			h.run("flush ruleset; table ip balancer { chain out { type nat hook output priority -100; ip daddr "+
				balancer.ip+" dnat to "+to.ip+"; }; }", "nft", "-f", "-")
		}
		balance(hosts[0], hosts[0])
		balance(hosts[1], hosts[1])
		c.start(hosts...)
		c.lasts(4 * time.Second)
		balance(hosts[0], hosts[1])
		c.healed()
	})
}

func TestIPv6Only(t *testing.T) {
	eachDiscovery(t, func(_ *testing.T, c *cluster) {
		c.prefixes = ipv6
		victim, elsewhere := c.form(3)[1], c.addHost()
		c.powerOff(victim)
		back := time.Now()
		c.enrol(c.launch(elsewhere, victim.serverName))
		c.healedSince(back)
	})
}
