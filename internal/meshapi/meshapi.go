// Package meshapi is the contract between the broker and package clustering. It
// is internal so that neither side's needs become a promise to other programs.
package meshapi

import (
	"log/slog"

	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/wire"
)

// Config describes a broker's place in its cluster.
type Config struct {
	ServerID, ServerName string
	// Name is the cluster's name. If empty, a peer's is adopted.
	Name string
	// Host and Port are where to listen. Port -1 picks a free one.
	Host string
	Port int
	// Advertise is the host or host:port that peers should dial instead.
	Advertise string
	// User and Password are required of peers, and offered to them.
	User, Password string
	Routes         []address.Endpoint
	Gossip         Gossip

	// ClientURLs are this broker's own client addresses, for peers to pass on.
	ClientURLs []string
	MaxPayload int

	Hub    *hub.Hub
	Budget *outbox.Budget
	Output outbox.Limits
	Input  wire.Limits
	Log    *slog.Logger

	// OnView is called with each new View, in order. It must not block or call the Mesh.
	OnView func(View)
}

// Gossip configures discovery by memberlist, which is off if Listen is empty.
type Gossip struct {
	Listen, Advertise string
	Seeds             []string
	Keys              [][]byte
}

// View is what clients are told of the cluster.
type View struct {
	Name    string
	Unnamed bool
	// PeerURLs are the client addresses of the peers that are staying, sorted.
	PeerURLs []string
}

// Mesh is a running broker's routes.
type Mesh interface {
	// RouteAddress and GossipAddress return the bound addresses; the latter may be empty.
	RouteAddress() string
	GossipAddress() string
	// Ready reports whether the broker has had the interest of the peers that
	// it found at its start. Once true, it stays true.
	Ready() bool
	// Stop says goodbye to the peers, writes what is queued for them, and closes everything.
	Stop()
}
