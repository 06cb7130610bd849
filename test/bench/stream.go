package main

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// blockSize is about how much a publisher writes at once.
	blockSize = 64 << 10
	// A payload starts with its publisher's number and its own, counting from one.
	stampSize   = 16
	smallBuffer = 4 << 10
	// stuckTime is long enough for either server to give up on a stuck subscriber.
	stuckTime = 3 * time.Second
)

// stream is publishers that send flat out to subscribers. Zero counts mean one, and the default size is 128.
type stream struct {
	size                    int
	publishers, subscribers int
	queue                   bool // the subscribers are one queue group
	paired                  bool // each publisher has a subject and a subscriber of its own
	subjects                int  // distinct subjects, under one wildcard subscription
	bystanders              int  // other subscriptions, which get nothing
	stuck                   bool // one more subscriber reads nothing
	churn                   bool // more of those come and go all the while
}

// tally is what has been sent or received. The sum of the sequence numbers shows
// a queue group's loss even if a duplicate makes up the count.
type tally struct{ count, sum atomic.Uint64 }

func (s stream) run(ctx context.Context, on servers, duration time.Duration) (sample, error) {
	s.size, s.publishers, s.subscribers = cmp.Or(s.size, 128), max(s.publishers, 1), max(s.subscribers, 1)
	if s.stuck {
		duration += stuckTime
	}
	ctx, fail := context.WithCancelCause(ctx)
	var workers sync.WaitGroup
	var all conns
	defer workers.Wait()
	defer all.close()
	defer fail(nil)

	publishers, subscribers, err := s.connect(ctx, on, &all)
	if err != nil {
		return nil, err
	}
	var sent, received tally
	for _, c := range subscribers {
		workers.Go(func() { fail(s.receive(c, &received)) })
	}
	if s.churn {
		c, err := all.dial(ctx, on.first(), smallBuffer, 0, "")
		if err != nil {
			return nil, err
		}
		workers.Go(func() { fail(churn(c)) })
	}
	blocks := make([][]block, len(publishers))
	for i := range blocks {
		blocks[i] = s.blocks(i)
	}

	cpuBefore, err := on.cpu()
	if err != nil {
		return nil, err
	}
	began := time.Now()
	var publishing sync.WaitGroup
	for i, c := range publishers {
		publishing.Go(func() {
			if err := publish(c, blocks[i], began.Add(duration), &sent); err != nil {
				fail(err)
			}
		})
	}
	publishing.Wait()
	count, sum := sent.count.Load()*s.copies(), sent.sum.Load()*s.copies()
	if err := poll(ctx, func() bool { return received.count.Load() >= count }); err != nil {
		return nil, fmt.Errorf("%d of %d delivered: %w", received.count.Load(), count, cmp.Or(context.Cause(ctx), err))
	}
	elapsed := time.Since(began)
	if received.count.Load() != count || received.sum.Load() != sum {
		return nil, errors.New("some messages were delivered twice")
	}
	cpuAfter, err := on.cpu()
	return sample{
		{"deliveries", "/s", float64(count) / elapsed.Seconds()},
		{"CPU", "ns", float64(cpuAfter-cpuBefore) / float64(count)},
	}, err
}

// copies is how many deliveries each message makes.
func (s stream) copies() uint64 {
	if s.queue || s.paired {
		return 1
	}
	return uint64(s.subscribers)
}

func (s stream) subject(client, message int) string {
	switch {
	case s.paired:
		return fmt.Sprintf("bench.%d", client)
	case s.subjects > 0:
		return fmt.Sprintf("bench.%d", message%s.subjects)
	}
	return "bench.load"
}

func (s stream) connect(ctx context.Context, on servers, all *conns) (publishers, subscribers []*conn, err error) {
	if err := subscribeMany(ctx, on.last(), all, s.bystanders); err != nil {
		return nil, nil, err
	}
	for i := range s.subscribers {
		filter := s.subject(i, 0)
		if s.subjects > 0 {
			filter = "bench.*"
		}
		if s.queue {
			filter += " workers"
		}
		bufferSize := max(2*s.size, 4*blockSize/min(s.subscribers, 4))
		c, err := all.dial(ctx, on.last(), bufferSize, relaySubscriber, "SUB "+filter+" 1\r\n")
		if err != nil {
			return nil, nil, err
		}
		subscribers = append(subscribers, c)
	}
	if s.stuck {
		if _, err := all.dial(ctx, on.last(), smallBuffer, 0, "SUB "+s.subject(0, 0)+" 1\r\n"); err != nil {
			return nil, nil, err
		}
	}
	if len(on) > 1 {
		if err := awaitRoute(ctx, on, all); err != nil {
			return nil, nil, err
		}
	}
	for range s.publishers {
		c, err := all.dial(ctx, on.first(), smallBuffer, relayPublisher, "")
		if err != nil {
			return nil, nil, err
		}
		publishers = append(publishers, c)
	}
	return publishers, subscribers, nil
}

// awaitRoute returns when the first server knows of the last one's subscriptions.
func awaitRoute(ctx context.Context, on servers, all *conns) error {
	for _, subject := range []string{"route.up", "interest.arrived"} {
		far, err := all.dial(ctx, on.last(), smallBuffer, 0, "SUB "+subject+" 1\r\n")
		if err != nil {
			return err
		}
		near, err := all.dial(ctx, on.first(), smallBuffer, 0, "")
		if err != nil {
			return err
		}
		err = poll(ctx, func() bool {
			// A failure to send shows as a failure to arrive.
			_, _ = io.WriteString(near, "PUB "+subject+" 0\r\n\r\n")
			_ = far.SetReadDeadline(time.Now().Add(10 * time.Millisecond))
			_, _, err := far.next()
			return err == nil
		})
		if err != nil {
			return fmt.Errorf("waiting for the route: %w", err)
		}
	}
	return nil
}

// block is ready-made PUB frames, with where each one's sequence number goes.
type block struct {
	frames []byte
	stamps []int
}

func (s stream) blocks(publisher int) (blocks []block) {
	payload := make([]byte, s.size)
	binary.LittleEndian.PutUint64(payload, uint64(publisher))
	for message := 0; message < max(s.subjects, 1); {
		var b block
		for ; len(b.frames) < blockSize; message++ {
			b.frames = fmt.Appendf(b.frames, "PUB %s %d\r\n", s.subject(publisher, message), s.size)
			b.stamps = append(b.stamps, len(b.frames)+stampSize/2)
			b.frames = append(append(b.frames, payload...), "\r\n"...)
		}
		blocks = append(blocks, b)
	}
	return blocks
}

func publish(c *conn, blocks []block, until time.Time, sent *tally) error {
	// Or a slow load would go on long after its time, on what the kernel has taken.
	if err := c.tcp.SetWriteBuffer(2 * blockSize); err != nil {
		return err
	}
	var sequence uint64
	for i := 0; time.Now().Before(until); i++ {
		b := &blocks[i%len(blocks)]
		for _, at := range b.stamps {
			sequence++
			binary.LittleEndian.PutUint64(b.frames[at:], sequence)
		}
		if _, err := c.Write(b.frames); err != nil {
			return fmt.Errorf("publishing: %w", err)
		}
	}
	sent.sum.Add(sequence * (sequence + 1) / 2)
	sent.count.Add(sequence)
	return nil
}

// receive checks the size of each message, and that it is its publisher's next.
func (s stream) receive(c *conn, received *tally) error {
	var count, sum uint64
	c.beforeRead = func() {
		received.sum.Add(sum)
		received.count.Add(count)
		count, sum = 0, 0
	}
	last := make([]uint64, s.publishers)
	for {
		payload, _, err := c.next()
		if err != nil {
			return fmt.Errorf("receiving: %w", err)
		}
		if len(payload) != s.size {
			return fmt.Errorf("got %d bytes, not %d", len(payload), s.size)
		}
		publisher, sequence := binary.LittleEndian.Uint64(payload), binary.LittleEndian.Uint64(payload[stampSize/2:])
		if before := last[publisher]; sequence <= before || (sequence > before+1 && !s.queue) {
			return fmt.Errorf("message %d came after %d", sequence, before)
		}
		last[publisher] = sequence
		count, sum = count+1, sum+sequence
	}
}
