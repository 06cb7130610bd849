package controllers

import (
	"context"
	"fmt"
	"slices"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/controllers/internal/children"
	"github.com/eider-mq/eider/controllers/internal/fleet"
)

// readLastClaim asks only during a scale-down, and only about a broker that is not known to have run.
func (p *pass) readLastClaim(ctx context.Context) error {
	if status := p.nsqStatus(); status == nil || p.wanted >= p.fleet.Size || status.UsedVolumes == p.fleet.Size {
		return nil
	}
	name := children.ClaimName(p.podName(p.fleet.Size - 1))
	if err := p.uncached.Get(ctx, p.key(name), &p.lastClaim); client.IgnoreNotFound(err) != nil {
		return fmt.Errorf("reading the claim %s: %w", name, err)
	}
	return nil
}

// nsqStatus returns nil without spec.nsq.
func (p *pass) nsqStatus() *v1alpha1.NSQStatus {
	if p.cluster.Spec.NSQ == nil {
		return nil
	}
	// A StatefulSet with no count in the status comes from a backup, and any of its volumes may be in use.
	before := p.fleet.Size
	if status := p.cluster.Status.NSQ; status != nil {
		before = status.UsedVolumes
	}
	return &v1alpha1.NSQStatus{UsedVolumes: p.fleet.Volumes(before), MessagesToMove: p.fleet.MessagesFrom(p.wanted)}
}

// retiring names all the surplus brokers at once, so that none gives its messages to another of them.
func (p *pass) retiring() (names []string) {
	end := p.fleet.Size
	for _, b := range p.fleet.Brokers {
		end = max(end, b.Ordinal+1)
	}
	for ordinal := p.wanted; ordinal < end; ordinal++ {
		names = append(names, p.podName(ordinal))
	}
	return names
}

func (p *pass) podName(ordinal int32) string { return fmt.Sprintf("%s-%d", p.cluster.Name, ordinal) }

// awaitsBacklog reports whether the next broker to be removed has yet to give its messages away.
func (p *pass) awaitsBacklog() bool {
	status := p.nsqStatus()
	return status != nil && p.wanted < p.fleet.Size && p.fleet.LastHoldsMessages(status.UsedVolumes, &p.lastClaim)
}

// mustRestartToRetire reports whether an outdated broker has not learnt that it is to retire. It may never: it
// refuses the whole of a file that also has a change which needs a restart.
func (p *pass) mustRestartToRetire(b *fleet.Broker) bool {
	return p.awaitsBacklog() && b.Ordinal >= p.wanted && slices.Contains(p.fleet.Behind(p.configWritten), b)
}

func (p *pass) backlogProgress() verdict {
	if gap := p.fleet.Gap(); gap != "" || p.fleet.Missing() > 0 {
		return reconciling(v1alpha1.ReasonMovingMessages, "%s stays until it has given its messages away, and not every broker is up. %s",
			p.podName(p.fleet.Size-1), gap)
	}
	return reconciling(v1alpha1.ReasonMovingMessages, "%d messages have yet to move from the surplus brokers", p.fleet.MessagesFrom(p.wanted))
}
