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

// runResponder answers each read with NSQ's OK, and stores nothing.
// No queue whose publishers wait for each answer can do less.
func runResponder(port int) error {
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:"+strconv.Itoa(port))
	for err == nil {
		var conn net.Conn
		if conn, err = listener.Accept(); err == nil {
			go respond(conn)
		}
	}
	return err
}

func respond(conn net.Conn) {
	defer conn.Close()
	ok, command := []byte("\x00\x00\x00\x06\x00\x00\x00\x00OK"), make([]byte, smallBuffer)
	for {
		if _, err := conn.Read(command); err != nil {
			return
		}
		if _, err := conn.Write(ok); err != nil {
			return
		}
	}
}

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
