// Package route speaks the NATS route protocol on one connection to a peer broker.
package route

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/socket"
	"github.com/eider-mq/eider/internal/wire"
)

const (
	pingInterval = 2 * time.Second
	// A route is dead after this many intervals with no input. Intervals are
	// counted, not timed, so that our own pause does not count against the peer.
	silentIntervals = 5
	// finishTime is how long a route that is ending gets to write its backlog.
	finishTime = 2 * time.Second
)

var errStale = errors.New("stale connection: the peer has stopped answering")

// Settings is what all of a broker's routes share.
type Settings struct {
	Hub    *hub.Hub
	Budget *outbox.Budget
	Output outbox.Limits
	Input  wire.Limits
}

// Observer hears what a running route learns. It is called by the route's reader.
type Observer interface {
	// Synced is called once, when the interest that the peer had at the start has all arrived.
	Synced()
	// Informed passes on a later INFO: the peer's own, or its announcement of another broker.
	Informed(info *wire.RouteInfo)
}

// Conn is one route connection. The goroutine that made it does the handshake,
// then Run, then Finish. Send and Stop are for any goroutine.
type Conn struct {
	settings *Settings
	conn     net.Conn
	in       *socket.Reader
	out      *outbox.Outbox

	peer     *hub.Peer
	observer Observer
	synced   bool

	silence  atomic.Int32 // ping intervals since the last input
	stopping sync.Mutex
	reason   error // given to Stop
}

// New returns a route on conn, ready for its handshake.
func New(conn net.Conn, settings *Settings) *Conn {
	return &Conn{
		settings: settings,
		conn:     conn,
		in:       socket.NewReader(conn),
		out:      outbox.New(conn, &settings.Output, settings.Budget),
	}
}

// RemoteAddr returns the peer's end of the socket.
func (c *Conn) RemoteAddr() net.Addr { return c.conn.RemoteAddr() }

// Send writes a protocol line without waiting for the socket.
func (c *Conn) Send(line string) { c.out.Send(line) }

// Stop makes the handshake or Run return reason.
func (c *Conn) Stop(reason error) {
	c.stopping.Lock()
	defer c.stopping.Unlock()
	if c.reason == nil {
		c.reason = reason
		_ = c.conn.SetReadDeadline(time.Unix(1, 0)) // fails only once closed, which stops the reader too
	}
}

// Abort is Stop, but drops what has not been written yet.
func (c *Conn) Abort(reason error) { c.out.Close(reason) }

// Finish writes what is queued and closes the connection.
func (c *Conn) Finish() {
	c.in.Release()
	c.out.Finish(net.ErrClosed, finishTime)
}

// cause returns why reading failed with err.
func (c *Conn) cause(err error) error {
	if closed := c.out.Err(); closed != nil {
		return closed
	}
	c.stopping.Lock()
	defer c.stopping.Unlock()
	if c.reason != nil {
		return c.reason
	}
	return err
}

// Run exchanges interest and messages until the route ends, and returns why.
func (c *Conn) Run(peer *wire.RouteInfo, observer Observer) error {
	c.observer = observer
	c.peer = c.settings.Hub.NewPeer(c.out, peer.Headers)
	defer c.peer.Close()
	// The peer sends its interest on reading our INFO, so its PONG marks the end of that.
	c.Send(wire.PingLine)

	done := make(chan struct{})
	var pinging sync.WaitGroup
	pinging.Go(func() { c.pingLoop(done) })
	defer pinging.Wait()
	defer close(done)
	return c.cause(c.settings.Hub.Pump(c.in, c))
}

func (c *Conn) pingLoop(done <-chan struct{}) {
	ticker := time.NewTicker(pingInterval)
	defer ticker.Stop()
	for {
		select {
		case <-done:
			return
		case <-ticker.C:
		}
		if c.silence.Add(1) > silentIntervals {
			c.Abort(errStale)
			return
		}
		c.Send(wire.PingLine)
	}
}

// Process implements hub.Processor.
func (c *Conn) Process(b *hub.Batch, data []byte) (consumed, need int, err error) {
	c.silence.Store(0)
	var op wire.Op
	for err == nil {
		rest := data[consumed:]
		if need, err = c.settings.Input.ParseRoute(rest, &op); err != nil || need > len(rest) {
			break
		}
		consumed += need
		if op.Kind == wire.Pub {
			c.peer.Deliver(b, &op)
		} else {
			err = c.control(b, &op)
		}
	}
	return consumed, need, err
}

func (c *Conn) control(b *hub.Batch, op *wire.Op) error {
	switch op.Kind {
	case wire.Sub, wire.Unsub:
		c.peer.SetInterest(b, op)
	case wire.Ping:
		c.peer.Reply(b, wire.PongLine)
	case wire.Pong:
		if !c.synced {
			c.synced = true
			c.observer.Synced()
		}
	case wire.Info:
		info, err := decodeInfo(op.Text)
		if err != nil {
			return err
		}
		c.observer.Informed(info)
	case wire.Err:
		return peerError(op.Text)
	default:
	}
	return nil
}

func decodeInfo(text []byte) (*wire.RouteInfo, error) {
	var info wire.RouteInfo
	if err := json.Unmarshal(text, &info); err != nil {
		return nil, fmt.Errorf("malformed INFO: %w", err)
	}
	return &info, nil
}

func peerError(text []byte) error { return fmt.Errorf("the peer reported %s", string(text)) }
