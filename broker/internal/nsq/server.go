// Package nsq serves NSQ's clients: nsqd's TCP protocol, the HTTP APIs of nsqd and nsqlookupd, and the bridge from NATS.
package nsq

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/broker/internal/certs"
	"github.com/eider-mq/eider/broker/internal/nsq/access"
	"github.com/eider-mq/eider/broker/internal/nsq/exchange"
	"github.com/eider-mq/eider/broker/internal/queue"
	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/meshapi"
	"github.com/eider-mq/eider/internal/socket"
)

// Config is what cannot change while the server runs.
type Config struct {
	// Listen and HTTPListen are host:port. The HTTP port is off if that is empty.
	Listen, HTTPListen string
	// Name is the broker's, and Advertise the host that lookups give.
	Name, Advertise string
	Dir             string
	Store           queue.Options
	Hub             *hub.Hub
	Log             *slog.Logger
}

// Settings is what a reload can change, but for the gate's account and bridges.
type Settings struct {
	Gate access.Gate
	TLS  *certs.Policy // nil if off
	// AllowPlain lets clients go without TLS although it is on.
	AllowPlain bool
	Policy     exchange.Policy

	MaxConnections, MaxMessage, MaxBody, MaxReady int
	MsgTimeout, MaxMsgTimeout, MaxDelay           time.Duration
}

func (s *Settings) requiresTLS() bool { return s.TLS != nil && !s.AllowPlain }

// Server is the NSQ side of a broker.
type Server struct {
	log      *slog.Logger
	started  time.Time
	settings atomic.Pointer[Settings]
	exchange *exchange.Exchange
	bridge   *bridge
	intake   intake

	tcp, web net.Listener // web is nil if off
	http     *http.Server
	ctx      context.Context // ends when the ports close
	cancel   context.CancelFunc
	workers  sync.WaitGroup

	mu    sync.Mutex
	conns map[*conn]struct{}
}

// Open opens the store and the ports. Clients wait until Serve.
func Open(config Config, settings *Settings) (_ *Server, err error) {
	s := &Server{log: config.Log, started: time.Now(), intake: newIntake(), conns: map[*conn]struct{}{}}
	s.settings.Store(settings)
	s.ctx, s.cancel = context.WithCancel(context.Background())
	defer func() {
		if err != nil {
			s.closePorts()
		}
	}()
	self := exchange.Node{Name: config.Name, Host: config.Advertise}
	if s.tcp, err = socket.Listen(config.Listen); err != nil {
		return nil, fmt.Errorf("listening for NSQ clients: %w", err)
	}
	if _, self.TCPPort = address.Of(s.tcp.Addr()); config.HTTPListen != "" {
		if s.web, err = socket.Listen(config.HTTPListen); err != nil {
			return nil, fmt.Errorf("listening for NSQ's HTTP: %w", err)
		}
		_, self.HTTPPort = address.Of(s.web.Addr())
		s.http = s.newHTTPServer()
	}
	config.Store.Log = s.log
	store, err := queue.Open(config.Dir, config.Store)
	if err != nil {
		return nil, err
	}
	if s.exchange, err = exchange.Open(store, self, settings.Policy, s.log); err != nil {
		return nil, err
	}
	s.bridge = startBridge(s, config.Hub)
	return s, nil
}

// Guests returns what the mesh must link to the other brokers.
func (s *Server) Guests() map[string]meshapi.Guest {
	return map[string]meshapi.Guest{exchange.Kind: s.exchange}
}

// Addresses returns the bound addresses. The second is empty if the HTTP port is off.
func (s *Server) Addresses() (tcp, web string) {
	if s.web != nil {
		web = s.web.Addr().String()
	}
	return s.tcp.Addr().String(), web
}

// Serve takes clients once the mesh, unless nil, is ready: a message stored before then might miss a new channel.
func (s *Server) Serve(mesh meshapi.Mesh) {
	s.workers.Go(func() {
		if mesh != nil {
			select {
			case <-mesh.Ready():
				s.exchange.AwaitPeers()
			case <-s.ctx.Done():
			}
		}
		s.bridge.open()
		if s.web != nil {
			s.workers.Go(func() { _ = s.http.Serve(newDoorway(s)) }) // fails only when the port closes
		}
		socket.AcceptLoop(s.tcp, s.log, s.admit)
	})
	tcp, web := s.Addresses()
	s.log.Info("Listening for NSQ clients", "address", tcp, "http", web)
}

func (s *Server) admit(socket net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := newConn(s, socket)
	if s.ctx.Err() != nil || len(s.conns) >= s.settings.Load().MaxConnections {
		c.refuse()
		return
	}
	s.conns[c] = struct{}{}
	s.workers.Go(func() {
		c.run()
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.conns, c)
	})
}

// allConns returns the connections, oldest first.
func (s *Server) allConns() []*conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.SortedFunc(maps.Keys(s.conns), func(a, b *conn) int { return cmp.Compare(a.since.UnixNano(), b.since.UnixNano()) })
}

// Reload puts settings in force, and closes the connections that they would not allow.
func (s *Server) Reload(settings *Settings) {
	// The same auth servers are not asked again: if they were down, every subscription would end.
	servers := s.settings.Swap(settings).Gate.Servers
	loginsChanged := len(servers) == 0 || !slices.Equal(servers, settings.Gate.Servers)
	s.exchange.SetPolicy(settings.Policy)
	for _, c := range s.allConns() {
		c.review(settings, loginsChanged)
	}
}

// BeginDrain sends consumers elsewhere, each once it has settled what it holds. Publishers may go on.
func (s *Server) BeginDrain() { s.exchange.BeginDrain() }

// FinishDrain sends the publishers away too, and waits for the work in flight.
func (s *Server) FinishDrain(ctx context.Context) {
	s.closePorts()
	publishers := slices.DeleteFunc(s.allConns(), func(c *conn) bool { return c.status().consumer != nil })
	for _, c := range publishers {
		c.Hangup()
	}
	if s.settings.Load().Policy.Retiring {
		// What they have sent is still stored and confirmed, and must not come after the last look at the store.
		for _, c := range publishers {
			select {
			case <-c.gone:
			case <-ctx.Done():
			}
		}
		s.bridge.stop()
	}
	s.exchange.FinishDrain(ctx)
	if totals := s.exchange.Totals(); totals.Retiring && totals.Stored() > 0 {
		s.log.Warn("Leaving with NSQ messages that no other broker took; keep the store", "messages", totals.Stored())
	}
}

// closePorts lets the HTTP requests that have begun finish.
func (s *Server) closePorts() {
	s.mu.Lock()
	s.cancel()
	s.mu.Unlock()
	for _, listener := range []net.Listener{s.tcp, s.web} {
		if listener != nil {
			_ = listener.Close() // fails only the second time
		}
	}
	if s.http != nil {
		ctx, cancel := context.WithTimeout(context.Background(), lingerTime)
		defer cancel()
		_ = s.http.Shutdown(ctx) // Close deals with what is left
		_ = s.http.Close()
	}
}

// Stop closes the connections and then the store.
func (s *Server) Stop() {
	s.closePorts()
	for _, c := range s.allConns() {
		c.Hangup()
	}
	s.workers.Wait()
	s.bridge.stop()
	s.exchange.Close()
}

// Status is the server at one moment.
type Status struct {
	exchange.Totals
	Connections int
	// BridgeDropped counts the NATS messages that the bridge could not store.
	BridgeDropped int64
}

// Status returns the server's counts.
func (s *Server) Status() Status {
	s.mu.Lock()
	count := len(s.conns)
	s.mu.Unlock()
	return Status{s.exchange.Totals(), count, s.bridge.dropped.Load()}
}
