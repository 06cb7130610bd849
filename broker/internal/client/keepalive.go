package client

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/internal/wire"
)

// keepAlive finds connections whose client has gone without closing.
type keepAlive struct {
	active atomic.Bool // the client has sent something since the last tick

	mu    sync.Mutex
	timer *time.Timer // nil before the login, and once stopped
	// unanswered counts the PINGs since the last PONG, and owed those that have not had their own.
	unanswered, owed int32
	caughtUp         chan struct{} // closed when none is owed, if anybody waits for that
}

func (c *conn) startKeepAlive(interval time.Duration) {
	k := &c.keepAlive
	k.mu.Lock()
	defer k.mu.Unlock()
	k.timer = time.AfterFunc(interval, c.tick)
}

func (c *conn) tick() {
	k, settings := &c.keepAlive, c.server.settings.Load()
	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case k.timer == nil:
		return
	case k.active.Swap(false):
	case int(k.unanswered) >= settings.PingMax:
		c.socket.Stop(errStale)
		return
	default:
		k.unanswered++
		k.owed++
		c.out.Send(wire.PingLine)
	}
	k.timer.Reset(settings.PingInterval)
}

// ping returns a channel that is closed when the client has read all that it has been sent.
func (c *conn) ping() <-chan struct{} {
	k := &c.keepAlive
	k.mu.Lock()
	defer k.mu.Unlock()
	k.owed++
	k.caughtUp = make(chan struct{})
	c.out.Send(wire.PingLine)
	return k.caughtUp
}

func (c *conn) onPong() {
	k := &c.keepAlive
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.unanswered, k.owed = 0, max(k.owed-1, 0); k.owed == 0 && k.caughtUp != nil {
		close(k.caughtUp)
		k.caughtUp = nil
	}
}

func (k *keepAlive) stop() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.timer != nil {
		k.timer.Stop()
		k.timer = nil
	}
}
