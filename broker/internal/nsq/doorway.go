package nsq

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/broker/internal/certs"
	"github.com/eider-mq/eider/internal/socket"
)

// primed is a connection with some bytes put back.
type primed struct {
	net.Conn
	unread []byte
}

func (p *primed) Read(into []byte) (int, error) {
	if len(p.unread) == 0 {
		return p.Conn.Read(into)
	}
	n := copy(into, p.unread)
	p.unread = p.unread[n:]
	return n, nil
}

// counted is a connection that says when it closes.
type counted struct {
	net.Conn
	closed func()
}

func (c *counted) Close() error {
	c.closed()
	return c.Conn.Close()
}

// doorway is the HTTP port, on which each client may speak HTTP or HTTPS. It has max_connections of its own.
type doorway struct {
	net.Listener
	server *Server
	open   atomic.Int64
	sorted chan net.Conn
}

func newDoorway(s *Server) *doorway {
	d := &doorway{Listener: s.web, server: s, sorted: make(chan net.Conn)}
	s.workers.Go(func() {
		socket.AcceptLoop(s.web, s.log, func(conn net.Conn) {
			conn = &counted{conn, sync.OnceFunc(func() { d.open.Add(-1) })}
			if d.open.Add(1) > int64(s.settings.Load().MaxConnections) {
				_ = conn.Close()
				return
			}
			s.workers.Go(func() { d.sort(conn) })
		})
	})
	return d
}

func (d *doorway) sort(conn net.Conn) {
	ctx, first := d.server.ctx, make([]byte, 1)
	_ = conn.SetReadDeadline(time.Now().Add(headerTime)) // the read fails too
	keep := context.AfterFunc(ctx, func() { _ = conn.Close() })
	if _, err := io.ReadFull(conn, first); !keep() || err != nil {
		_ = conn.Close()
		return
	}
	conn = &primed{conn, first}
	if policy := d.server.settings.Load().TLS; policy != nil && first[0] == certs.HandshakeByte {
		conn = tls.Server(conn, policy.Config)
	}
	select {
	case d.sorted <- conn:
	case <-ctx.Done():
		_ = conn.Close()
	}
}

// Accept implements net.Listener.
func (d *doorway) Accept() (net.Conn, error) {
	select {
	case conn := <-d.sorted:
		return conn, nil
	case <-d.server.ctx.Done():
		return nil, net.ErrClosed
	}
}
