package websocket

import (
	"bytes"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gobwas/ws"
	"github.com/klauspost/compress/flate"

	"github.com/eider-mq/eider/internal/buffer"
)

const (
	// Some browsers handle larger frames badly.
	browserFrame = 4096
	compressFrom = 64
	// strangerLimit is the largest compressed message before a login.
	strangerLimit = 16 << 10
)

// CloseCode tells the client why the connection ends.
type CloseCode = ws.StatusCode

// The close codes.
const (
	Normal        = ws.StatusNormalClosure
	GoingAway     = ws.StatusGoingAway
	ProtocolError = ws.StatusProtocolError
	Policy        = ws.StatusPolicyViolation
	TooBig        = ws.StatusMessageTooBig
)

// Conn is the server's end of a WebSocket connection. One goroutine may read while another writes.
type Conn struct {
	net.Conn // the layer below

	compressing, unmasked, browser bool
	compressedLimit                atomic.Int64
	closeCode                      atomic.Uint32
	reader                         reader

	writing sync.Mutex
	closed  bool
}

func newConn(lower net.Conn) *Conn {
	c := &Conn{Conn: lower}
	c.SetCloseCode(GoingAway)
	c.compressedLimit.Store(strangerLimit)
	return c
}

// AllowCompressed sets the size of the largest compressed message. Each is held whole while it arrives.
func (c *Conn) AllowCompressed(size int) { c.compressedLimit.Store(int64(size)) }

var deflaters = sync.Pool{New: func() any {
	w, _ := flate.NewWriter(nil, flate.BestSpeed) // fails only for a bad level
	return w
}}

// Write sends data as binary messages.
func (c *Conn) Write(data []byte) (int, error) {
	size := len(data)
	if c.browser {
		size = browserFrame
	}
	buf := buffer.Get(len(data) + (len(data)/browserFrame+1)*ws.MaxHeaderSize)
	defer buf.Release()
	frames := bytes.NewBuffer(buf.Bytes[:0])
	for message := range slices.Chunk(data, max(size, 1)) {
		c.appendMessage(frames, message)
	}
	return len(data), c.send(frames.Bytes(), false)
}

// appendMessage ignores errors, since writes to memory cannot fail.
func (c *Conn) appendMessage(frames *bytes.Buffer, message []byte) {
	frame := ws.NewBinaryFrame(message)
	if c.compressing && len(message) >= compressFrom {
		buf := buffer.Get(len(message))
		defer buf.Release()
		deflated := bytes.NewBuffer(buf.Bytes[:0])
		w := deflaters.Get().(*flate.Writer)
		w.Reset(deflated)
		_, _ = w.Write(message)
		_ = w.Flush()
		deflaters.Put(w)
		const flushMarker = 4
		if size := deflated.Len() - flushMarker; size < len(message) {
			frame = ws.NewBinaryFrame(deflated.Bytes()[:size])
			frame.Header.Rsv = ws.Rsv(true, false, false)
		}
	}
	_ = ws.WriteFrame(frames, frame)
}

func (c *Conn) writeControl(op ws.OpCode, payload []byte) error {
	return c.send(ws.MustCompileFrame(ws.NewFrame(op, true, payload)), op == ws.OpClose)
}

// send writes whole frames, unless the close frame has gone.
func (c *Conn) send(frames []byte, last bool) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	if c.closed {
		return nil
	}
	c.closed = last
	_, err := c.Conn.Write(frames)
	return err
}

// SetCloseCode sets what CloseWrite will say.
func (c *Conn) SetCloseCode(code CloseCode) { c.closeCode.Store(uint32(code)) }

// CloseWrite sends the close frame.
func (c *Conn) CloseWrite() error {
	err := c.writeControl(ws.OpClose, ws.NewCloseFrameBody(CloseCode(c.closeCode.Load()), ""))
	if lower, ok := c.Conn.(interface{ CloseWrite() error }); ok && err == nil {
		return lower.CloseWrite()
	}
	return err
}
