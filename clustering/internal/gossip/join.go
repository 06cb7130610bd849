package gossip

import (
	"context"
	"errors"
	"net/netip"
	"sync"
	"time"

	"github.com/eider-mq/eider/internal/address"
)

const (
	firstRejoin = 100 * time.Millisecond
	lastRejoin  = 2 * time.Second
	// maxJoins bounds the joins in one round. One success brings all the members that the seed knows.
	maxJoins = 32
)

// joinLoop joins every address of every seed that is not a member. It never
// ends, because memberlist itself does not mend a partition that has lasted.
func (n *Node) joinLoop(ctx context.Context, tried func()) {
	warned := false
	for pause := firstRejoin; ; pause = min(pause*3/2, lastRejoin) {
		err := n.joinStrangers(ctx, *n.seeds.Load())
		if !n.triedSeeds.Swap(true) {
			tried()
		}
		// Seeds often start a moment after us, so only a lasting failure is worth a warning.
		alone := err != nil && ctx.Err() == nil && len(n.Members()) == 0
		if alone && !warned && pause == lastRejoin {
			n.log.Warn("Cannot join any gossip seed; still trying", "error", err)
		}
		warned = alone && pause == lastRejoin

		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

func (n *Node) joinStrangers(ctx context.Context, seeds []string) error {
	known := map[netip.AddrPort]bool{n.members.ownAddress(): true}
	for _, member := range n.Members() {
		known[member.gossip] = true
	}

	// Names are resolved here, since memberlist ignores the search path. Joins
	// run side by side, since one dead address would hold up the rest.
	var strangers []netip.AddrPort
	var failures []error
	for _, seed := range seeds {
		resolved, err := resolveSeed(ctx, seed)
		failures = append(failures, err)
		for _, at := range resolved {
			if !known[at] && len(strangers) < maxJoins {
				known[at] = true
				strangers = append(strangers, at)
			}
		}
	}
	results := make([]error, len(strangers))
	var joins sync.WaitGroup
	for i, at := range strangers {
		joins.Go(func() { _, results[i] = n.list.Join([]string{at.String()}) })
	}
	joins.Wait()
	return errors.Join(append(failures, results...)...)
}

func resolveSeed(ctx context.Context, seed string) ([]netip.AddrPort, error) {
	host, port, err := address.Split(seed, DefaultPort)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, streamTimeout)
	defer cancel()
	return address.Resolve(ctx, host, port)
}
