package client

import (
	"time"

	"github.com/eider-mq/eider/broker/internal/auth"
	"github.com/eider-mq/eider/broker/internal/certs"
	"github.com/eider-mq/eider/broker/internal/websocket"
	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/wire"
)

// Transport is the kind of listener that a client came through.
type Transport int

// The transports.
const (
	Plain Transport = iota
	WebSocket
)

// String returns nats-server's name for the transport.
func (t Transport) String() string { return [...]string{Plain: "nats", WebSocket: "websocket"}[t] }

// Settings is what all of a broker's client connections share. A reload replaces it as a whole.
type Settings struct {
	Authority *auth.Authority
	Listeners [2]Listener // by Transport

	Output outbox.Limits
	Input  wire.Limits
	// Headers is false if clients are to be told that there are none.
	Headers bool

	MaxConnections, MaxSubscriptions, MaxSubjectTokens int

	// MaxClosed is how many closed connections are remembered.
	MaxClosed int

	PingInterval time.Duration
	// PingMax is how many PINGs may go unanswered.
	PingMax int
	// Trace logs each operation, with up to TraceLimit bytes of a payload.
	Trace      bool
	TraceLimit int
}

// Listener is how a transport greets a client.
type Listener struct {
	TLS *certs.Policy // nil without TLS
	// AllowPlain lets a client choose whether to use TLS.
	AllowPlain bool

	// These are for WebSocket.
	Upgrade        websocket.Config
	UpgradeTimeout time.Duration
	Cookies        Cookies
}

// Cookies names the cookies that fill in what a CONNECT leaves empty.
type Cookies struct {
	User, Password, Token, JWT string
}
