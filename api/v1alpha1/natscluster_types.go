package v1alpha1

import (
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// The name rules come from the children. A Service needs a DNS label that starts
// with a letter. A StatefulSet adds 11 characters to its name in a pod label of at
// most 63. And the client Service of "x-headless" would be the headless one of "x".

// NatsCluster is a cluster of Eider brokers.
//
// +kubebuilder:object:root=true
// +kubebuilder:metadata:annotations="helm.sh/resource-policy=keep"
// +kubebuilder:subresource:status
// +kubebuilder:subresource:scale:specpath=.spec.replicas,statuspath=.status.replicas,selectorpath=.status.selector
// +kubebuilder:printcolumn:name="Desired",type=integer,JSONPath=`.spec.replicas`
// +kubebuilder:printcolumn:name="Available",type=integer,JSONPath=`.status.readyReplicas`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:validation:XValidation:rule="self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$')",message="the name must start with a letter and hold only lower-case letters, digits and hyphens"
// +kubebuilder:validation:XValidation:rule="size(self.metadata.name) <= 52",message="the name must be at most 52 characters long"
// +kubebuilder:validation:XValidation:rule="!self.metadata.name.endsWith('-headless')",message="the name must not end in -headless"
type NatsCluster struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// Spec is the cluster that is wanted. An empty one gives three brokers.
	// +kubebuilder:default={}
	// +optional
	Spec NatsClusterSpec `json:"spec,omitzero"`

	// Status is the cluster as the operator last saw it.
	// +kubebuilder:default={}
	// +optional
	Status NatsClusterStatus `json:"status,omitzero"`
}

// NatsClusterSpec describes the brokers of a cluster.
type NatsClusterSpec struct {
	// Replicas is the number of brokers. Changing it restarts none of those that stay.
	// +kubebuilder:default=3
	// +kubebuilder:validation:Minimum=1
	// +optional
	Replicas int32 `json:"replicas,omitempty"`

	// Image is the brokers' container image. It defaults to the operator's --broker-image.
	// +kubebuilder:validation:Pattern=`^\S*$`
	// +optional
	Image string `json:"image,omitempty"`

	// ImagePullPolicy says when a node pulls the image.
	// +kubebuilder:default=IfNotPresent
	// +kubebuilder:validation:Enum=Always;IfNotPresent;Never
	// +optional
	ImagePullPolicy corev1.PullPolicy `json:"imagePullPolicy,omitempty"`

	// Resources are the compute resources of each broker.
	// +optional
	Resources Resources `json:"resources,omitzero"`
}

// The schema of a quantity admits strings such as "1e1.5" that Go cannot decode, and
// one such object would stop the operator from listing any cluster. Hence isQuantity.

// Resources are a container's requests and limits.
type Resources struct {
	// Requests are what the scheduler reserves.
	// +kubebuilder:validation:MaxProperties=8
	// +kubebuilder:validation:XValidation:rule="self.all(name, type(self[name]) == int || isQuantity(self[name]))",message="each value must be a quantity, such as 500m or 1Gi"
	// +optional
	Requests corev1.ResourceList `json:"requests,omitempty"`

	// Limits are the most that the container may use.
	// +kubebuilder:validation:MaxProperties=8
	// +kubebuilder:validation:XValidation:rule="self.all(name, type(self[name]) == int || isQuantity(self[name]))",message="each value must be a quantity, such as 500m or 1Gi"
	// +optional
	Limits corev1.ResourceList `json:"limits,omitempty"`
}

// NatsClusterStatus reports on the brokers of a cluster.
type NatsClusterStatus struct {
	// ObservedGeneration is the generation of the spec that this status describes.
	// It is -1 until the operator has seen the cluster, so that a new one does not pass for finished.
	// +kubebuilder:default=-1
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// Replicas is the number of broker pods that exist.
	// +optional
	Replicas int32 `json:"replicas"`

	// ReadyReplicas is the number of broker pods that are ready.
	// +optional
	ReadyReplicas int32 `json:"readyReplicas"`

	// Selector matches the broker pods. Autoscalers read it through the scale subresource.
	// +optional
	Selector string `json:"selector,omitempty"`

	// Conditions holds the Ready condition.
	// +listType=map
	// +listMapKey=type
	// +optional
	Conditions []metav1.Condition `json:"conditions,omitempty"`
}

// NatsClusterList is a list of NatsClusters.
//
// +kubebuilder:object:root=true
type NatsClusterList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`

	Items []NatsCluster `json:"items"`
}
