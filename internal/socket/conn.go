package socket

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// unsentLimit caps what the kernel holds back for a peer that is not
	// reading. Its default is megabytes a socket, which count against a
	// container's memory but not against the broker's budget.
	unsentLimit = 128 << 10
	lingerTime  = time.Second
	acceptPause = 50 * time.Millisecond
)

// Listen opens a TCP listener. Both protocols have their own keep-alive, so TCP's is off.
func Listen(address string) (net.Listener, error) {
	config := net.ListenConfig{KeepAlive: -1}
	config.SetMultipathTCP(false)
	return config.Listen(context.Background(), "tcp", address)
}

// AcceptLoop passes each new connection to serve until the listener is closed.
func AcceptLoop(listener net.Listener, log *slog.Logger, serve func(net.Conn)) {
	failing := false
	for {
		conn, err := listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			// Usually the descriptor limit, which clears when a connection ends.
			if !failing {
				log.Error("Cannot accept connections", "address", listener.Addr(), "error", err)
			}
			time.Sleep(acceptPause)
		default:
			serve(conn)
		}
		failing = err != nil
	}
}

// LimitUnsent keeps a backlog for conn in the broker, where it is counted, and out of the kernel.
func LimitUnsent(conn net.Conn) {
	// The connection works without the limit, so a refusal is not an error.
	_ = rawConn(conn).Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, unsentLimit)
	})
}

// CloseGently closes conn once the peer has closed its side, or after a moment.
// Closing with unread input sends a reset, which can destroy our last words.
func CloseGently(conn net.Conn) {
	if half, ok := conn.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
		_ = conn.SetReadDeadline(time.Now().Add(lingerTime))
		_, _ = io.Copy(io.Discard, conn)
	}
	_ = conn.Close()
}

// rawConn returns the descriptor behind a TCP connection.
func rawConn(conn net.Conn) syscall.RawConn {
	raw, _ := conn.(*net.TCPConn).SyscallConn() // fails only for a nil connection
	return raw
}
