package broker

import (
	"context"
	"time"
)

const (
	// endpointLag is about how long a load balancer goes on sending clients to a broker that is not ready.
	endpointLag = 2 * time.Second
	gracePoll   = 50 * time.Millisecond
)

// Drain is lame duck mode: it moves the clients to the other brokers without
// losing a message, then shuts down. With no broker to move to, it shuts down at
// once, as it also does when ctx ends. NSQ consumers first get to settle what
// they hold. A second call only waits for the first.
func (b *Broker) Drain(ctx context.Context) {
	if b.draining.Swap(true) {
		select {
		case <-b.stopped:
		case <-ctx.Done():
		}
		b.Shutdown()
		return
	}
	defer b.Shutdown()
	o := &b.plan.Load().options
	b.log.Info("Entering lame duck mode", "clients", b.clients.Count())
	b.connectionsAtDrain.Store(int64(b.clients.Count()))
	b.system.AnnounceLameDuck()
	b.clients.AnnounceLameDuck()
	defer b.drainNSQ(ctx, o.LameDuckDuration)()
	if b.mesh == nil {
		return
	}
	b.mesh.AnnounceLeaving()

	ctx, cancel := context.WithTimeout(ctx, o.LameDuckDuration)
	defer cancel()
	go func() {
		select {
		case <-b.stopped:
			cancel()
		case <-ctx.Done():
		}
	}()
	before := b.mesh.Status().Moves
	b.awaitGrace(ctx, o.LameDuckGracePeriod)
	b.stopAccepting()
	b.mesh.Evacuate(ctx)
	after := b.mesh.Status().Moves
	b.log.Info("Drained", "moved", after.Departed-before.Departed, "unclaimed", after.Unclaimed-before.Unclaimed,
		"failed", after.Failed-before.Failed, "lost", after.Lost-before.Lost, "not_moved", b.clients.Count())
}

// awaitGrace waits out the grace period, or less if there is nobody to move or nowhere to go.
func (b *Broker) awaitGrace(ctx context.Context, grace time.Duration) {
	for started := time.Now(); time.Since(started) < grace && ctx.Err() == nil && b.mesh.HasRefuge(); time.Sleep(gracePoll) {
		if b.clients.Count() == 0 && time.Since(started) > endpointLag {
			return
		}
	}
}
