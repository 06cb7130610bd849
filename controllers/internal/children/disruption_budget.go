package children

import (
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	policyv1ac "k8s.io/client-go/applyconfigurations/policy/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// DisruptionBudget has evictions take one broker at a time.
func DisruptionBudget(cluster *v1alpha1.NatsCluster) *policyv1ac.PodDisruptionBudgetApplyConfiguration {
	return childOf(cluster, policyv1ac.PodDisruptionBudget(cluster.Name, cluster.Namespace)).
		WithSpec(policyv1ac.PodDisruptionBudgetSpec().
			WithSelector(brokerSelector(cluster)).
			WithMaxUnavailable(intstr.FromInt32(1)).
			// A broken pod has no clients, and must not hold up a node's drain.
			WithUnhealthyPodEvictionPolicy(policyv1.AlwaysAllow))
}
