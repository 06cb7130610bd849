package children

import (
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime/schema"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// PodMonitorKind belongs to the Prometheus operator, whose Go types are not worth a dependency.
var PodMonitorKind = schema.GroupVersionKind{Group: "monitoring.coreos.com", Version: "v1", Kind: "PodMonitor"}

// PodMonitor has Prometheus scrape the brokers. The spec must ask for one.
func PodMonitor(cluster *v1alpha1.NatsCluster) *unstructured.Unstructured {
	settings := cluster.Spec.PodMonitor
	endpoint := map[string]string{"port": monitorPort.name, "path": "/metrics"}
	if settings.Interval != "" {
		endpoint["interval"] = settings.Interval
	}
	monitor := &unstructured.Unstructured{Object: *asApplied[map[string]any](map[string]any{
		"metadata": metav1ac.ObjectMeta().
			WithName(cluster.Name).
			WithNamespace(cluster.Namespace).
			WithLabels(labels.Merge(labels.Merge(cluster.Spec.Labels, settings.Labels), Labels(cluster))).
			WithAnnotations(cluster.Spec.Annotations).
			WithOwnerReferences(ownedBy(cluster)),
		"spec": map[string]any{"selector": brokerSelector(cluster), "podMetricsEndpoints": []any{endpoint}},
	})}
	monitor.SetGroupVersionKind(PodMonitorKind)
	return monitor
}
