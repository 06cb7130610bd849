package children

import (
	"errors"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/strategicpatch"
	strictjson "sigs.k8s.io/json"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/controllers/internal/stall"
)

// patched applies spec.podTemplatePatch. The API server has not checked that, so a misspelt field is refused here.
func patched(template *corev1.PodTemplateSpec, patch []byte) (*corev1.PodTemplateSpec, error) {
	invalid := func(err error) error {
		return stall.Errorf(v1alpha1.ReasonInvalidSpec, "spec.podTemplatePatch: %v", err)
	}
	merged, err := strategicpatch.StrategicMergePatch(encode(template), patch, template)
	if err != nil {
		return nil, invalid(err)
	}
	result := &corev1.PodTemplateSpec{}
	unknown, err := strictjson.UnmarshalStrict(merged, result)
	if err := errors.Join(append(unknown, err)...); err != nil {
		return nil, invalid(err)
	}
	if findBroker(result) == nil {
		return nil, invalid(errors.New("it removes the container named " + ContainerName))
	}
	return result, nil
}

func findBroker(template *corev1.PodTemplateSpec) *corev1.Container {
	for i := range template.Spec.Containers {
		if container := &template.Spec.Containers[i]; container.Name == ContainerName {
			return container
		}
	}
	return nil
}
