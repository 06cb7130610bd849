// Package units reads the durations and sizes of a spec, which the CRD has already checked.
package units

import (
	"time"

	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// Duration returns the value of a duration field, or fallback if it has none.
func Duration(field v1alpha1.Duration, fallback time.Duration) time.Duration {
	parsed, err := time.ParseDuration(string(field))
	if err != nil {
		return fallback
	}
	return parsed
}

// Bytes returns the value of a size field, or 0 if it has none.
func Bytes(field *intstr.IntOrString) int64 {
	if field == nil {
		return 0
	}
	quantity, err := resource.ParseQuantity(field.String())
	if err != nil {
		return 0
	}
	return quantity.Value()
}
