package client

import (
	"crypto/tls"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/move"
	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/permission"
	"github.com/eider-mq/eider/internal/wire"
)

// maxText shortens the texts of a closed connection, of which thousands are kept.
const maxText = 256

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

// Closed returns the connections that closed last.
func (s *Server) Closed() []Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.closed)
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

// Totals is what the clients of one account, or of all, have done since the broker started.
type Totals struct {
	hub.Traffic
	SlowConsumers, Stale, AuthFailures int64
	// These are of the open connections.
	Connections, Subscriptions, Pending int
}

func (t *Totals) include(other *Totals) {
	t.Add(other.Traffic)
	t.SlowConsumers, t.Stale, t.AuthFailures = t.SlowConsumers+other.SlowConsumers, t.Stale+other.Stale, t.AuthFailures+other.AuthFailures
	t.Connections, t.Subscriptions, t.Pending = t.Connections+other.Connections, t.Subscriptions+other.Subscriptions, t.Pending+other.Pending
}

// Totals returns the totals of all, those by account, and how many connections there have been.
func (s *Server) Totals() (all Totals, byAccount map[string]*Totals, ever uint64) {
	byAccount = map[string]*Totals{}
	type open struct {
		conn    *conn
		account string
	}
	// Traffic is read under the lock under which a closing connection's is moved, so that no total ever falls.
	s.mu.Lock()
	ever = s.lastID
	for account, totals := range s.ended {
		byAccount[account] = new(*totals)
	}
	conns := make([]open, 0, len(s.conns))
	for c := range s.conns {
		conns = append(conns, open{c, c.enrolled})
		totalsOf(byAccount, c.enrolled).include(&Totals{Traffic: c.member.Traffic(), Connections: 1})
	}
	s.mu.Unlock()

	for _, o := range conns {
		byAccount[o.account].include(&Totals{Subscriptions: o.conn.member.SubscriptionCount(), Pending: o.conn.out.Pending()})
	}
	for _, totals := range byAccount {
		all.include(totals)
	}
	delete(byAccount, "") // strangers
	return all, byAccount, ever
}

func totalsOf(byAccount map[string]*Totals, account string) *Totals {
	if byAccount[account] == nil {
		byAccount[account] = &Totals{}
	}
	return byAccount[account]
}

// retire takes a connection off the books, and keeps its last status.
func (s *Server) retire(c *conn, reason error) {
	status := c.status()
	status.conn, status.Stopped, status.Reason = nil, time.Now(), describe(reason, c.departure.Load() != nil)
	for _, text := range []*string{&status.Name, &status.Lang, &status.Version, &status.Reason} {
		*text = strings.Clone((*text)[:min(len(*text), maxText)])
	}

	s.mu.Lock()
	totals := totalsOf(s.ended, c.enrolled)
	totals.Add(c.member.Traffic())
	switch {
	case errors.Is(reason, outbox.ErrSlowConsumer):
		totals.SlowConsumers++
	case errors.Is(reason, errStale):
		totals.Stale++
	case errors.Is(reason, errAuthorization), errors.Is(reason, errLoginTimeout):
		totals.AuthFailures++
	}
	s.disenrol(c)
	delete(s.conns, c)
	s.closed = append(s.closed, status)
	s.closed = s.closed[max(len(s.closed)-s.settings.Load().MaxClosed, 0):]
	s.mu.Unlock()
	if c.connected && status.Account != "" {
		s.config.Observer.Disconnected(&status)
	}
}

// describe returns why a connection closed, in nats-server's words where it has them.
func describe(reason error, moved bool) string {
	for _, known := range []struct {
		reason error
		text   string
	}{
		{outbox.ErrSlowConsumer, "Slow Consumer (" + strings.TrimPrefix(reason.Error(), outbox.ErrSlowConsumer.Error()+": ") + ")"},
		{errAuthorization, "Authentication Failure"}, {errUserGone, "Authentication Failure"},
		{errUserExpired, "Authentication Expired"}, {errAccountExpired, "Authentication Expired"}, {errUserRevoked, "Credentials Revoked"},
		{errMaxConnections, "Maximum Connections Exceeded"}, {errAccountConnections, "Maximum Account Connections Exceeded"},
		{wire.ErrMaxPayload, "Maximum Message Payload Exceeded"}, {wire.ErrControlLine, "Maximum Control Line Exceeded"},
		{wire.ErrUnknownOp, "Protocol Violation"}, {wire.ErrArguments, "Protocol Violation"},
		{errShutdown, "Server Shutdown"}, {errKicked, "Kicked"},
	} {
		if errors.Is(reason, known.reason) {
			return known.text
		}
	}
	switch {
	case moved:
		return "Moved"
	case errors.Is(reason, io.EOF):
		return "Client Closed"
	}
	return reason.Error()
}
