package main

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"time"
)

// pause is between round trips. Without it, the fast ones between two stalls would drown the slow ones.
const pause = time.Millisecond

// client subscribes to a subject of its own.
type client struct {
	socket  net.Conn
	reader  *bufio.Reader
	subject string
}

func connect(address string, n int) (*client, error) {
	socket, err := net.Dial("tcp", address)
	if err != nil {
		return nil, err
	}
	c := &client{socket, bufio.NewReaderSize(socket, 1024), fmt.Sprint("client.", n)}
	return c, c.exchange(fmt.Sprintf("CONNECT {\"verbose\":false,\"name\":%q}\r\nSUB %[1]s 1\r\nPING\r\n", c.subject), "PONG\r\n")
}

// exchange sends text, and reads up to the line that is wanted.
func (c *client) exchange(text, want string) error {
	_ = c.socket.SetDeadline(time.Now().Add(20 * time.Second)) // the write reports a closed socket
	_, err := c.socket.Write([]byte(text))
	for line := ""; err == nil && line != want; {
		line, err = c.reader.ReadString('\n')
	}
	return err
}

// timeTrips publishes to the client's own subscription until ctx ends.
func (c *client) timeTrips(ctx context.Context) (times []time.Duration, err error) {
	for publish := "PUB " + c.subject + " 4\r\ntrip\r\n"; err == nil && ctx.Err() == nil; time.Sleep(pause) {
		started := time.Now()
		err = c.exchange(publish, "trip\r\n")
		times = append(times, time.Since(started))
	}
	return times, err
}
