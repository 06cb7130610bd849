// Package system answers the requests of the system account, and publishes its events.
package system

import (
	"context"
	"encoding/json"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/broker/internal/report"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/wire"
)

const (
	// Requests and events wait in a queue each, so that neither holds up a client. When one is full, more are dropped.
	maxRequests = 256
	maxEvents   = 16 << 10
	// maxRequestSize is far above that of any options.
	maxRequestSize = 64 << 10
	// nats-server counts a peer by its heartbeats, and tools wait for that many answers.
	heartbeatInterval = 10 * time.Second
	peerPoll          = 250 * time.Millisecond
)

// Service is a broker's presence in the system account. The zero Service drops events until it is started.
type Service struct {
	running atomic.Pointer[running]
}

type running struct {
	source  *report.Source
	account *hub.Account
	reload  func() error
	log     *slog.Logger

	requests, events chan func()
	dropped          atomic.Int64
	sequence         atomic.Uint64
	cluster          gatherer

	untap   []func()
	stop    context.CancelFunc
	working sync.WaitGroup
}

// Start subscribes in the named account. reload is called for a RELOAD request.
func (s *Service) Start(source *report.Source, account string, reload func() error, log *slog.Logger) {
	r := &running{
		source: source, account: source.Hub.Account(account), reload: reload, log: log,
		requests: make(chan func(), maxRequests), events: make(chan func(), maxEvents),
	}
	ctx, stop := context.WithCancel(context.Background())
	r.stop = stop
	r.subscribe()
	r.working.Go(func() { work(ctx, r.requests) })
	r.working.Go(func() { work(ctx, r.events) })
	r.working.Go(func() { r.beat(ctx) })
	s.running.Store(r)
}

// Stop publishes the shutdown event, and ends.
func (s *Service) Stop() {
	r := s.running.Swap(nil)
	if r == nil {
		return
	}
	for _, end := range r.untap {
		end()
	}
	r.stop()
	r.working.Wait()
	r.publish("$SYS.SERVER."+r.source.ID+".SHUTDOWN", "", encode(r.server()))
}

func work(ctx context.Context, jobs <-chan func()) {
	for {
		select {
		case job := <-jobs:
			job()
		case <-ctx.Done():
			return
		}
	}
}

func (r *running) enqueue(jobs chan<- func(), job func()) {
	select {
	case jobs <- job:
	default:
		r.dropped.Add(1)
	}
}

// beat publishes a heartbeat now and then, and when the number of peers changes.
func (r *running) beat(ctx context.Context) {
	ticker := time.NewTicker(peerPoll)
	defer ticker.Stop()
	subject := "$SYS.SERVER." + r.source.ID + ".STATSZ"
	var last time.Time
	for peers := 0; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if now := r.source.Hub.PeerCount(); (now != peers || time.Since(last) > heartbeatInterval) && r.account.HasInterest(subject) {
			peers, last = now, time.Now()
			r.publish(subject, "", encode(r.statsz()))
		}
		if n := r.dropped.Swap(0); n > 0 {
			r.log.Warn("System requests or events came too fast, and were dropped", "dropped", n)
		}
	}
}

func (r *running) publish(subject, reply string, payload []byte) {
	r.source.Hub.Publish(r.account.Name(), subject, reply, payload)
}

func encode[T any](message T) []byte {
	encoded, _ := json.Marshal(message) // reports are strings, finite numbers and times
	return encoded
}

// server says who an answer or an event is from.
type server struct {
	Name      string            `json:"name"`
	Host      string            `json:"host"`
	ID        string            `json:"id"`
	Cluster   string            `json:"cluster,omitempty"`
	Version   string            `json:"ver"`
	Tags      []string          `json:"tags,omitempty"`
	Metadata  map[string]string `json:"metadata,omitempty"`
	JetStream bool              `json:"jetstream"`
	Flags     uint64            `json:"flags"`
	Sequence  uint64            `json:"seq"`
	Time      time.Time         `json:"time"`
}

func (r *running) server() server {
	f := r.source.Facts()
	return server{
		Name: r.source.Name, Host: f.Host, ID: r.source.ID, Cluster: r.source.Clients.ClusterName(), Version: wire.CompatibleVersion,
		Tags: f.Tags, Metadata: f.Metadata, Sequence: r.sequence.Add(1), Time: time.Now().UTC(),
	}
}

type statsz struct {
	Server server         `json:"server"`
	Stats  *report.Statsz `json:"statsz"`
}

func (r *running) statsz() statsz { return statsz{r.server(), r.source.Statsz()} }
