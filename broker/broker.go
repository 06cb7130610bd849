// Package broker is a NATS-compatible message broker that a program can embed.
package broker

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nkeys"

	"github.com/eider-mq/eider/broker/internal/client"
	"github.com/eider-mq/eider/broker/internal/monitor"
	"github.com/eider-mq/eider/clustering"
	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/meshapi"
	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/socket"
	"github.com/eider-mq/eider/internal/wire"
)

const (
	// Publishers wait this long for a connection that has stopped reading. A
	// route gets longer, since its broker may itself be waiting for a client.
	clientPatience = time.Second
	routePatience  = 3 * time.Second

	// A route carries many clients' traffic, so its limits are multiples of theirs.
	routePendingFactor = 4
	routeLineFactor    = 16
	// routePayloadFloor lets through the messages of a peer with a higher max_payload than ours.
	routePayloadFloor = 64 << 20
)

// Broker is a running broker.
type Broker struct {
	options Options
	id      string
	hub     *hub.Hub
	budget  *outbox.Budget

	listener  net.Listener
	accepting sync.WaitGroup
	clients   *client.Server
	mesh      meshapi.Mesh    // nil without a cluster
	monitor   *monitor.Server // nil without an HTTP port
	httpURL   string

	stopping atomic.Bool
	shutdown sync.Once
}

// Start starts a broker. It returns once every listener is open.
func Start(options Options) (*Broker, error) {
	options = options.withDefaults()
	if err := options.validate(); err != nil {
		return nil, err
	}
	id, err := newServerID()
	if err != nil {
		return nil, fmt.Errorf("making the server id: %w", err)
	}
	options.ServerName = cmp.Or(options.ServerName, id)
	b := &Broker{options: options, id: id, hub: hub.New(), budget: outbox.NewBudget(int64(options.MaxPendingTotal))}

	for _, start := range []func() error{b.listen, b.startMesh, b.startMonitor} {
		if err := start(); err != nil {
			b.Shutdown()
			return nil, err
		}
	}
	b.accepting.Go(func() { socket.AcceptLoop(b.listener, options.Logger, b.clients.Serve) })
	options.Logger.Info("Listening for clients", "address", b.listener.Addr(), "name", options.ServerName, "id", id)
	return b, nil
}

func newServerID() (string, error) {
	keys, err := nkeys.CreateServer()
	if err != nil {
		return "", err
	}
	return keys.PublicKey()
}

func (b *Broker) listen() (err error) {
	o := &b.options
	if b.listener, err = socket.Listen(address.Join(o.Host, max(o.Port, 0))); err != nil {
		return fmt.Errorf("listening for clients: %w", err)
	}
	host, port := b.advertised()
	b.clients = client.NewServer(client.Settings{
		Hub: b.hub, Budget: b.budget, Log: o.Logger,
		Output: outbox.Limits{
			MaxPending: o.MaxPending, PaceAbove: o.MaxPending / 2,
			Patience: clientPatience, WriteDeadline: o.WriteDeadline,
		},
		Input:          wire.Limits{ControlLine: o.MaxControlLine, Payload: o.MaxPayload},
		MaxConnections: o.MaxConnections, PingInterval: o.PingInterval, PingMax: o.PingMax,
	}, wire.ClientInfo{
		ServerID: b.id, ServerName: o.ServerName, Version: wire.CompatibleVersion, Proto: 1, Go: runtime.Version(),
		Host: host, Port: port, Headers: true, MaxPayload: o.MaxPayload, Cluster: o.Cluster.Name,
	})
	return nil
}

// advertised returns the address that clients are told. The host may be unspecified.
func (b *Broker) advertised() (host string, port int) {
	_, port = address.Of(b.listener.Addr())
	if b.options.ClientAdvertise == "" {
		return b.options.Host, port
	}
	host, port, _ = address.Split(b.options.ClientAdvertise, port) // validated
	return host, port
}

func (b *Broker) startMesh() (err error) {
	o, cluster := &b.options, &b.options.Cluster
	if cluster.Port == 0 {
		return nil
	}
	var ownURLs []string
	if host, port := b.advertised(); !cluster.NoAdvertise {
		for _, reachable := range address.Reachable(host) {
			ownURLs = append(ownURLs, address.Join(reachable, port))
		}
	}
	routes, _ := cluster.endpoints() // validated
	b.mesh, err = clustering.Start(meshapi.Config{
		ServerID: b.id, ServerName: o.ServerName, Name: cluster.Name,
		Host: cluster.Host, Port: cluster.Port, Advertise: cluster.Advertise,
		User: cluster.User, Password: cluster.Password,
		Routes: routes, Gossip: meshapi.Gossip(cluster.Gossip),
		ClientURLs: ownURLs, MaxPayload: o.MaxPayload,
		Hub: b.hub, Budget: b.budget, Log: o.Logger,
		Output: outbox.Limits{
			MaxPending: routePendingFactor * o.MaxPending, PaceAbove: o.MaxPending / 2,
			Patience: routePatience, WriteDeadline: o.WriteDeadline,
		},
		Input: wire.Limits{ControlLine: routeLineFactor * o.MaxControlLine, Payload: max(o.MaxPayload, routePayloadFloor)},
		OnView: func(view meshapi.View) {
			var urls []string
			if !cluster.NoAdvertise {
				urls = slices.Concat(ownURLs, view.PeerURLs)
			}
			b.clients.SetCluster(view.Name, view.Unnamed, urls)
		},
	})
	if err == nil {
		o.Logger.Info("Listening for routes", "address", b.mesh.RouteAddress(), "gossip", b.mesh.GossipAddress())
	}
	return err
}

func (b *Broker) startMonitor() error {
	o := &b.options
	if o.HTTPPort == 0 {
		return nil
	}
	listener, err := socket.Listen(address.Join(o.HTTPHost, max(o.HTTPPort, 0)))
	if err != nil {
		return fmt.Errorf("listening for HTTP: %w", err)
	}
	b.httpURL = localURL("http", listener.Addr().String())
	b.monitor = monitor.Serve(listener, b, o.Logger)
	o.Logger.Info("Listening for HTTP", "address", listener.Addr())
	return nil
}

// ID returns the server id, a public nkey that differs at each start.
func (b *Broker) ID() string { return b.id }

// ClientURL returns a URL at which a client on this machine can connect.
func (b *Broker) ClientURL() string { return localURL("nats", b.listener.Addr().String()) }

// HTTPURL returns the monitor's URL for this machine, or "" if it is off.
func (b *Broker) HTTPURL() string { return b.httpURL }

// RouteURL returns a URL for the Routes of a broker on this machine, or "" without a cluster.
func (b *Broker) RouteURL() string {
	if b.mesh == nil {
		return ""
	}
	return localURL("nats", b.mesh.RouteAddress())
}

// GossipAddress returns a host:port for the Seeds of other brokers, or "" if gossip is off.
func (b *Broker) GossipAddress() string {
	if b.mesh == nil {
		return ""
	}
	return b.mesh.GossipAddress()
}

func localURL(scheme, bound string) string {
	host, port, _ := address.Split(bound, 0) // a listener's own address
	if address.IsUnspecified(host) {
		host = "127.0.0.1"
	}
	return scheme + "://" + address.Join(host, port)
}

// Ready returns why the broker should get no clients now, or nil. It is what /readyz reports.
func (b *Broker) Ready() error {
	switch {
	case b.stopping.Load():
		return errors.New("shutting down")
	case b.mesh != nil && !b.mesh.Ready():
		return errors.New("waiting for peers")
	}
	return nil
}

// Shutdown writes what is queued, closes every connection and listener, and
// returns when all have ended. Later calls wait for the first.
func (b *Broker) Shutdown() {
	b.shutdown.Do(func() {
		b.stopping.Store(true)
		if b.listener != nil {
			_ = b.listener.Close()
			b.accepting.Wait()
			// Clients go first, so that their last messages still cross the routes.
			b.clients.Stop()
		}
		if b.mesh != nil {
			b.mesh.Stop()
		}
		if b.monitor != nil {
			b.monitor.Stop()
		}
	})
}
