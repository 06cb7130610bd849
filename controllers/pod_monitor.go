package controllers

import (
	"context"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/eider-mq/eider/controllers/internal/children"
)

// podMonitorInterval stands in for a watch, which cannot be had on a CRD that may come and go.
const podMonitorInterval = time.Minute

func (p *pass) applyPodMonitor(ctx context.Context) error {
	last, wanted := &p.memory.podMonitor, p.cluster.Spec.PodMonitor != nil
	newSpec := last.generation != p.cluster.Generation
	if !newSpec && (!wanted || time.Since(last.checked) < podMonitorInterval) {
		return nil
	}
	live := &unstructured.Unstructured{}
	live.SetGroupVersionKind(children.PodMonitorKind)
	err := client.IgnoreNotFound(p.uncached.Get(ctx, p.key(p.cluster.Name), live))
	switch {
	case meta.IsNoMatchError(err):
		if err = nil; wanted && newSpec {
			p.event(corev1.EventTypeWarning, "NoPodMonitorCRD", "The PodMonitor will be made once the Prometheus operator's CRD exists")
		}
	case err != nil:
	case wanted:
		err = p.writePodMonitor(ctx, live, newSpec && p.cluster.Status.ObservedGeneration != p.cluster.Generation)
	default:
		err = p.remove(ctx, live)
	}
	if err != nil {
		return fmt.Errorf("applying the PodMonitor: %w", err)
	}
	last.generation, last.checked = p.cluster.Generation, time.Now()
	return nil
}

// writePodMonitor always writes for a changed spec, since the comparison does not see a field that is no longer wanted.
func (p *pass) writePodMonitor(ctx context.Context, live *unstructured.Unstructured, specChanged bool) error {
	if live.GetUID() != "" && !belongsTo(live, p.cluster) {
		return nameConflict(childKey{live.GetKind(), live.GetName()})
	}
	want := children.PodMonitor(p.cluster)
	if !specChanged && equality.Semantic.DeepDerivative(want.Object, live.Object) {
		return nil
	}
	return p.client.Apply(ctx, client.ApplyConfigurationFromUnstructured(want), client.ForceOwnership)
}
