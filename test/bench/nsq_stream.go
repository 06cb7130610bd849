package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"
)

const (
	nsqBodySize = 200
	// nsqReady is the most that nsqd allows by default.
	nsqReady = 2500
	// A message's frame has its type, time and attempts before the id, and the body after.
	nsqIDStart, nsqBodyStart = 14, 30
)

// nsqConn is a raw NSQ connection. What it is to send waits until it would block on a read.
type nsqConn struct {
	net.Conn
	in      *bufio.Reader
	pending []byte
	data    []byte
}

func dialNSQ(ctx context.Context, address string) (*nsqConn, error) {
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	c := &nsqConn{Conn: socket, pending: []byte("  V2")}
	c.in = bufio.NewReaderSize(c, 256<<10)
	return c, c.SetDeadline(time.Now().Add(10 * patience))
}

func (c *nsqConn) Read(into []byte) (int, error) {
	if len(c.pending) > 0 {
		if _, err := c.Write(c.pending); err != nil {
			return 0, err
		}
		c.pending = c.pending[:0]
	}
	return c.Conn.Read(into)
}

// frame returns the next frame but a heartbeat, from its type on.
func (c *nsqConn) frame() ([]byte, error) {
	for {
		header, err := c.in.Peek(4)
		if err != nil {
			return nil, err
		}
		c.data = append(c.data[:0], make([]byte, 4+binary.BigEndian.Uint32(header))...)
		switch _, err := io.ReadFull(c.in, c.data); {
		case err != nil:
			return nil, err
		case c.data[7] == 1:
			return nil, fmt.Errorf("the server said %s", c.data[8:])
		case string(c.data[8:]) != "_heartbeat_":
			return c.data[4:], nil
		}
		c.pending = append(c.pending, "NOP\n"...)
	}
}

// subscribeNSQ asks nsqd to hold messages back for as short a time as it will.
func subscribeNSQ(ctx context.Context, address string, ready int) (*nsqConn, error) {
	c, err := dialNSQ(ctx, address)
	if err != nil {
		return nil, err
	}
	const identify = `{"output_buffer_timeout":25}`
	c.pending = binary.BigEndian.AppendUint32(append(c.pending, "IDENTIFY\n"...), uint32(len(identify)))
	c.pending = fmt.Appendf(c.pending, "%sSUB t c\nRDY %d\n", identify, ready)
	for range 2 {
		if _, err := c.frame(); err != nil {
			return nil, errors.Join(err, c.Close())
		}
	}
	return c, nil
}

// publishNSQ waits for each OK, as the stock clients do, and publishes while more returns true.
func publishNSQ(ctx context.Context, address string, batch int, more func() bool) error {
	c, err := dialNSQ(ctx, address)
	if err != nil {
		return err
	}
	defer c.Close()
	message := append(binary.BigEndian.AppendUint32(nil, nsqBodySize), make([]byte, nsqBodySize)...)
	command := append([]byte("PUB t\n"), message...)
	if batch > 1 {
		command = binary.BigEndian.AppendUint32([]byte("MPUB t\n"), uint32(4+batch*len(message)))
		command = append(binary.BigEndian.AppendUint32(command, uint32(batch)), bytes.Repeat(message, batch)...)
	}
	for err == nil && more() {
		c.pending = append(c.pending, command...)
		_, err = c.frame()
	}
	return err
}

// consume finishes messages until done returns true for their number.
func (c *nsqConn) consume(done func(count int64) bool) error {
	for count := int64(0); !done(count); count++ {
		frame, err := c.frame()
		if err != nil {
			return err
		}
		if len(frame) != nsqBodyStart+nsqBodySize || frame[nsqIDStart-1] != 1 {
			return fmt.Errorf("got a wrong or repeated message: %q", frame)
		}
		c.pending = append(append(append(c.pending, "FIN "...), frame[nsqIDStart:nsqBodyStart]...), '\n')
	}
	return nil
}

// fill makes the channel, and gives it a backlog.
func fill(ctx context.Context, address string, count int) error {
	const batch = 1000
	c, err := subscribeNSQ(ctx, address, 0)
	if err != nil {
		return err
	}
	return errors.Join(c.Close(), publishNSQ(ctx, address, batch, func() bool { count -= batch; return count >= 0 }))
}

func consumeBacklog(ctx context.Context, on *queueServer, _ time.Duration) (sample, error) {
	const backlog = 200_000
	if err := fill(ctx, on.address, backlog); err != nil {
		return nil, err
	}
	// nsqd goes on moving messages from the topic to the channel, which is no part of consuming.
	for before, now := time.Duration(-1), time.Duration(0); now != before && ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
		before = now
		now, _ = servers{on.server}.cpu()
	}
	started := time.Now()
	c, err := subscribeNSQ(ctx, on.address, nsqReady)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	err = c.consume(func(count int64) bool { return count == backlog })
	return sample{{"", "/s", backlog / time.Since(started).Seconds()}}, err
}

// queueStream publishes to a topic with one channel. With a consumer, the time runs until that has had every message.
type queueStream struct {
	publishers, batch int
	consumer          bool
}

func (s queueStream) run(ctx context.Context, on *queueServer, duration time.Duration) (sample, error) {
	var c *nsqConn
	var err error
	if on.kind != responder {
		if c, err = subscribeNSQ(ctx, on.address, map[bool]int{true: nsqReady}[s.consumer]); err != nil {
			return nil, err
		}
		defer c.Close()
	}
	var published, total atomic.Int64
	started, results, consumed := time.Now(), make(chan error, s.publishers), make(chan error, 1)
	if s.consumer {
		go func() { consumed <- c.consume(func(count int64) bool { return count > 0 && count == total.Load() }) }()
	}
	for range s.publishers {
		go func() {
			results <- publishNSQ(ctx, on.address, s.batch, func() bool {
				return time.Since(started) < duration && published.Add(int64(s.batch)) > 0
			})
		}()
	}
	for range s.publishers {
		err = errors.Join(err, <-results)
	}
	if s.consumer && err == nil {
		// One more message wakes a consumer that has had all the others.
		total.Store(published.Add(1))
		left := 1
		if err = publishNSQ(ctx, on.address, 1, func() bool { left--; return left >= 0 }); err == nil {
			err = <-consumed
		}
	}
	return sample{{"", "/s", float64(published.Load()) / time.Since(started).Seconds()}}, err
}
