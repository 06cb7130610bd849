package controllers

import (
	"strings"
	"testing"

	autoscalingv1 "k8s.io/api/autoscaling/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/eider-mq/eider/api/v1alpha1"
)

func TestStatusFollowsThePods(t *testing.T) {
	f := newFixture(t)
	cluster := f.createCluster(v1alpha1.NatsClusterSpec{})
	for _, step := range []struct {
		existing, updated, ready int32
		reason                   string
		status                   metav1.ConditionStatus
	}{
		{3, 3, 2, v1alpha1.ReasonBrokersNotReady, metav1.ConditionFalse},
		{3, 3, 3, v1alpha1.ReasonBrokersReady, metav1.ConditionTrue},
		{3, 1, 3, v1alpha1.ReasonUpdating, metav1.ConditionFalse},
		{4, 4, 3, v1alpha1.ReasonScalingDown, metav1.ConditionFalse},
		{0, 0, 0, v1alpha1.ReasonBrokersNotReady, metav1.ConditionFalse},
	} {
		f.reportPods(step.existing, step.updated, step.ready)
		ready, got := f.awaitReason(cluster, step.reason), cluster.Status
		if ready.Status != step.status || got.Replicas != step.existing || got.ReadyReplicas != step.ready ||
			got.ObservedGeneration != cluster.Generation {
			t.Errorf("after %+v the status is %+v", step, got)
		}
	}
}

func TestANewSpecIsNotReadyOnTheStrengthOfOldPods(t *testing.T) {
	f := newFixture(t)
	cluster := f.createCluster(v1alpha1.NatsClusterSpec{})
	f.reportPods(3, 3, 3)
	becameReady := f.awaitReason(cluster, v1alpha1.ReasonBrokersReady).ObservedGeneration

	f.patch(cluster, `{"spec":{"image":"eider:next"}}`)
	// A watch shows every status, including one that lasts a millisecond.
	watch, err := admin.Watch(t.Context(), &v1alpha1.NatsClusterList{}, client.InNamespace(f.namespace),
		&client.ListOptions{Raw: &metav1.ListOptions{ResourceVersion: cluster.ResourceVersion, TimeoutSeconds: new(int64(60))}})
	f.must(err)
	defer watch.Stop()
	event := <-watch.ResultChan()
	next, ok := event.Object.(*v1alpha1.NatsCluster)
	if !ok {
		t.Fatalf("the watch gave %+v", event)
	}
	if ready := next.Status.Conditions[0]; ready.ObservedGeneration == becameReady || ready.Reason != v1alpha1.ReasonUpdating {
		t.Errorf("the first status of the new spec is %+v", ready)
	}
}

func TestARefusedChildIsReported(t *testing.T) {
	f := newFixture(t)
	cluster := f.createCluster(v1alpha1.NatsClusterSpec{})
	f.reportPods(3, 3, 3)
	f.awaitReason(cluster, v1alpha1.ReasonBrokersReady)

	f.patch(cluster, `{"spec":{"resources":{"requests":{"cpu":2},"limits":{"cpu":1}}}}`)
	ready := f.awaitReason(cluster, v1alpha1.ReasonApplyFailed)
	if !strings.Contains(ready.Message, "cpu limit") || cluster.Status.ReadyReplicas != 3 {
		t.Errorf("the status is %+v", cluster.Status)
	}

	f.patch(cluster, `{"spec":{"resources":null}}`)
	f.awaitReason(cluster, v1alpha1.ReasonBrokersReady)
}

func TestScaleSubresource(t *testing.T) {
	f := newFixture(t)
	cluster := f.createCluster(v1alpha1.NatsClusterSpec{})
	f.reportPods(3, 3, 3)
	f.awaitReason(cluster, v1alpha1.ReasonBrokersReady)
	brokers := f.statefulSet()

	scale := &autoscalingv1.Scale{}
	f.must(admin.SubResource("scale").Get(t.Context(), cluster, scale))
	if scale.Spec.Replicas != 3 || scale.Status.Replicas != 3 || scale.Status.Selector != metav1.FormatLabelSelector(brokers.Spec.Selector) {
		t.Errorf("the scale is %+v", scale)
	}

	scale.Spec.Replicas, scale.ResourceVersion = 5, ""
	f.must(admin.SubResource("scale").Update(t.Context(), cluster, client.WithSubResourceBody(scale)))
	f.await(brokers, func() bool { return *brokers.Spec.Replicas == 5 })
}
