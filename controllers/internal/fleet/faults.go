package fleet

import (
	"slices"

	corev1 "k8s.io/api/core/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/controllers/internal/stall"
)

// Fault returns why the pod will not become ready by itself, or nil. The text does not
// follow the kubelet's retries, or quote a container's output, which could hold a secret.
func (b *Broker) Fault() *stall.Error {
	if b.Ready() || b.Stopping() {
		return nil
	}
	pod := b.Pod
	if scheduled := condition(pod, corev1.PodScheduled); scheduled.Reason == corev1.PodReasonUnschedulable {
		return stall.Errorf(v1alpha1.ReasonUnschedulable, "%s fits no node: %s", pod.Name, scheduled.Message)
	}
	for _, container := range slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses) {
		var waiting corev1.ContainerStateWaiting
		if container.State.Waiting != nil {
			waiting = *container.State.Waiting
		}
		switch waiting.Reason {
		case "ErrImagePull", "ImagePullBackOff", "ErrImageNeverPull", "InvalidImageName":
			return stall.Errorf(v1alpha1.ReasonImagePullFailed, "%s cannot get the image %s", pod.Name, container.Image)
		case "CreateContainerConfigError", "CreateContainerError":
			return stall.Errorf(v1alpha1.ReasonBrokerCrashing, "%s cannot start: %s", pod.Name, waiting.Message)
		}
		if last := container.LastTerminationState.Terminated; last != nil && container.State.Running == nil {
			return stall.Errorf(v1alpha1.ReasonBrokerCrashing, "%s keeps exiting with code %d (%s); see kubectl logs --previous %[1]s -c %[4]s",
				pod.Name, last.ExitCode, last.Reason, container.Name)
		}
	}
	return nil
}
