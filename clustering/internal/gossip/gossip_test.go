package gossip

import (
	"bytes"
	"slices"
	"sync"
	"testing"

	"github.com/eider-mq/eider/internal/testkit"
)

type testNode struct {
	*Node
	stop func()
}

func start(t *testing.T, id string, change func(*Config), seeds ...string) testNode {
	t.Helper()
	config := Config{
		ID: id, Label: "test", Listen: "127.0.0.1:-1", Seeds: seeds, Keys: [][]byte{bytes.Repeat([]byte{1}, 32)},
		RoutePort: 6222, Log: testkit.NewLog(t).Logger(), Changed: func() {},
		HasRoute: func(string) bool { return true },
	}
	if change != nil {
		change(&config)
	}
	node, err := Start(config)
	testkit.Check(t, err)
	stop := sync.OnceFunc(node.Stop)
	t.Cleanup(stop)
	return testNode{node, stop}
}

func (n testNode) await(t *testing.T, want ...string) {
	t.Helper()
	testkit.Eventually(t, "the members", func() bool {
		var got []string
		for _, member := range n.Members() {
			got = append(got, member.ID+"@"+member.Route)
		}
		slices.Sort(got)
		return slices.Equal(got, want)
	})
}

func TestEveryMemberLearnsEveryRouteAddressFromOneSeed(t *testing.T) {
	a := start(t, "a", nil)
	b := start(t, "b", func(c *Config) { c.RouteHost, c.RoutePort = "b.test", 1 }, a.Address())
	c := start(t, "c", func(c *Config) { c.RouteHost = "0.0.0.0" }, a.Address())
	a.await(t, "b@b.test:1", "c@127.0.0.1:6222")
	b.await(t, "a@127.0.0.1:6222", "c@127.0.0.1:6222")
	c.await(t, "a@127.0.0.1:6222", "b@b.test:1")

	a.stop()
	b.await(t, "c@127.0.0.1:6222")
}

func TestAnotherLabelOrKeyDoesNotJoin(t *testing.T) {
	a := start(t, "a", nil)
	for _, change := range []func(*Config){
		func(c *Config) { c.Label = "other" },
		func(c *Config) { c.Keys = [][]byte{make([]byte, 32)} },
		func(c *Config) { c.Keys = nil },
	} {
		stranger := start(t, "stranger", change, a.Address())
		testkit.Eventually(t, "the join attempt", stranger.TriedSeeds)
		if joined := append(a.Members(), stranger.Members()...); len(joined) > 0 {
			t.Errorf("joined: %v", joined)
		}
	}
}
