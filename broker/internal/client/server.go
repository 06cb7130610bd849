// Package client serves NATS client connections.
package client

import (
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/wire"
)

// Settings is what all of a broker's client connections share.
type Settings struct {
	Hub    *hub.Hub
	Budget *outbox.Budget
	Output outbox.Limits
	Input  wire.Limits

	MaxConnections int
	PingInterval   time.Duration
	// PingMax is how many PINGs may go unanswered.
	PingMax int

	Log *slog.Logger
}

// Server is a broker's client connections.
type Server struct {
	settings Settings
	serving  sync.WaitGroup

	// mu is taken before any outbox's lock. Each INFO is queued under it, so
	// that a client's last INFO is the current one.
	mu       sync.Mutex
	info     wire.ClientInfo
	conns    map[*conn]struct{}
	lastID   uint64
	stopping bool
}

// NewServer returns a server that greets clients with info.
func NewServer(settings Settings, info wire.ClientInfo) *Server {
	return &Server{settings: settings, info: info, conns: map[*conn]struct{}{}}
}

// Serve starts to serve a connection, and returns at once.
func (s *Server) Serve(socket net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopping {
		_ = socket.Close()
		return
	}
	s.lastID++
	c := newConn(s, s.lastID, socket)
	c.out.Queue(c.infoLine(s.info))
	if len(s.conns) >= s.settings.MaxConnections {
		c.stop(errMaxConnections)
	} else {
		s.conns[c] = struct{}{}
	}
	s.serving.Add(1)
	go c.greet()
}

func (s *Server) forget(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.conns, c)
}

// SetCluster changes what INFO says of the cluster, and tells the clients that asked for updates.
func (s *Server) SetCluster(name string, unnamed bool, connectURLs []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if name == s.info.Cluster && slices.Equal(connectURLs, s.info.ConnectURLs) {
		return
	}
	s.info.Cluster, s.info.ClusterDynamic, s.info.ConnectURLs = name, unnamed, connectURLs
	for c := range s.conns {
		if c.wantsInfo {
			c.out.Queue(c.infoLine(s.info))
			c.out.Flush(outbox.InBackground)
		}
	}
}

// startUpdates sends the INFO that follows a client's first PONG, and later ones as things change.
func (s *Server) startUpdates(c *conn, b *hub.Batch) {
	b.Commit() // not under our lock
	s.mu.Lock()
	defer s.mu.Unlock()
	c.wantsInfo = true
	info := s.info
	info.ConnectInfo, info.RemoteAccount = true, hub.DefaultAccount
	c.member.Reply(b, c.infoLine(info))
}

// Stop writes what is queued for each client, closes them all, and waits for that.
func (s *Server) Stop() {
	s.mu.Lock()
	s.stopping = true
	for c := range s.conns {
		c.stop(errShutdown)
	}
	s.mu.Unlock()
	s.serving.Wait()
}
