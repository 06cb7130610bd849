package socket

import (
	"errors"
	"net"
	"os"
	"syscall"
	"time"
)

// MaxParts is the most slices that one write takes.
const MaxParts = 64

// Writer writes to a connection, either without waiting or with a deadline.
// One goroutine may use it at a time.
type Writer struct {
	conn net.Conn
	raw  syscall.RawConn
	try  func(fd uintptr) bool // tryWrite, bound once because binding allocates

	parts   [][]byte
	wait    time.Duration
	written int
	err     error
	armed   bool // a deadline is set on conn
}

// NewWriter returns a Writer for conn.
func NewWriter(conn net.Conn) *Writer {
	w := &Writer{conn: conn, raw: rawConn(conn)}
	w.try = w.tryWrite
	return w
}

// Write writes as much of parts as the socket takes at once. If it takes
// nothing, Write waits up to wait for room, then fails with
// os.ErrDeadlineExceeded. With a zero wait it returns 0 and no error instead.
func (w *Writer) Write(parts [][]byte, wait time.Duration) (int, error) {
	w.parts, w.wait, w.written, w.err = parts, wait, 0, nil
	err := w.raw.Write(w.try)
	w.parts = nil
	if w.armed {
		w.armed = false
		_ = w.conn.SetWriteDeadline(time.Time{}) // fails only once closed, which the next write reports
	}
	if err != nil {
		return 0, err
	}
	return w.written, w.err
}

// tryWrite reports false to be called again when the socket has room.
func (w *Writer) tryWrite(fd uintptr) bool {
	n, err := writev(fd, w.parts)
	for errors.Is(err, syscall.EINTR) {
		n, err = writev(fd, w.parts)
	}
	switch {
	case err == nil:
		w.written = n
	case !errors.Is(err, syscall.EAGAIN):
		w.err = os.NewSyscallError("write", err)
	case w.wait > 0:
		// Most writes never wait, so only these pay for a timer.
		if !w.armed {
			w.armed = true
			w.err = w.conn.SetWriteDeadline(time.Now().Add(w.wait))
		}
		return w.err != nil
	}
	return true
}
