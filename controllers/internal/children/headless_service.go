package children

import (
	corev1 "k8s.io/api/core/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// HeadlessService gives the brokers one DNS name under which to find each other.
func HeadlessService(cluster *v1alpha1.NatsCluster) *corev1ac.ServiceApplyConfiguration {
	spec := corev1ac.ServiceSpec().
		WithClusterIP(corev1.ClusterIPNone).
		WithSelector(Selector(cluster)).
		// A broker is ready only after it has met its peers, so they must resolve before that.
		WithPublishNotReadyAddresses(true)
	for _, p := range brokerPorts(cluster) {
		spec.WithPorts(p.onService())
	}
	return childOf(cluster, corev1ac.Service(cluster.Name+headlessSuffix, cluster.Namespace)).
		WithSpec(spec)
}

// PeerHost is the name that resolves to every broker. The resolver's search path supplies the cluster domain, whatever it is.
func PeerHost(cluster *v1alpha1.NatsCluster) string {
	return cluster.Name + headlessSuffix + "." + cluster.Namespace + ".svc"
}
