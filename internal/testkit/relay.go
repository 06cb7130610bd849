package testkit

import (
	"context"
	"io"
	"net"
	"sync"
)

// Relay copies bytes between each connection to listener and a new one to
// target. When the listener is closed, it closes them all and returns.
func Relay(listener net.Listener, target string) {
	var copying sync.WaitGroup
	defer copying.Wait()
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	for {
		near, err := listener.Accept()
		if err != nil {
			return
		}
		far, err := new(net.Dialer).DialContext(ctx, "tcp", target)
		if err != nil {
			_ = near.Close()
			continue
		}
		hangUp := func() { _, _ = near.Close(), far.Close() }
		context.AfterFunc(ctx, hangUp)
		copying.Go(func() { _, _ = io.Copy(near, far); hangUp() })
		copying.Go(func() { _, _ = io.Copy(far, near); hangUp() })
	}
}
