package controllers

import (
	"context"
	"fmt"
	"math/bits"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

const (
	promptAnnotation = "nats.eider.io/reload-prompt"
	// lastPrompt comes about a minute after the first, by when the kubelet has looked by itself.
	lastPrompt = 6
)

// promptReloads annotates the pods whose brokers are behind. That has the kubelet update their files
// now, instead of in a minute or so. It is repeated at doubling intervals, as the kubelet's own copy can lag.
func (p *pass) promptReloads(ctx context.Context) error {
	attempt := min(bits.Len(uint(max(time.Since(p.configWritten)/(2*time.Second), 0))), lastPrompt)
	mark := fmt.Sprintf("%d-%d", p.configWritten.UnixMilli(), attempt)
	patch := client.RawPatch(types.MergePatchType, fmt.Appendf(nil, `{"metadata":{"annotations":{%q:%q}}}`, promptAnnotation, mark))
	for _, b := range p.fleet.Behind(p.configWritten) {
		if b.Pod.Annotations[promptAnnotation] == mark {
			continue
		}
		if err := p.client.Patch(ctx, b.Pod.DeepCopy(), patch); client.IgnoreNotFound(err) != nil {
			return fmt.Errorf("annotating pod %s: %w", b.Pod.Name, err)
		}
	}
	return nil
}
