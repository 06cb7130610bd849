package nsq

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/broker/internal/nsq/access"
	"github.com/eider-mq/eider/broker/internal/nsq/exchange"
	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
	"github.com/eider-mq/eider/broker/internal/queue"
)

const (
	defaultHeartbeat = 30 * time.Second
	// lingerTime is how long a connection that is ending gets to take its last frames.
	lingerTime = time.Second
	// The input buffer starts small, grows while reads fill it, and exceeds busyBuffer only for one large body.
	firstBuffer = 4 << 10
	busyBuffer  = 256 << 10
	// keptOutput is the most output buffer that a connection keeps between writes.
	keptOutput = 512 << 10
)

// state has nsqd's numbers, which show in /stats.
type state int

const (
	stateNew        state = 0
	stateSubscribed state = 3
	stateClosing    state = 4
)

// profile is what others may learn of a connection. Only the connection's goroutine changes it, under the lock.
type profile struct {
	state           state
	identify        protocol.Identify
	tls             *tls.ConnectionState
	snappy, deflate bool
	claim           access.Claim
	at              exchange.Address
	consumer        *exchange.Consumer
}

// conn is one TCP client.
type conn struct {
	server *Server
	socket net.Conn
	since  time.Time
	ending atomic.Bool
	ctx    context.Context // ends at Hangup
	cancel context.CancelFunc
	gone   chan struct{} // closed once it can store no more

	// These are for the connection's own goroutine.
	in      io.Reader
	greeted bool
	// staged is publishes that will be stored together, and replies those that wait for that.
	staged  staged
	replies []byte
	upgrade func(unread []byte) error // set by an IDENTIFY that changes the stream
	timeout time.Duration             // of messages
	// See intake. unflushed counts the messages that messageShare is for.
	bodyShare, messageShare share
	bodyTimer               *time.Timer
	unflushed               int

	heartbeat atomic.Int64 // a time.Duration; zero if off
	pulse     *time.Timer

	writing sync.Mutex
	out     io.Writer
	push    func() error // nil unless out compresses
	frames  []byte

	mu sync.Mutex
	profile
	grant     *access.Grant
	grantedBy *Settings
	expiry    *time.Timer
	published map[string]uint64
}

func newConn(s *Server, socket net.Conn) *conn {
	c := &conn{server: s, socket: socket, since: time.Now(), in: socket, out: socket, timeout: s.settings.Load().MsgTimeout}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.gone, c.bodyShare.of, c.messageShare.of = make(chan struct{}), &s.intake.bytes, &s.intake.messages
	c.claim.Address = remoteAddress(socket.RemoteAddr().String())
	c.heartbeat.Store(int64(defaultHeartbeat))
	return c
}

func (c *conn) status() profile {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.profile
}

func (c *conn) update(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
}

// refuse turns away a connection that has not been read from. So small a write does not block.
func (c *conn) refuse() {
	_, _ = c.socket.Write(protocol.AppendFrame(nil, protocol.FrameError, "E_INVALID too many connections"))
	_ = c.socket.Close()
}

func (c *conn) run() {
	c.update(func() { c.pulse = time.AfterFunc(defaultHeartbeat, c.beat); c.awaitLogin() })
	err := c.readLoop()
	c.releaseBody()
	close(c.gone)
	c.Hangup()
	c.update(func() { c.pulse.Stop(); c.setGrant(nil, nil) })
	if c.consumer != nil {
		c.consumer.Close()
	}
	if refusal, ok := errors.AsType[*protocol.Error](err); ok {
		c.server.log.Debug("NSQ client refused", "address", c.socket.RemoteAddr(), "code", refusal.Code)
		c.write(protocol.AppendFrame(nil, protocol.FrameError, refusal.Error()))
	}
	// Closing with unread input resets the connection, and that could take the last frames with it.
	if half, ok := c.socket.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
		_ = c.socket.SetReadDeadline(time.Now().Add(lingerTime))
		_, _ = io.Copy(io.Discard, c.socket)
	}
	_ = c.socket.Close()
}

// Hangup implements exchange.Sink. The commands that have been read are still answered.
func (c *conn) Hangup() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.ending.Swap(true) {
		c.cancel()
		_ = c.socket.SetReadDeadline(time.Unix(0, 1))
		_ = c.socket.SetWriteDeadline(time.Now().Add(lingerTime))
	}
}

// allow sets a deadline, unless Hangup has set the last. With no limit there is none.
func (c *conn) allow(set func(time.Time) error, limit time.Duration) {
	var deadline time.Time
	if limit > 0 {
		deadline = time.Now().Add(limit)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.ending.Load() {
		_ = set(deadline) // the read or write that follows fails too
	}
}

// readLoop works a read at a time: all its commands share one write to the store, and one to the socket.
func (c *conn) readLoop() error {
	buffer, need := make([]byte, 0, firstBuffer), 0
	for {
		c.allow(c.socket.SetReadDeadline, c.patience())
		n, readErr := c.in.Read(buffer[len(buffer):cap(buffer)])
		buffer = buffer[:len(buffer)+n]
		filled := len(buffer) == cap(buffer)
		if len(buffer) >= need {
			consumed, more, err := c.process(buffer)
			if flushErr := c.flush(); flushErr != nil || err != nil {
				return errors.Join(flushErr, err)
			}
			buffer, need = buffer[:copy(buffer, buffer[consumed:])], more
		}
		if upgrade := c.upgrade; upgrade != nil {
			if err := upgrade(slices.Clone(buffer)); err != nil {
				return err
			}
			c.upgrade, buffer = nil, buffer[:0]
		}
		switch {
		case readErr != nil:
			return readErr
		case filled && cap(buffer) < busyBuffer:
			buffer = append(make([]byte, 0, min(2*cap(buffer), busyBuffer)), buffer...)
		case len(buffer) == cap(buffer):
			var err error
			if buffer, err = c.roomForBody(buffer, need); err != nil {
				return err
			}
		case len(buffer) == 0 && cap(buffer) > busyBuffer:
			buffer = make([]byte, 0, busyBuffer)
			c.releaseBody()
		}
	}
}

// process runs the whole commands in data. need is how long the rest must be for another to be whole.
func (c *conn) process(data []byte) (consumed, need int, err error) {
	if !c.greeted {
		if len(data) < len(protocol.Magic) {
			return 0, len(protocol.Magic), nil
		}
		if string(data[:len(protocol.Magic)]) != protocol.Magic {
			return 0, 0, &protocol.Error{Code: "E_BAD_PROTOCOL"}
		}
		c.greeted, consumed = true, len(protocol.Magic)
	}
	var command protocol.Command
	for c.upgrade == nil {
		line, err := protocol.ParseLine(data[consumed:], &command)
		if line == 0 {
			return consumed, 0, err
		}
		rest := data[consumed+line:]
		size, err := c.execute(&command, rest)
		if err != nil || size > len(rest) {
			return consumed, line + size, err
		}
		consumed += line + size
	}
	return consumed, 0, nil
}

func (c *conn) reply(kind protocol.FrameType, text string) error {
	err := c.store() // replies go in the order of their commands
	if err == nil {
		c.replies = protocol.AppendFrame(c.replies, kind, text)
	}
	return err
}

// flush finishes the commands so far.
func (c *conn) flush() error {
	err := c.store()
	c.messageShare.release()
	if c.unflushed = 0; len(c.replies) > 0 {
		c.write(c.replies)
		c.replies = c.replies[:0]
	}
	if c.consumer != nil {
		c.consumer.Flush()
	}
	return err
}

func (c *conn) write(frames []byte) {
	c.writing.Lock()
	defer c.writing.Unlock()
	c.writeLocked(frames)
}

func (c *conn) writeLocked(frames []byte) {
	limit := time.Duration(c.heartbeat.Load())
	if limit == 0 {
		limit = defaultHeartbeat
	}
	c.allow(c.socket.SetWriteDeadline, limit)
	_, err := c.out.Write(frames)
	if err == nil && c.push != nil {
		err = c.push()
	}
	if err != nil {
		c.Hangup()
		c.out, c.push = io.Discard, nil // nothing can follow half a frame
	}
}

// Deliver implements exchange.Sink. A batch is written at once, sooner than any output_buffer_timeout asks.
func (c *conn) Deliver(messages []queue.Message, offset uint64) {
	const maxAttempts = 1<<15 - 1 // some clients read a signed number
	c.writing.Lock()
	defer c.writing.Unlock()
	c.frames = c.frames[:0]
	for _, m := range messages {
		c.frames = protocol.AppendMessage(c.frames, m.Seq+offset, m.Time, min(m.Attempts, maxAttempts), m.Body)
	}
	if c.writeLocked(c.frames); cap(c.frames) > keptOutput {
		c.frames = nil
	}
}

func (c *conn) beat() {
	if c.heartbeat.Load() > 0 && !c.ending.Load() {
		c.write(protocol.AppendFrame(nil, protocol.FrameResponse, "_heartbeat_"))
		c.schedulePulse()
	}
}

func (c *conn) schedulePulse() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if interval := c.heartbeat.Load(); interval > 0 && !c.ending.Load() {
		c.pulse.Reset(time.Duration(interval))
	}
}
