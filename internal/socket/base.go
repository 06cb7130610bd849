package socket

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/eider-mq/eider/internal/buffer"
)

const (
	// maxEncode is how much output goes through the layers for one write.
	maxEncode = 128 << 10
	// maxUnsent bounds encoded output. Only the answers that a layer sends by
	// itself, to a peer that asks and never reads, can reach it.
	maxUnsent = 4 * maxEncode
	// readsPerTurn lets a reader see that it was stopped, even if the layers swallow all input.
	readsPerTurn = 64
)

// ErrWouldBlock tells a layer that there is no input now. It is a temporary
// net.Error, after which crypto/tls keeps its state.
var ErrWouldBlock error = wouldBlock{}

var errUnreadAnswers = errors.New("the peer asks for answers and does not read them")

type wouldBlock struct{}

func (wouldBlock) Error() string   { return "no input yet" }
func (wouldBlock) Timeout() bool   { return true }
func (wouldBlock) Temporary() bool { return true }

// base is the connection that layers stand on. Once it is polled, it never
// waits: reads fail with ErrWouldBlock, and writes are kept until the socket takes them.
type base struct {
	*net.TCPConn
	raw    syscall.RawConn
	polled bool

	// The reader's, for one turn.
	fd        uintptr
	readsLeft int
	drained   bool // the last read was short, so the next would find nothing
	satisfied bool // the layers have given some input

	mu        sync.Mutex
	buf       *buffer.Buffer
	unsent    []byte // in buf
	gathering bool   // a Writer will send what is unsent
}

// readThrough reads what the layers can give without waiting, and fails with
// EAGAIN if that is nothing and the socket is empty.
func (b *base) readThrough(top net.Conn, fd uintptr, into []byte) (n int, err error) {
	b.fd, b.readsLeft, b.drained = fd, readsPerTurn, false
	for n < len(into) && err == nil {
		b.satisfied = n > 0
		var more int
		more, err = top.Read(into[n:])
		n += more
	}
	switch {
	case n > 0:
		return n, nil // a layer repeats its error at the next read
	case !errors.Is(err, ErrWouldBlock):
		return 0, err
	case b.readsLeft == 0:
		return 0, nil
	}
	return 0, syscall.EAGAIN
}

func (b *base) Read(into []byte) (int, error) {
	if !b.polled {
		return b.TCPConn.Read(into)
	}
	if b.readsLeft == 0 || (b.drained && b.satisfied) {
		return 0, ErrWouldBlock
	}
	b.readsLeft--
	n, err := readSocket(b.fd, into)
	if errors.Is(err, syscall.EAGAIN) {
		return 0, ErrWouldBlock
	}
	b.drained = n < len(into)
	return n, err
}

// readSocket reads once. It fails with a bare EAGAIN, or with io.EOF at the end.
func readSocket(fd uintptr, into []byte) (int, error) {
	for {
		n, err := read(fd, into)
		switch {
		case err == nil && n == 0:
			return 0, io.EOF
		case err == nil:
			return n, nil
		case errors.Is(err, syscall.EAGAIN):
			return 0, err
		case !errors.Is(err, syscall.EINTR):
			return 0, os.NewSyscallError("read", err)
		}
	}
}

// encode passes the start of parts through the layers, and returns how many bytes that was.
func (b *base) encode(top net.Conn, parts [][]byte) (int, error) {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	size = min(size, maxEncode)
	b.mu.Lock()
	b.gathering = true
	b.reserve(size + size/32 + 64) // with room for what the layers add
	b.mu.Unlock()

	if len(parts[0]) >= size {
		return top.Write(parts[0][:size])
	}
	// Joined, so that the layers make few and full records.
	joined := buffer.Get(size)
	defer joined.Release()
	for at := 0; at < size; parts = parts[1:] {
		at += copy(joined.Bytes[at:size], parts[0])
	}
	return top.Write(joined.Bytes[:size])
}

func (b *base) Write(data []byte) (int, error) {
	if !b.polled {
		return b.TCPConn.Write(data)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.unsent)+len(data) > maxUnsent {
		return 0, errUnreadAnswers
	}
	b.reserve(len(data))
	b.unsent = append(b.unsent, data...)
	if !b.gathering {
		// What the socket does not take now goes with the next write, which also reports any failure.
		_ = b.raw.Control(func(fd uintptr) { _, _ = b.sendLocked(fd) })
	}
	return len(data), nil
}

func (b *base) reserve(size int) {
	if cap(b.unsent)-len(b.unsent) < size {
		old := b.buf
		b.buf = buffer.Get(len(b.unsent) + size)
		b.unsent = append(b.buf.Bytes[:0], b.unsent...)
		if old != nil {
			old.Release()
		}
	}
}

// send makes one write of what is unsent, and reports whether that was all of it.
func (b *base) send(fd uintptr) (done bool, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.sendLocked(fd)
}

func (b *base) sendLocked(fd uintptr) (done bool, err error) {
	if len(b.unsent) > 0 {
		n, err := writeSocket(fd, [][]byte{b.unsent})
		if b.unsent = b.unsent[n:]; len(b.unsent) > 0 {
			return false, err
		}
	}
	if b.buf != nil {
		b.buf.Release()
	}
	b.buf, b.unsent, b.gathering = nil, nil, false
	return true, nil
}

// SetWriteDeadline leaves a polled connection's deadline to its Writer.
func (b *base) SetWriteDeadline(deadline time.Time) error {
	if b.polled {
		return nil
	}
	return b.TCPConn.SetWriteDeadline(deadline)
}
