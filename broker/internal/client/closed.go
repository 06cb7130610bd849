package client

import (
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/wire"
)

// maxText shortens the texts of a closed connection, of which thousands are kept.
const maxText = 256

// Closed returns the connections that closed last.
func (s *Server) Closed() []Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.closed)
}

// retire takes a connection off the books, and keeps its last status. It is for the connection's reader.
func (s *Server) retire(c *conn, reason error) {
	status := c.status()
	status.conn, status.Stopped, status.Reason = nil, time.Now(), describe(reason, c.departure.Load() != nil)
	// From the CONNECT, since a client that was refused has no grant to take them from.
	status.Name, status.Lang, status.Version = c.options.Name, c.options.Lang, c.options.Version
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
