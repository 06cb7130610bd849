package client

import (
	"crypto/tls"
	"strings"
	"time"

	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/move"
	"github.com/eider-mq/eider/internal/permission"
)

// Status is a connection at one moment. It holds no secret.
type Status struct {
	ID        uint64
	Transport Transport
	Host      string
	Port      int
	move.Profile
	hub.Traffic
	Pending, Subscriptions int
	Started, LastActive    time.Time
	TLSVersion, TLSCipher  string
	// Stopped and Reason are set once it has closed.
	Stopped time.Time
	Reason  string

	conn *conn // nil once closed
}

func (c *conn) status() Status {
	s := Status{
		ID: c.id, Transport: c.transport, Traffic: c.member.Traffic(), Pending: c.out.Pending(),
		Subscriptions: c.member.SubscriptionCount(), Started: c.started, LastActive: c.member.LastActive(), conn: c,
	}
	if s.Host, s.Port = address.Of(c.socket.RemoteAddr()); s.LastActive.IsZero() {
		s.LastActive = c.started
	}
	if g := c.grant.Load(); g != nil {
		if s.Profile = g.profile; c.tlsVersion != 0 {
			s.TLSVersion, s.TLSCipher = strings.TrimPrefix(tls.VersionName(c.tlsVersion), "TLS "), tls.CipherSuiteName(c.tlsCipher)
		}
	}
	return s
}

// RTT returns the round-trip time to the client, or zero if it is not known.
func (s *Status) RTT() time.Duration {
	if s.conn == nil {
		return 0
	}
	return s.conn.socket.RTT()
}

// SubscriptionList returns the connection's subscriptions as they are now.
func (s *Status) SubscriptionList() []hub.SubscriptionStatus {
	if s.conn == nil {
		return nil
	}
	return s.conn.member.SubscriptionStatuses()
}

// Permissions returns what the client may do, or nil for anything, and when its login ends, or zero.
func (s *Status) Permissions() (*permission.Spec, time.Time) {
	if s.conn == nil || s.conn.grant.Load() == nil {
		return nil, time.Time{}
	}
	identity := s.conn.grant.Load().identity
	return identity.Rules.Spec(), identity.Expires
}

// Open returns the open connections, in no set order.
func (s *Server) Open() []Status {
	conns := s.all()
	statuses := make([]Status, len(conns))
	for i, c := range conns {
		statuses[i] = c.status()
	}
	return statuses
}

// Find returns an open connection.
func (s *Server) Find(id uint64) (Status, bool) {
	for _, c := range s.all() {
		if c.id == id {
			return c.status(), true
		}
	}
	return Status{}, false
}

// Kick closes an open connection.
func (s *Status) Kick() { s.conn.socket.Stop(errKicked) }

// Warn tells an open connection that the broker is in lame duck mode, although it is not.
func (s *Status) Warn() {
	server := s.conn.server
	server.mu.Lock()
	defer server.mu.Unlock()
	if info := server.info(s.conn); s.conn.wantsInfo {
		info.LameDuck = true
		s.conn.out.Send(info.Line())
	}
}
