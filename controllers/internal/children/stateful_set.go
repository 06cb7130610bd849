package children

import (
	appsv1 "k8s.io/api/apps/v1"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// StatefulSet runs the brokers. They use defaultImage unless the spec names another.
func StatefulSet(cluster *v1alpha1.NatsCluster, defaultImage string, auth PeerAuth) *appsv1ac.StatefulSetApplyConfiguration {
	return appsv1ac.StatefulSet(cluster.Name, cluster.Namespace).
		WithLabels(Labels(cluster)).
		WithOwnerReferences(ownedBy(cluster)).
		WithSpec(appsv1ac.StatefulSetSpec().
			WithReplicas(cluster.Spec.Replicas).
			WithServiceName(cluster.Name + headlessSuffix).
			// No broker is special, so none need wait for another to start.
			WithPodManagementPolicy(appsv1.ParallelPodManagement).
			WithSelector(metav1ac.LabelSelector().WithMatchLabels(Selector(cluster))).
			WithTemplate(podTemplate(cluster, defaultImage, auth)))
}
