package broker

import (
	"fmt"

	"github.com/eider-mq/eider/broker/internal/client"
	"github.com/eider-mq/eider/clustering"
	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/meshapi"
	"github.com/eider-mq/eider/internal/move"
	"github.com/eider-mq/eider/internal/socket"
)

func (b *Broker) listen(p *plan) (err error) {
	o, ws := &p.options, &p.options.file.webSocket
	if b.listeners[client.Plain], err = socket.Listen(address.Join(o.Host, max(o.Port, 0))); err != nil {
		return fmt.Errorf("listening for clients: %w", err)
	}
	if ws.port != 0 {
		if b.listeners[client.WebSocket], err = socket.Listen(address.Join(ws.host, max(ws.port, 0))); err != nil {
			return fmt.Errorf("listening for WebSocket clients: %w", err)
		}
	}
	b.clients = client.NewServer(client.Config{
		ServerID: b.id, ServerName: b.name, Endpoints: b.endpoints(o), Hub: b.hub, Budget: b.budget, Observer: &b.system, Log: b.log,
	}, &p.clients)
	return nil
}

// endpoints returns the addresses that clients are told.
func (b *Broker) endpoints(o *Options) (endpoints [2]client.Endpoint) {
	ws := &o.file.webSocket
	for transport, at := range [2]struct{ host, advertise string }{{o.Host, o.ClientAdvertise}, {ws.host, ws.advertise}} {
		if b.listeners[transport] == nil {
			continue
		}
		e := &endpoints[transport]
		e.Host = at.host
		if _, e.Port = address.Of(b.listeners[transport].Addr()); at.advertise != "" {
			e.Host, e.Port, _ = address.Split(at.advertise, e.Port) // validated
		}
		if o.Cluster.Port != 0 && !o.Cluster.NoAdvertise {
			for _, host := range address.Reachable(e.Host) {
				e.URLs = append(e.URLs, address.Join(host, e.Port))
			}
		}
	}
	return endpoints
}

func (b *Broker) accept() {
	for transport, listener := range b.listeners {
		if listener != nil {
			b.accepting.Go(func() {
				socket.AcceptLoop(listener, b.log, func(conn *socket.Conn) { b.clients.Serve(conn, client.Transport(transport)) })
			})
		}
	}
	if listener := b.listeners[client.WebSocket]; listener != nil {
		b.log.Info("Listening for WebSocket clients", "address", listener.Addr())
	}
	b.log.Info("Listening for clients", "address", b.listeners[client.Plain].Addr(), "name", b.name, "id", b.id)
}

func (b *Broker) stopAccepting() {
	for _, listener := range b.listeners {
		if listener != nil {
			_ = listener.Close() // fails only the second time
		}
	}
	b.accepting.Wait()
}

func (b *Broker) startMesh(p *plan) (err error) {
	cluster := &p.options.Cluster
	if cluster.Port == 0 {
		b.clients.SetView(meshapi.View{Name: cluster.Name})
		return nil
	}
	endpoints := b.endpoints(&p.options)
	b.mesh, err = clustering.Start(meshapi.Config{
		ServerID: b.id, ServerName: b.name, Name: cluster.Name,
		Host: cluster.Host, Port: cluster.Port, Advertise: cluster.Advertise,
		GossipListen: cluster.Gossip.Listen, GossipAdvertise: cluster.Gossip.Advertise,
		Addresses: move.Addresses{Plain: endpoints[client.Plain].URLs, WebSocket: endpoints[client.WebSocket].URLs},
		Hub:       b.hub, Budget: b.budget, Clients: b.clients, Log: b.log, Guests: b.guests(),
	}, &p.mesh)
	if err == nil {
		b.clients.SetMesh(b.mesh)
		b.log.Info("Listening for routes", "address", b.mesh.RouteAddress(), "gossip", b.mesh.GossipAddress())
	}
	return err
}

// ClientURL returns a URL at which a client on this machine can connect.
func (b *Broker) ClientURL() string { return b.clientURL("nats", client.Plain) }

// WebSocketURL is ClientURL for WebSocket, or "" if that is off.
func (b *Broker) WebSocketURL() string { return b.clientURL("ws", client.WebSocket) }

func (b *Broker) clientURL(scheme string, transport client.Transport) string {
	if b.listeners[transport] == nil {
		return ""
	}
	listener := &b.plan.Load().clients.Listeners[transport]
	return localURL(scheme, listener.TLS != nil && !listener.AllowPlain, b.listeners[transport].Addr().String())
}

// HTTPURL returns the monitor's URL for this machine, or "" if it is off.
func (b *Broker) HTTPURL() string { return b.httpURL }

// RouteURL returns a URL for the Routes of a broker on this machine, or "" without a cluster.
func (b *Broker) RouteURL() string {
	if b.mesh == nil {
		return ""
	}
	return localURL("nats", false, b.mesh.RouteAddress())
}

// GossipAddress returns a host:port for the Seeds of other brokers, or "" if gossip is off.
func (b *Broker) GossipAddress() string {
	if b.mesh == nil {
		return ""
	}
	return b.mesh.GossipAddress()
}

func localURL(scheme string, secure bool, bound string) string {
	host, port, _ := address.Split(bound, 0) // a listener's own address
	if address.IsUnspecified(host) {
		host = "127.0.0.1"
	}
	if secure {
		scheme = map[string]string{"nats": "tls", "ws": "wss", "http": "https"}[scheme]
	}
	return scheme + "://" + address.Join(host, port)
}
