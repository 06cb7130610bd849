package websocket

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsflate"
	"github.com/klauspost/compress/flate"

	"github.com/eider-mq/eider/internal/buffer"
)

const (
	maxRead = 64 << 10
	// deflateEnd restores the flush marker that the sender took off, and adds a final block.
	deflateEnd = "\x00\x00\xff\xff\x01\x00\x00\xff\xff"
)

// ErrProtocol is wrapped by the reason for closing a connection whose frames are wrong.
var ErrProtocol = errors.New("WebSocket protocol error")

var inflaters = sync.Pool{New: func() any { return flate.NewReader(nil) }}

// reader is the state of a connection's input, which can end at any byte.
type reader struct {
	buf   *buffer.Buffer
	input []byte // in buf
	err   error

	head    []byte // of the next frame, so far
	frame   ws.Header
	inFrame bool
	at      int64 // in the frame's payload
	control []byte

	inMessage  bool
	compressed bool
	deflated   []byte
	inflater   io.ReadCloser
}

// Read returns the payload of data frames. It passes on the errors of the layer below.
func (c *Conn) Read(into []byte) (n int, err error) {
	r := &c.reader
	for n == 0 && r.err == nil && len(into) > 0 {
		switch {
		case r.inflater != nil:
			n, r.err = r.inflate(into)
		case r.inFrame && (len(r.input) > 0 || r.at == r.frame.Length):
			n, r.err = c.readPayload(into)
		case len(r.input) > 0:
			r.err = c.readHeader()
		default:
			if err := r.fill(c.Conn, min(2*len(into), maxRead)); err != nil {
				return 0, err
			}
		}
	}
	if n > 0 {
		return n, nil
	}
	return 0, r.err
}

func (r *reader) fill(lower io.Reader, size int) error {
	if r.buf == nil {
		r.buf = buffer.Get(size)
	}
	n, err := lower.Read(r.buf.Bytes)
	if r.input = r.buf.Bytes[:n]; n > 0 {
		return nil
	}
	r.buf.Release()
	r.buf, r.input = nil, nil
	return err
}

func (c *Conn) readHeader() (err error) {
	r := &c.reader
	had := len(r.head)
	r.head = append(r.head, r.input[:min(len(r.input), ws.MaxHeaderSize-had)]...)
	source := bytes.NewReader(r.head)
	r.frame, err = ws.ReadHeader(source)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		r.input = nil
		return nil
	}
	r.input, r.head = r.input[max(len(r.head)-source.Len()-had, 0):], r.head[:0]
	r.inFrame, r.at, r.control = true, 0, r.control[:0]
	if err == nil {
		err = c.startFrame()
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrProtocol, err)
	}
	return nil
}

func (c *Conn) startFrame() error {
	r := &c.reader
	header, state := r.frame, ws.StateServerSide
	header.Masked = header.Masked || c.unmasked
	if r.inMessage {
		state = state.Set(ws.StateFragmented)
	}
	header, compressed, err := wsflate.UnsetBit(header)
	if err == nil {
		err = ws.CheckHeader(header, state)
	}
	switch {
	case err != nil:
		return err
	case compressed && !c.compressing:
		return errors.New("compression was not agreed on")
	case header.OpCode.IsControl():
		return nil
	case !r.inMessage:
		r.inMessage, r.compressed = true, compressed
	}
	if limit := c.compressedLimit.Load(); r.compressed && header.Length > limit-int64(len(r.deflated)) {
		return fmt.Errorf("a compressed message is larger than %d bytes", limit)
	}
	return nil
}

func (c *Conn) readPayload(into []byte) (n int, err error) {
	r := &c.reader
	control := r.frame.OpCode.IsControl()
	chunk := r.input[:min(int64(len(r.input)), r.frame.Length-r.at)]
	if !control && !r.compressed {
		chunk = chunk[:min(len(chunk), len(into))]
	}
	if r.frame.Masked {
		ws.Cipher(chunk, r.frame.Mask, int(r.at%4))
	}
	switch {
	case control:
		r.control = append(r.control, chunk...)
	case r.compressed:
		r.deflated = append(r.deflated, chunk...)
	default:
		n = copy(into, chunk)
	}
	r.input, r.at = r.input[len(chunk):], r.at+int64(len(chunk))
	if r.at < r.frame.Length {
		return n, nil
	}

	r.inFrame = false
	switch {
	case r.frame.OpCode == ws.OpClose:
		err = io.EOF
	case r.frame.OpCode == ws.OpPing:
		err = c.writeControl(ws.OpPong, r.control)
	case !control && r.frame.Fin:
		r.inMessage = false
		if r.compressed {
			// The inflater cannot wait for input, so it starts only on a whole message.
			r.inflater = inflaters.Get().(io.ReadCloser)
			err = r.inflater.(flate.Resetter).Reset(bytes.NewReader(append(r.deflated, deflateEnd...)), nil)
			r.deflated = nil
		}
	}
	return n, err
}

func (r *reader) inflate(into []byte) (int, error) {
	n, err := r.inflater.Read(into)
	if err == nil {
		return n, nil
	}
	_ = r.inflater.(flate.Resetter).Reset(bytes.NewReader(nil), nil) // lets go of the message
	inflaters.Put(r.inflater)
	if r.inflater = nil; errors.Is(err, io.EOF) {
		return n, nil
	}
	return n, fmt.Errorf("%w: %w", ErrProtocol, err)
}
