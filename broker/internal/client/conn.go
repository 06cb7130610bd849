package client

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/socket"
	"github.com/eider-mq/eider/internal/wire"
)

// finishTime is how long a connection that is ending gets to write its backlog.
const finishTime = 2 * time.Second

// errFreshStack ends a reader goroutine, for another to take over.
var errFreshStack = errors.New("continue on a fresh stack")

// conn is one client connection. Its fields are the reader's, unless noted.
type conn struct {
	server *Server
	id     uint64
	socket net.Conn
	in     *socket.Reader
	out    *outbox.Outbox
	member *hub.Client

	options   wire.ClientConnect
	connected bool // has sent CONNECT
	greeted   bool // has had the PONG that completes its handshake
	wantsInfo bool // guarded by the server's lock

	keepAlive  keepAlive
	stopReason atomic.Pointer[error]
}

func newConn(s *Server, id uint64, accepted net.Conn) *conn {
	c := &conn{
		server: s, id: id, socket: accepted,
		in:      socket.NewReader(accepted),
		out:     outbox.New(accepted, &s.settings.Output, s.settings.Budget),
		options: wire.ClientConnect{Verbose: true, Pedantic: true, Echo: true},
	}
	c.member = s.settings.Hub.NewClient(s.settings.Hub.Account(hub.DefaultAccount), c.out)
	return c
}

func (c *conn) infoLine(info wire.ClientInfo) string {
	info.ClientID = c.id
	info.ClientIP, _ = address.Of(c.socket.RemoteAddr())
	return info.Line()
}

func (c *conn) greet() {
	c.out.Flush(outbox.Here)
	c.startKeepAlive()
	c.readLoop()
}

func (c *conn) readLoop() {
	err := c.server.settings.Hub.Pump(c.in, c)
	if errors.Is(err, errFreshStack) {
		// JSON has grown this stack to several times what messages need, and an
		// idle connection would keep it.
		go c.readLoop()
		return
	}
	c.close(err)
}

// stop makes the reader close the connection for reason. It is for any goroutine.
func (c *conn) stop(reason error) {
	if c.stopReason.CompareAndSwap(nil, &reason) {
		_ = c.socket.SetReadDeadline(time.Unix(1, 0)) // fails only once closed, which stops the reader too
	}
}

// close ends the connection, after reading failed with err.
func (c *conn) close(err error) {
	defer c.server.serving.Done()
	if cut := c.out.Err(); cut != nil {
		err = cut
	} else if reason := c.stopReason.Load(); reason != nil {
		err = *reason
	}
	c.server.forget(c)
	c.keepAlive.stop()
	c.in.Release()
	c.member.Close()

	level := slog.LevelDebug
	text, atFault := blame(err)
	if atFault {
		level = slog.LevelWarn
	}
	c.server.settings.Log.Log(context.Background(), level, "Client closed",
		"cid", c.id, "name", c.options.Name, "address", c.socket.RemoteAddr(), "reason", err)
	if text != "" {
		c.out.Queue(wire.ErrLine(text))
	}
	c.out.Finish(err, finishTime)
}
