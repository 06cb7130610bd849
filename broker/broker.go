// Package broker is a clustered message broker for NATS and NSQ clients that a program can embed.
//
// [Start] takes [Options], written in Go or read from a file by [LoadConfig].
// [Broker.Shutdown] stops the broker at once, and [Broker.Drain] moves its clients to other brokers first.
package broker

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nkeys"

	"github.com/eider-mq/eider/broker/internal/auth"
	"github.com/eider-mq/eider/broker/internal/client"
	"github.com/eider-mq/eider/broker/internal/logging"
	"github.com/eider-mq/eider/broker/internal/monitor"
	"github.com/eider-mq/eider/broker/internal/nsq"
	"github.com/eider-mq/eider/broker/internal/system"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/meshapi"
	"github.com/eider-mq/eider/internal/outbox"
)

// Broker is a running broker.
type Broker struct {
	id, name string
	plan     atomic.Pointer[plan]
	secrets  *auth.Secrets
	log      *slog.Logger
	ownLog   *logging.Log // nil if the options had a Logger
	hub      *hub.Hub
	budget   *outbox.Budget

	listeners [2]net.Listener // by client.Transport; nil if off
	accepting sync.WaitGroup
	clients   *client.Server
	mesh      meshapi.Mesh    // nil without a cluster
	nsq       *nsq.Server     // nil if off
	monitor   *monitor.Server // nil without an HTTP port
	profiler  *monitor.Server
	system    system.Service
	httpURL   string
	httpPort  int
	portsFile string

	load          atomic.Pointer[func() (Options, error)] // as given to Watch
	reloadFailing atomic.Bool
	reloading     sync.Mutex
	refresh       *time.Timer // reloads when a token in the configuration expires

	connectionsAtDrain atomic.Int64 // how many clients there were when Drain began
	draining, stopping atomic.Bool
	shutdown           sync.Once
	stopped            chan struct{} // closed when Shutdown begins
}

// Start starts a broker. It returns once every listener is open.
func Start(options Options) (*Broker, error) {
	b := &Broker{secrets: auth.NewSecrets(), log: options.Logger, stopped: make(chan struct{})}
	p, err := newPlan(options, b.secrets)
	if err != nil {
		return nil, err
	}
	if b.id, err = newServerID(); err != nil {
		return nil, fmt.Errorf("making the server id: %w", err)
	}
	if b.log == nil {
		b.ownLog = logging.New()
		b.log = b.ownLog.Logger()
	}
	b.name = cmp.Or(options.ServerName, b.id)
	b.hub, b.budget = hub.New(b.log), outbox.NewBudget(int64(p.options.budget()))

	b.reloading.Lock()
	err = b.start(p)
	b.reloading.Unlock()
	if err != nil {
		b.Shutdown()
		return nil, err
	}
	return b, nil
}

func (b *Broker) start(p *plan) error {
	for _, step := range []func(*plan) error{b.adopt, b.listen, b.openNSQ, b.startMesh, b.startMonitoring, b.writeFiles} {
		if err := step(p); err != nil {
			return err
		}
	}
	b.accept()
	if b.nsq != nil {
		b.nsq.Serve(b.mesh)
	}
	return nil
}

func newServerID() (string, error) {
	keys, err := nkeys.CreateServer()
	if err != nil {
		return "", err
	}
	return keys.PublicKey()
}

// ID returns the server id, a public nkey that differs at each start.
func (b *Broker) ID() string { return b.id }

// Ready returns why the broker should get no clients now, or nil. It is what /readyz reports.
func (b *Broker) Ready() error {
	switch {
	case b.stopping.Load():
		return errors.New("shutting down")
	case b.draining.Load():
		return errors.New("in lame duck mode")
	case b.mesh == nil:
		return nil
	}
	select {
	case <-b.mesh.Ready():
		return nil
	default:
		return errors.New("waiting for peers")
	}
}

// ReopenLog opens the log file anew, for when another program has rotated it.
func (b *Broker) ReopenLog() {
	b.reloading.Lock()
	defer b.reloading.Unlock()
	if b.ownLog != nil && !b.stopping.Load() {
		if err := b.ownLog.Reopen(); err != nil {
			b.log.Error("Cannot reopen the log", "error", err)
		}
	}
}

// Shutdown writes what is queued, closes every connection and listener, and
// returns when all have ended. Later calls wait for the first.
func (b *Broker) Shutdown() {
	b.shutdown.Do(func() {
		b.stopping.Store(true)
		close(b.stopped)
		b.stopAccepting()
		if b.clients != nil {
			// Clients go first, so that their last messages still cross the routes.
			b.clients.Stop()
		}
		if b.nsq != nil {
			b.nsq.Stop()
		}
		b.system.Stop()
		if b.mesh != nil {
			b.mesh.Stop()
		}
		b.monitor.Stop()
		b.profiler.Stop()
		b.removePortsFile()

		b.reloading.Lock()
		defer b.reloading.Unlock()
		b.scheduleRefresh(time.Time{})
		if b.clients != nil {
			b.log.Info("Stopped")
		}
		if b.ownLog != nil {
			b.ownLog.Close()
		}
	})
}
