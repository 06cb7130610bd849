package children

import (
	"cmp"

	corev1 "k8s.io/api/core/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// ClientService leads applications to a ready broker. The monitor port is not on it, since that asks for no login.
func ClientService(cluster *v1alpha1.NatsCluster) *corev1ac.ServiceApplyConfiguration {
	settings := &cluster.Spec.Service
	spec := corev1ac.ServiceSpec().
		WithType(cmp.Or(settings.Type, corev1.ServiceTypeClusterIP)).
		WithLoadBalancerSourceRanges(settings.LoadBalancerSourceRanges...).
		WithSelector(Selector(cluster))
	for _, p := range clientPorts(cluster) {
		spec.WithPorts(p.onService())
	}
	return childOf(cluster, corev1ac.Service(cluster.Name, cluster.Namespace)).
		WithAnnotations(settings.Annotations).
		WithSpec(spec)
}
