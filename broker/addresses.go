package broker

import (
	"github.com/eider-mq/eider/broker/internal/client"
	"github.com/eider-mq/eider/internal/address"
)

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

// NSQAddress returns a host:port at which an NSQ client on this machine can connect, or "" if NSQ is off.
func (b *Broker) NSQAddress() string {
	if b.nsq == nil {
		return ""
	}
	tcp, _ := b.nsq.Addresses()
	return localAddress(tcp)
}

// NSQHTTPAddress is NSQAddress for the APIs of nsqd and nsqlookupd, or "" if those are off.
func (b *Broker) NSQHTTPAddress() string {
	if b.nsq == nil {
		return ""
	}
	_, web := b.nsq.Addresses()
	return localAddress(web)
}

// localAddress returns how this machine reaches a listener, or "" for one that is off.
func localAddress(bound string) string {
	if bound == "" {
		return ""
	}
	host, port, _ := address.Split(bound, 0) // a listener's own address
	if address.IsUnspecified(host) {
		host = "127.0.0.1"
	}
	return address.Join(host, port)
}

func localURL(scheme string, secure bool, bound string) string {
	if secure {
		scheme = map[string]string{"nats": "tls", "ws": "wss", "http": "https"}[scheme]
	}
	return scheme + "://" + localAddress(bound)
}
