package main

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"time"
)

// conn is a raw client connection, written to cost as little as it can, since
// it shares the machine with the server.
type conn struct {
	net.Conn
	tcp        *net.TCPConn // under any TLS
	buf        []byte
	start, end int
	// beforeRead is called whenever the buffer has run dry.
	beforeRead func()
}

// conns closes a run's connections together.
type conns []*conn

func (all *conns) close() {
	for _, c := range *all {
		_ = c.tcp.Close()
	}
}

// dial connects to s. A broker also gets a handshake with the setup lines in it, and the relay gets the role.
func (all *conns) dial(ctx context.Context, s *server, bufferSize int, role byte, setup string) (*conn, error) {
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return nil, err
	}
	c := &conn{Conn: socket, tcp: socket.(*net.TCPConn), buf: make([]byte, bufferSize), beforeRead: func() {}}
	*all = append(*all, c)
	if err := c.SetDeadline(time.Now().Add(3 * patience)); err != nil {
		return nil, err
	}
	if s.kind == relay {
		_, err = c.Write([]byte{role})
		return c, err
	}
	if s.access.tls != nil {
		// The server says nothing between its INFO and the handshake.
		if _, err := bufio.NewReader(socket).ReadString('\n'); err != nil {
			return nil, err
		}
		c.Conn = tls.Client(socket, s.access.tls)
	}
	return c, c.roundTrip(`CONNECT {"verbose":false,"pedantic":false` + s.access.login + "}\r\n" + setup)
}

// roundTrip sends lines and a PING, and waits for the PONG.
func (c *conn) roundTrip(lines string) error {
	if _, err := io.WriteString(c, lines+"PING\r\n"); err != nil {
		return err
	}
	for {
		if _, pong, err := c.next(); pong || err != nil {
			return err
		}
	}
}

// next returns the next message's payload, or reports a PONG. It answers PINGs.
func (c *conn) next() (payload []byte, pong bool, err error) {
	for err == nil {
		data := c.buf[c.start:c.end]
		lineEnd := bytes.IndexByte(data, '\n')
		if lineEnd < 0 {
			err = c.fill()
			continue
		}
		// The relay passes PUB frames on as they are.
		if data[0] == 'M' || data[1] == 'U' {
			size := 0
			for i, unit := lineEnd-2, 1; data[i] != ' '; i, unit = i-1, unit*10 {
				size += unit * int(data[i]-'0')
			}
			if frame := lineEnd + 1 + size + 2; frame <= len(data) {
				c.start += frame
				return data[lineEnd+1 : frame-2], false, nil
			}
			err = c.fill()
			continue
		}
		c.start += lineEnd + 1
		switch line := data[:lineEnd]; {
		case bytes.HasPrefix(line, []byte("PONG")):
			return nil, true, nil
		case bytes.HasPrefix(line, []byte("PING")):
			_, err = io.WriteString(c, "PONG\r\n")
		case !bytes.HasPrefix(line, []byte("INFO")):
			err = fmt.Errorf("the server sent %.100q", line)
		}
	}
	return nil, false, err
}

func (c *conn) fill() error {
	c.beforeRead()
	if c.start > 0 {
		c.start, c.end = 0, copy(c.buf, c.buf[c.start:c.end])
	}
	if c.end == len(c.buf) {
		return io.ErrShortBuffer
	}
	n, err := c.Read(c.buf[c.end:])
	c.end += n
	return err
}
