// Package children builds the objects that a NatsCluster owns, as pure functions of its spec.
package children

import (
	"k8s.io/apimachinery/pkg/labels"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// Manager is the operator's name, in labels and as a field manager.
const Manager = "eider-operator"

// The suffixes that turn a cluster's name into a child's. The StatefulSet and
// the client Service have the cluster's own name.
const (
	headlessSuffix = "-headless"
	configSuffix   = "-config"
	peerAuthSuffix = "-peer-auth"
)

// Managed returns the label that the children of every cluster carry.
func Managed() labels.Set {
	return labels.Set{"app.kubernetes.io/managed-by": Manager}
}

// Selector returns the labels that pick out a cluster's brokers. A StatefulSet's
// selector is immutable, so these can never change.
func Selector(cluster *v1alpha1.NatsCluster) labels.Set {
	return labels.Set{
		"app.kubernetes.io/name":      "eider",
		"app.kubernetes.io/instance":  cluster.Name,
		"app.kubernetes.io/component": "broker",
	}
}

// Labels returns the labels of a cluster's children and pods.
func Labels(cluster *v1alpha1.NatsCluster) labels.Set {
	return labels.Merge(Selector(cluster), Managed())
}

func ownedBy(cluster *v1alpha1.NatsCluster) *metav1ac.OwnerReferenceApplyConfiguration {
	return metav1ac.OwnerReference().
		WithAPIVersion(v1alpha1.GroupVersion.String()).
		WithKind(v1alpha1.NatsClusterKind).
		WithName(cluster.Name).
		WithUID(cluster.UID).
		WithController(true).
		WithBlockOwnerDeletion(true)
}
