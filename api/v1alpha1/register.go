// Package v1alpha1 defines the NatsCluster resource of the API group nats.eider.io.
//
// +kubebuilder:object:generate=true
// +groupName=nats.eider.io
package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// GroupVersion identifies this API.
var GroupVersion = schema.GroupVersion{Group: "nats.eider.io", Version: "v1alpha1"}

// AddToScheme registers this package's types.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion, &NatsCluster{}, &NatsClusterList{})
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
