package nsq

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// tlsRecord is the first byte of a TLS handshake, and of no HTTP request.
const tlsRecord = 0x16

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
		acceptLoop(s.web, s.log, func(socket net.Conn) {
			socket = &counted{socket, sync.OnceFunc(func() { d.open.Add(-1) })}
			if d.open.Add(1) > int64(s.settings.Load().MaxConnections) {
				_ = socket.Close()
				return
			}
			s.workers.Go(func() { d.sort(socket) })
		})
	})
	return d
}

func (d *doorway) sort(socket net.Conn) {
	ctx, first := d.server.ctx, make([]byte, 1)
	_ = socket.SetReadDeadline(time.Now().Add(headerTime)) // the read fails too
	keep := context.AfterFunc(ctx, func() { _ = socket.Close() })
	if _, err := io.ReadFull(socket, first); !keep() || err != nil {
		_ = socket.Close()
		return
	}
	socket = &primed{socket, first}
	if policy := d.server.settings.Load().TLS; policy != nil && first[0] == tlsRecord {
		socket = tls.Server(socket, policy.Config)
	}
	select {
	case d.sorted <- socket:
	case <-ctx.Done():
		_ = socket.Close()
	}
}

// Accept implements net.Listener.
func (d *doorway) Accept() (net.Conn, error) {
	select {
	case socket := <-d.sorted:
		return socket, nil
	case <-d.server.ctx.Done():
		return nil, net.ErrClosed
	}
}
