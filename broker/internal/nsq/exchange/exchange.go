// Package exchange gives stored topics NSQ's meaning, across the cluster: which topics and
// channels exist, which consumer gets a message, and what a broker does when it leaves.
//
// Locks are taken in this order: Exchange.changing, Exchange.mu, channel.mu, Consumer.mu or peer.mu, the store's.
package exchange

import (
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/broker/internal/queue"
)

const (
	// tick is how late a deferred message can be.
	tick = 50 * time.Millisecond
	// sweepInterval is how often ephemeral channels are checked, and peers asked again for a backlog.
	sweepInterval = time.Second
)

// ErrNoTopic and ErrNoChannel say what an action did not find.
var (
	ErrNoTopic   = errors.New("no such topic")
	ErrNoChannel = errors.New("no such channel")
)

// Node is how clients reach a broker.
type Node struct {
	Name, Host        string
	TCPPort, HTTPPort int
	// Leaving says that it wants no more clients or messages.
	Leaving bool
}

// Policy is what can change while the broker runs.
type Policy struct {
	// MaxAttempts, unless zero, is how many deliveries a message gets before it goes to the dead-letter topic.
	MaxAttempts int
	// Retiring has the backlog given to the other brokers.
	Retiring bool
}

// Exchange is one broker's topics.
type Exchange struct {
	store *queue.Store
	log   *slog.Logger
	self  Node

	policy atomic.Pointer[Policy]
	// draining stops deliveries to this broker's consumers, and withholding stops them from its store.
	draining, withholding atomic.Bool
	retirement            retirement
	deadLetters           atomic.Int64

	changing sync.Mutex // held through a change to the catalogue, which may wait for the disk
	unsaved  bool

	mu      sync.RWMutex
	catalog catalog
	topics  map[string]*topic
	peers   map[*peer]struct{}
	guarded map[string]time.Time // see Guard
	closed  bool

	stop    chan struct{}
	workers sync.WaitGroup
}

type topic struct {
	store    *queue.Topic
	channels atomic.Pointer[map[string]*channel] // replaced, never changed
}

func (t *topic) channelMap() map[string]*channel { return *t.channels.Load() }

// Open serves the topics in a store, which it will close.
func Open(store *queue.Store, self Node, policy Policy, log *slog.Logger) (*Exchange, error) {
	x := &Exchange{
		store: store, log: log, self: self, stop: make(chan struct{}), catalog: catalog{entries: map[string]map[string]entry{}},
		topics: map[string]*topic{}, peers: map[*peer]struct{}{}, guarded: map[string]time.Time{},
	}
	x.policy.Store(&policy)
	if err := x.loadCatalog(); err != nil {
		store.Close()
		return nil, err
	}
	x.every(tick, x.wakeAll)
	x.every(sweepInterval, x.sweep)
	x.every(retireInterval, x.retire)
	return x, nil
}

func (x *Exchange) every(interval time.Duration, do func()) {
	x.workers.Go(func() {
		for x.sleep(interval) {
			do()
		}
	})
}

// sleep reports false as soon as the exchange closes.
func (x *Exchange) sleep(d time.Duration) bool {
	select {
	case <-x.stop:
		return false
	case <-time.After(d):
		return true
	}
}

// SetPolicy puts a policy in force.
func (x *Exchange) SetPolicy(policy Policy) {
	if x.policy.Swap(&policy).Retiring != policy.Retiring {
		x.announce()
	}
}

// Close closes the store. The consumers must have been closed.
func (x *Exchange) Close() {
	x.mu.Lock()
	x.closed = true
	x.mu.Unlock()
	close(x.stop)
	x.workers.Wait()
	x.changing.Lock()
	defer x.changing.Unlock()
	x.store.Close()
}

func (x *Exchange) topic(name string) *topic {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.topics[name]
}

func (x *Exchange) channel(at Address) *channel {
	if t := x.topic(at.Topic); t != nil {
		return t.channelMap()[at.Channel]
	}
	return nil
}

func (x *Exchange) allTopics() []*topic {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return slices.Collect(maps.Values(x.topics))
}

func (x *Exchange) allChannels() (all []*channel) {
	for _, t := range x.allTopics() {
		all = slices.AppendSeq(all, maps.Values(t.channelMap()))
	}
	return all
}

// wakeAll is for the messages that have become due.
func (x *Exchange) wakeAll() {
	for _, c := range x.allChannels() {
		c.wake()
	}
}

// Publish stores messages, all or none, in a topic that it makes if need be. It returns once they are safe.
func (x *Exchange) Publish(name string, messages []queue.Message) error {
	return x.publish(name, messages, false)
}

func (x *Exchange) publish(name string, messages []queue.Message, synced bool) error {
	t := x.topic(name)
	if t == nil {
		// The peers are not waited for: each keeps what it is sent, whatever it knows of the topic.
		if _, err := x.create(Address{Topic: name}); err != nil {
			return err
		}
		if t = x.topic(name); t == nil {
			return ErrNoTopic
		}
	}
	receipt, err := t.store.Append(messages)
	if err == nil && synced {
		err = t.store.Sync()
	}
	if err == nil {
		err = t.store.Commit(receipt)
	}
	for _, c := range t.channelMap() {
		c.wake()
	}
	return err
}
