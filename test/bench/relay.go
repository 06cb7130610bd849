package main

import (
	"context"
	"io"
	"net"
	"strconv"
)

// A connection to the relay gives its role in its first byte.
const (
	relaySubscriber = 'S'
	relayPublisher  = 'P'
)

// runRelay copies a publisher's bytes to a subscriber without looking at them.
// No broker that reads and writes its sockets can do less.
func runRelay(port int) error {
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:"+strconv.Itoa(port))
	if err != nil {
		return err
	}
	var subscriber net.Conn
	for {
		conn, err := listener.Accept()
		if err != nil {
			return err
		}
		role := make([]byte, 1)
		if _, err := conn.Read(role); err != nil {
			continue // the check that we are listening
		}
		if role[0] == relaySubscriber {
			subscriber = conn
			continue
		}
		// The wrappers keep io.Copy from splicing inside the kernel, which no broker can do.
		_, err = io.CopyBuffer(struct{ io.Writer }{subscriber}, struct{ io.Reader }{conn}, make([]byte, 256<<10))
		return err
	}
}
