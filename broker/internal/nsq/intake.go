package nsq

import (
	"context"
	"encoding/binary"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	// maxIntakeBytes bounds the bodies larger than busyBuffer that are being read or stored.
	maxIntakeBytes = 64 << 20
	// maxIntakeMessages bounds the messages that are being stored, each of which takes far more memory than a short body.
	maxIntakeMessages = 1 << 19
	// freeMessages is how many a client may have on their way to the store without counting, so that most never wait.
	freeMessages = 1024
	// maxBodyPause is short because others may be waiting for the room of a client that has vanished.
	maxBodyPause = 5 * time.Second
)

// intake is the memory that all publishers share. Room for a body is taken before room for
// its messages, and nobody waits for a kind that they hold, so the waits cannot form a ring.
type intake struct {
	bytes, messages pool
	// bodyTime is how long a client may keep room for a body that it has not finished sending.
	bodyTime time.Duration
	// bodyPause is how long any client may keep it while sending nothing.
	bodyPause time.Duration
}

func newIntake() intake {
	return intake{newPool(maxIntakeBytes), newPool(maxIntakeMessages), requestTime, maxBodyPause}
}

type pool struct {
	size int64
	room *semaphore.Weighted
}

func newPool(size int64) pool { return pool{size, semaphore.NewWeighted(size)} }

// share is what one client holds of a pool.
type share struct {
	of   *pool
	held int64
}

// grow takes more, if that needs no wait.
func (s *share) grow(amount int) bool {
	ok := s.of.room.TryAcquire(int64(amount))
	if ok {
		s.held += int64(amount)
	}
	return ok
}

// await gives back what is held, and waits in turn for an amount. One larger than the pool gets all of it.
func (s *share) await(ctx context.Context, amount int) error {
	s.release()
	wanted := min(int64(amount), s.of.size)
	if s.grow(int(wanted)) { // also after ctx has ended
		return nil
	}
	err := s.of.room.Acquire(ctx, wanted)
	if err == nil {
		s.held = wanted
	}
	return err
}

func (s *share) release() {
	if s.held > 0 {
		s.of.room.Release(s.held)
		s.held = 0
	}
}

// batchCount returns how many messages the body of an MPUB can give rise to, whatever it claims.
func batchCount(body []byte) int {
	const countSize, leastMessage = 4, 5
	if len(body) < countSize {
		return 0
	}
	return int(min(int64(binary.BigEndian.Uint32(body)), int64(len(body)/leastMessage)))
}

// roomForBody returns a buffer for one large command, of which start has come.
func (c *conn) roomForBody(start []byte, size int) ([]byte, error) {
	if err := c.bodyShare.await(c.ctx, size); err != nil {
		return nil, err
	}
	// Heartbeats do not bound this: they can be off, and each byte that comes renews them.
	c.bodyTimer = time.AfterFunc(c.server.intake.bodyTime, c.Hangup)
	return append(make([]byte, 0, size), start...), nil
}

// patience returns how long the client may send nothing, or zero for no limit.
func (c *conn) patience() time.Duration {
	limit := 2 * time.Duration(c.heartbeat.Load())
	if pause := c.server.intake.bodyPause; c.bodyShare.held > 0 && (limit == 0 || pause < limit) {
		return pause
	}
	return limit
}

func (c *conn) releaseBody() {
	if c.bodyTimer != nil {
		c.bodyTimer.Stop()
	}
	c.bodyShare.release()
}

// roomForMessages is called before so many are staged. The next flush gives the room back.
func (c *conn) roomForMessages(count int) error {
	c.unflushed += count
	lacking := c.unflushed - freeMessages - int(c.messageShare.held)
	if lacking <= 0 || c.messageShare.grow(max(lacking, freeMessages)) {
		return nil
	}
	if err := c.store(); err != nil {
		return err
	}
	// A command that has been read is answered even after Hangup, and no holder waits for a client.
	c.unflushed = count
	return c.messageShare.await(context.Background(), count)
}
