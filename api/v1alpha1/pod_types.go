package v1alpha1

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
)

// PodSettings are the fields of the spec that describe the pods. A change to any of them replaces the brokers, one at a time.
type PodSettings struct {
	// Image is the brokers' container image. It must set a numeric user other than root.
	// The default is status.defaultImage.
	// +kubebuilder:validation:Pattern=`^\S*$`
	// +optional
	Image string `json:"image,omitempty"`

	// ImagePullPolicy says when a node pulls the image. The default is IfNotPresent.
	// +kubebuilder:validation:Enum=Always;IfNotPresent;Never
	// +optional
	ImagePullPolicy corev1.PullPolicy `json:"imagePullPolicy,omitempty"`

	// ImagePullSecrets name the Secrets with which to pull it.
	// +optional
	ImagePullSecrets []corev1.LocalObjectReference `json:"imagePullSecrets,omitempty"`

	// Resources are the compute resources of each broker. Without a request or a limit for
	// CPU, 100m is requested. Without either for memory, 128Mi is requested and 1Gi is the limit.
	// +optional
	Resources Resources `json:"resources,omitzero"`

	// Scheduling says where the pods run.
	// +optional
	Scheduling Scheduling `json:"scheduling,omitzero"`

	// PodLabels go on the pods.
	// +optional
	PodLabels map[string]string `json:"podLabels,omitempty"`

	// PodAnnotations go on the pods.
	// +optional
	PodAnnotations map[string]string `json:"podAnnotations,omitempty"`

	// PodTemplatePatch is a strategic merge patch of the pod template, for what has no field here.
	// The broker's container is named broker.
	// +kubebuilder:pruning:PreserveUnknownFields
	// +optional
	PodTemplatePatch *runtime.RawExtension `json:"podTemplatePatch,omitempty"`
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

	// Limits are the most that the container may use. GOMEMLIMIT follows the one for memory.
	// +kubebuilder:validation:MaxProperties=8
	// +kubebuilder:validation:XValidation:rule="self.all(name, type(self[name]) == int || isQuantity(self[name]))",message="each value must be a quantity, such as 500m or 1Gi"
	// +optional
	Limits corev1.ResourceList `json:"limits,omitempty"`
}

// Scheduling holds the fields of a pod that the scheduler reads.
type Scheduling struct {
	// NodeSelector is as on a pod.
	// +optional
	NodeSelector map[string]string `json:"nodeSelector,omitempty"`

	// Affinity is as on a pod.
	// +optional
	Affinity *corev1.Affinity `json:"affinity,omitempty"`

	// Tolerations are as on a pod.
	// +optional
	Tolerations []corev1.Toleration `json:"tolerations,omitempty"`

	// TopologySpreadConstraints replace the default, which prefers to spread brokers over
	// nodes and zones. One without a labelSelector gets that of the cluster's brokers.
	// +optional
	TopologySpreadConstraints []corev1.TopologySpreadConstraint `json:"topologySpreadConstraints,omitempty"`

	// PriorityClassName is as on a pod.
	// +optional
	PriorityClassName string `json:"priorityClassName,omitempty"`
}
