package v1alpha1

import (
	"time"

	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/util/intstr"
)

// Duration is a length of time, such as 500ms or 1m30s.
//
// +kubebuilder:validation:MaxLength=24
// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$')",message="must be a duration, such as 30s or 1m30s"
type Duration string

// Or returns the duration, or fallback if there is none.
func (d Duration) Or(fallback time.Duration) time.Duration {
	parsed, err := time.ParseDuration(string(d))
	if err != nil {
		return fallback
	}
	return parsed
}

// Bytes returns the value of a size field, or 0 if it has none.
func Bytes(size *intstr.IntOrString) int64 {
	if size == nil {
		return 0
	}
	quantity, err := resource.ParseQuantity(size.String())
	if err != nil {
		return 0
	}
	return quantity.Value()
}

// SecretKey points at one value in a Secret of the cluster's namespace.
type SecretKey struct {
	// SecretName is the name of the Secret.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	SecretName string `json:"secretName"`

	// Key is the key within it.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	Key string `json:"key"`
}
