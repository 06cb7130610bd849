package nsq

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/broker/internal/queue"
	"github.com/eider-mq/eider/internal/hub"
)

const (
	// A tap cannot make its publisher wait, so what would pass this limit is dropped and counted.
	maxBridgeBytes = 64 << 20
	// crossingCost is about what a waiting message takes beside its payload.
	crossingCost = 192
	// maxRefusals bounds the requests that wait to be told that they were dropped.
	maxRefusals = 4096
)

var (
	errBridgeBehind = errors.New("the bridge is too far behind")
	errBridgeSize   = errors.New("the message is empty or exceeds max_msg_size")
)

// crossing is the messages that wait for one topic, and the subjects of the requests among them.
type crossing struct {
	messages []queue.Message
	replies  []string
}

// bridge stores NATS messages in topics, at the broker where they were published.
type bridge struct {
	server  *Server
	hub     *hub.Hub
	account string
	dropped atomic.Int64
	warned  time.Time // only for storeLoop
	logged  int64     // of dropped

	woken, opened, ended chan struct{}
	stop                 func()

	mu       sync.Mutex
	waiting  map[string]*crossing
	bytes    int
	refusals map[string]error // by reply subject
}

func startBridge(s *Server, h *hub.Hub) *bridge {
	gate := &s.settings.Load().Gate
	b := &bridge{
		server: s, hub: h, account: gate.Account, waiting: map[string]*crossing{}, refusals: map[string]error{},
		woken: make(chan struct{}, 1), opened: make(chan struct{}), ended: make(chan struct{}),
	}
	var untaps []func()
	for _, rule := range gate.Bridges {
		untaps = append(untaps, h.Tap(b.account, rule.Subject, func(m hub.Tapped) { b.take(rule.Topic, &m) }))
	}
	var running sync.WaitGroup
	running.Go(b.storeLoop)
	b.stop = sync.OnceFunc(func() {
		for _, untap := range untaps {
			untap()
		}
		close(b.ended)
		running.Wait()
	})
	return b
}

// open begins the storing.
func (b *bridge) open() { close(b.opened) }

func (b *bridge) take(topic string, m *hub.Tapped) {
	if m.Routed {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	switch cost := len(m.Header) + len(m.Payload) + len(m.Reply) + crossingCost; {
	case len(m.Payload) == 0 || len(m.Payload) > b.server.settings.Load().MaxMessage:
		b.refuse(m.Reply, errBridgeSize)
	case b.bytes+cost > maxBridgeBytes:
		b.refuse(m.Reply, errBridgeBehind)
	default:
		if b.bytes += cost; b.waiting[topic] == nil {
			b.waiting[topic] = &crossing{}
		}
		c := b.waiting[topic]
		if c.messages = append(c.messages, queue.Message{Time: time.Now().UnixNano(), Body: m.Payload}); m.Reply != "" {
			c.replies = append(c.replies, m.Reply)
		}
	}
	select {
	case b.woken <- struct{}{}:
	default:
	}
}

func (b *bridge) refuse(reply string, reason error) {
	if b.dropped.Add(1); reply != "" && len(b.refusals) < maxRefusals {
		b.refusals[reply] = reason
	}
}

func (b *bridge) storeLoop() {
	select {
	case <-b.opened:
	case <-b.ended:
	}
	for {
		select {
		case <-b.woken:
			b.store()
		case <-b.ended:
			b.store()
			return
		}
	}
}

func (b *bridge) store() {
	b.mu.Lock()
	waiting, refusals := b.waiting, b.refusals
	b.waiting, b.refusals, b.bytes = map[string]*crossing{}, map[string]error{}, 0
	b.mu.Unlock()
	for topic, c := range waiting {
		err := b.server.exchange.Publish(topic, c.messages)
		if err != nil {
			b.dropped.Add(int64(len(c.messages)))
		}
		for _, reply := range c.replies {
			b.answer(reply, err)
		}
	}
	for reply, reason := range refusals {
		b.answer(reply, reason)
	}
	if dropped := b.dropped.Load(); dropped > b.logged && time.Since(b.warned) > time.Minute {
		b.server.log.Warn("The NSQ bridge has dropped messages", "total", dropped)
		b.logged, b.warned = dropped, time.Now()
	}
}

func (b *bridge) answer(reply string, err error) {
	text := "OK"
	if err != nil {
		text = "E_PUB_FAILED " + describe(err)
	}
	b.hub.Publish(b.account, reply, "", []byte(text))
}
