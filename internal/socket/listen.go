package socket

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"time"
)

const acceptPause = 50 * time.Millisecond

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
