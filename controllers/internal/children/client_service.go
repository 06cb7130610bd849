package children

import (
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// ClientService leads applications to a ready broker.
func ClientService(cluster *v1alpha1.NatsCluster) *corev1ac.ServiceApplyConfiguration {
	return corev1ac.Service(cluster.Name, cluster.Namespace).
		WithLabels(Labels(cluster)).
		WithOwnerReferences(ownedBy(cluster)).
		WithSpec(corev1ac.ServiceSpec().
			WithSelector(Selector(cluster)).
			WithPorts(clientPort.onService()))
}
