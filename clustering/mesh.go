// Package clustering keeps one broker's routes to all the others.
//
// It is a part of package broker. Other programs cannot call it, since its one
// function takes an internal type.
package clustering

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/eider-mq/eider/clustering/internal/gossip"
	"github.com/eider-mq/eider/clustering/internal/route"
	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/meshapi"
	"github.com/eider-mq/eider/internal/socket"
	"github.com/eider-mq/eider/internal/wire"
)

const (
	// unnamedCluster stands in when no name is configured. It gives way to a peer's name.
	unnamedCluster = "eider"
	// extensions is the version of our additions to the route protocol.
	extensions = 1
	// routeProto is the protocol level with accounts, and without message tracing.
	routeProto = 2
	// maxSockets bounds route connections, counting those still in their handshake.
	maxSockets = 4096
)

var errShutdown = errors.New("broker shutting down")

type mesh struct {
	config   meshapi.Config
	settings route.Settings
	log      *slog.Logger
	listener net.Listener
	gossip   *gossip.Node // nil if it is off
	started  time.Time

	stop    context.CancelFunc
	wake    chan struct{} // asks for a round of reconciling
	workers sync.WaitGroup

	// mu is taken before the client registry's lock and any outbox's.
	mu         sync.Mutex
	self       wire.RouteInfo
	sockets    map[*route.Conn]struct{}
	peers      map[string]*peer // by server id
	targets    map[targetKey]*target
	unresolved int // configured routes whose names have not been looked up yet
	ready      bool
	stopping   bool
}

// Start listens for routes, and begins to look for peers.
func Start(config meshapi.Config) (meshapi.Mesh, error) {
	listener, err := socket.Listen(address.Join(config.Host, max(config.Port, 0)))
	if err != nil {
		return nil, fmt.Errorf("listening for routes: %w", err)
	}
	m := &mesh{
		config:     config,
		settings:   route.Settings{Hub: config.Hub, Budget: config.Budget, Output: config.Output, Input: config.Input},
		log:        config.Log,
		listener:   listener,
		started:    time.Now(),
		wake:       make(chan struct{}, 1),
		sockets:    map[*route.Conn]struct{}{},
		peers:      map[string]*peer{},
		targets:    map[targetKey]*target{},
		unresolved: len(config.Routes),
	}
	if err := m.introduce(); err != nil {
		_ = listener.Close()
		return nil, err
	}
	m.publishView()

	ctx, stop := context.WithCancel(context.Background())
	m.stop = stop
	m.workers.Go(func() { socket.AcceptLoop(listener, m.log, m.accept) })
	m.workers.Go(func() { m.reconcileLoop(ctx) })
	for i := range config.Routes {
		m.workers.Go(func() { m.resolveLoop(ctx, i) })
	}
	return m, nil
}

// introduce works out what this broker says of itself, and starts to gossip it.
func (m *mesh) introduce() error {
	config := &m.config
	host := config.Host
	_, port := address.Of(m.listener.Addr())
	ip := ""
	if config.Advertise != "" {
		var err error
		if host, port, err = address.Split(config.Advertise, port); err != nil {
			return fmt.Errorf("cluster advertise: %w", err)
		}
		ip = routeURL(address.Join(host, port))
	}
	m.self = wire.RouteInfo{
		ServerID: config.ServerID, ServerName: config.ServerName,
		Version: wire.CompatibleVersion, Proto: routeProto, Eider: extensions,
		// nats-server dials this host back, so it has to be a real address.
		Host: address.Reachable(host)[0], Port: port, IP: ip,
		Headers: true, LeafOrigins: true, LeafUnsubs: true, MaxPayload: config.MaxPayload,
		AuthRequired: config.User != "",
		Cluster:      cmp.Or(config.Name, unnamedCluster), ClusterDynamic: config.Name == "",
		ConnectURLs: config.ClientURLs,
	}
	if config.Gossip.Listen == "" {
		return nil
	}
	node, err := gossip.Start(gossip.Config{
		ID: config.ServerID, Label: m.self.Cluster, RouteHost: host, RoutePort: port,
		Listen: config.Gossip.Listen, Advertise: config.Gossip.Advertise,
		Seeds: config.Gossip.Seeds, Keys: config.Gossip.Keys,
		Log: m.log, Changed: m.poke,
	})
	if err != nil {
		return fmt.Errorf("starting gossip: %w", err)
	}
	m.gossip = node
	return nil
}

func routeURL(hostPort string) string { return "nats-route://" + hostPort + "/" }

func (m *mesh) credentials() route.Credentials {
	return route.Credentials{User: m.config.User, Password: m.config.Password}
}

func (m *mesh) RouteAddress() string { return m.listener.Addr().String() }

func (m *mesh) GossipAddress() string {
	if m.gossip == nil {
		return ""
	}
	return m.gossip.Address()
}

func (m *mesh) Stop() {
	m.mu.Lock()
	m.stopping = true
	m.self.LameDuck = true // so that peers do not redial
	farewell := m.self.Line()
	for _, p := range m.peers {
		p.conn.Send(farewell)
	}
	for conn := range m.sockets {
		conn.Stop(errShutdown)
	}
	m.mu.Unlock()

	m.stop()
	_ = m.listener.Close()
	if m.gossip != nil {
		m.gossip.Stop()
	}
	m.workers.Wait()
}
