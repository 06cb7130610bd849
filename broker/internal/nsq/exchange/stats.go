package exchange

import (
	"cmp"
	"maps"
	"slices"

	"github.com/eider-mq/eider/broker/internal/queue"
)

// TopicStats is this broker's share of a topic. The shares of all brokers add up to the whole.
type TopicStats struct {
	queue.TopicStats
	Paused   bool
	Channels []ChannelStats
}

// ChannelStats is this broker's share of a channel.
type ChannelStats struct {
	queue.ChannelStats
	Name               string
	Paused             bool
	Requeues, Timeouts uint64
}

// Totals sums up a broker. A message counts once for each channel that has it.
type Totals struct {
	Topics, Channels          int
	Depth, InFlight, Deferred uint64
	Bytes, Damaged            int64
	DeadLetters               int64
	// Failure is why the store refuses messages, or nil.
	Failure error
	// Retired says that a Retiring broker has caught up with giving its messages away.
	Retiring, Retired bool
}

// Stored returns how many messages are not finished.
func (t Totals) Stored() uint64 { return t.Depth + t.InFlight + t.Deferred }

// Topics returns the topics' names, sorted.
func (x *Exchange) Topics() []string {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return slices.Sorted(maps.Keys(x.topics))
}

// Channels returns the names of a topic's channels, sorted.
func (x *Exchange) Channels(topic string) []string {
	if t := x.topic(topic); t != nil {
		return slices.Sorted(maps.Keys(t.channelMap()))
	}
	return nil
}

// Stats returns a topic's counts, and false if there is no such topic.
func (x *Exchange) Stats(name string) (TopicStats, bool) {
	x.mu.RLock()
	t, paused := x.topics[name], x.catalog.get(Address{Topic: name}).Paused.On
	x.mu.RUnlock()
	if t == nil {
		return TopicStats{}, false
	}
	stats := TopicStats{TopicStats: t.store.Stats(), Paused: paused}
	for name, c := range t.channelMap() {
		stats.Channels = append(stats.Channels, ChannelStats{c.store.Stats(), name, c.paused.Load(), c.requeues.Load(), c.timeouts.Load()})
	}
	slices.SortFunc(stats.Channels, func(a, b ChannelStats) int { return cmp.Compare(a.Name, b.Name) })
	return stats, true
}

// Totals returns the sums over all topics.
func (x *Exchange) Totals() Totals {
	sum := Totals{
		Bytes: x.store.Used(), Damaged: x.store.Damaged(), DeadLetters: x.deadLetters.Load(), Failure: x.store.Failure(),
		Retiring: x.policy.Load().Retiring,
	}
	sum.Retired = sum.Retiring && x.retirement.done.Load()
	for _, t := range x.allTopics() {
		sum.Topics++
		sum.Depth += t.store.Stats().Depth
		for _, c := range t.channelMap() {
			stats := c.store.Stats()
			sum.Channels++
			sum.Depth, sum.InFlight, sum.Deferred = sum.Depth+stats.Depth, sum.InFlight+stats.Taken, sum.Deferred+stats.Deferred
		}
	}
	return sum
}

// Failure returns why the store refuses messages, or nil.
func (x *Exchange) Failure() error { return x.store.Failure() }

// Self returns this broker.
func (x *Exchange) Self() Node { return x.node() }

// Nodes returns the brokers that consumers should use, sorted. Those that are leaving count only if all are.
func (x *Exchange) Nodes() []Node {
	nodes := []Node{x.node()}
	for _, p := range x.allPeers() {
		if n := p.node.Load(); n != nil {
			nodes = append(nodes, *n)
		}
	}
	if staying := slices.DeleteFunc(slices.Clone(nodes), func(n Node) bool { return n.Leaving }); len(staying) > 0 || x.draining.Load() {
		nodes = staying
	}
	slices.SortFunc(nodes, func(a, b Node) int { return cmp.Or(cmp.Compare(a.Host, b.Host), cmp.Compare(a.TCPPort, b.TCPPort)) })
	return slices.Compact(nodes)
}
