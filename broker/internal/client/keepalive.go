package client

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/internal/wire"
)

// keepAlive finds connections whose client has gone without closing.
type keepAlive struct {
	active     atomic.Bool // the client has sent something since the last tick
	unanswered atomic.Int32

	mu    sync.Mutex
	timer *time.Timer // nil once stopped
}

func (c *conn) startKeepAlive() {
	k := &c.keepAlive
	k.mu.Lock()
	defer k.mu.Unlock()
	k.timer = time.AfterFunc(c.server.settings.PingInterval, c.tick)
}

func (c *conn) tick() {
	k, settings := &c.keepAlive, &c.server.settings
	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case k.timer == nil:
		return
	case k.active.Swap(false):
	case int(k.unanswered.Add(1)) > settings.PingMax:
		c.stop(errStale)
		return
	default:
		c.out.Send(wire.PingLine)
	}
	k.timer.Reset(settings.PingInterval)
}

func (k *keepAlive) stop() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.timer.Stop()
	k.timer = nil
}
