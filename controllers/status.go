package controllers

import (
	"context"
	"errors"
	"fmt"

	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/controllers/internal/children"
)

func newStatus(cluster *v1alpha1.NatsCluster, brokers *appsv1.StatefulSet, applyErr error) v1alpha1.NatsClusterStatus {
	status := *cluster.Status.DeepCopy()
	status.ObservedGeneration = cluster.Generation
	status.Replicas = brokers.Status.Replicas
	status.ReadyReplicas = brokers.Status.ReadyReplicas
	status.Selector = children.Selector(cluster).String()

	ready := metav1.Condition{Type: v1alpha1.ConditionReady, Status: metav1.ConditionFalse, ObservedGeneration: cluster.Generation}
	ready.Reason, ready.Message = readiness(cluster.Spec.Replicas, brokers, applyErr)
	if ready.Reason == v1alpha1.ReasonBrokersReady {
		ready.Status = metav1.ConditionTrue
	}
	meta.SetStatusCondition(&status.Conditions, ready)
	return status
}

func readiness(wanted int32, brokers *appsv1.StatefulSet, applyErr error) (reason, message string) {
	seen := brokers.Status
	readyCount := fmt.Sprintf("%d of %d brokers are ready", seen.ReadyReplicas, wanted)
	switch {
	case errors.Is(applyErr, errNameConflict):
		return v1alpha1.ReasonNameConflict, applyErr.Error()
	case applyErr != nil:
		return v1alpha1.ReasonApplyFailed, applyErr.Error()
	case seen.ObservedGeneration < brokers.Generation:
		return v1alpha1.ReasonUpdating, "the StatefulSet has yet to act on the latest change"
	case seen.Replicas > wanted:
		return v1alpha1.ReasonScalingDown, fmt.Sprintf("%d brokers run and %d are wanted", seen.Replicas, wanted)
	case seen.UpdatedReplicas < seen.Replicas:
		return v1alpha1.ReasonUpdating, fmt.Sprintf("%d of %d brokers are up to date", seen.UpdatedReplicas, wanted)
	case seen.ReadyReplicas < wanted:
		return v1alpha1.ReasonBrokersNotReady, readyCount
	default:
		return v1alpha1.ReasonBrokersReady, readyCount
	}
}

func (r *reconciler) writeStatus(ctx context.Context, cluster *v1alpha1.NatsCluster, status v1alpha1.NatsClusterStatus) error {
	if equality.Semantic.DeepEqual(cluster.Status, status) {
		return nil
	}
	cluster.Status = status
	err := r.client.Status().Update(ctx, cluster)
	// A conflict means a newer version of the cluster, whose arrival reconciles it again.
	if err != nil && !apierrors.IsConflict(err) && !apierrors.IsNotFound(err) {
		return fmt.Errorf("writing the status: %w", err)
	}
	return nil
}
