package controllers

import (
	"testing"

	autoscalingv1 "k8s.io/api/autoscaling/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/eider-mq/eider/api/v1alpha1"
)

func TestARollWaitsForTheMesh(t *testing.T) {
	f := newFixture(t)
	// Of two, one that was made a second later would count as having failed to join, and be replaced.
	cluster := f.readyCluster("replicas: 3")
	f.changeFakes(func(c *fakeCluster) { c.split = true })
	f.patch(cluster, `{"spec":{"image":"eider:next"}}`)
	f.awaitReason(cluster, v1alpha1.ReasonUpdating)
	f.runPods()
	f.awaitReason(cluster, v1alpha1.ReasonMeshIncomplete)
	f.provokeReconciles(cluster)
	f.awaitPods("[demo-0=default demo-1=default demo-2=default]")

	f.changeFakes(func(c *fakeCluster) { c.split = false })
	for _, pods := range []string{"[demo-0=default demo-1=default]", "[demo-0=default demo-2=next]", "[demo-1=next demo-2=next]"} {
		f.awaitPods(pods)
		f.runPods()
	}
	f.awaitReason(cluster, v1alpha1.ReasonBrokersReady)
}

func TestScaleSubresource(t *testing.T) {
	f := newFixture(t)
	cluster := f.readyCluster("")
	scale := &autoscalingv1.Scale{}
	f.must(admin.SubResource("scale").Get(t.Context(), cluster, scale))
	if scale.Spec.Replicas != 3 || scale.Status.Replicas != 3 || scale.Status.Selector != metav1.FormatLabelSelector(f.statefulSet().Spec.Selector) {
		t.Errorf("the scale is %+v", scale)
	}

	scale.Spec.Replicas, scale.ResourceVersion = 1, ""
	f.must(admin.SubResource("scale").Update(t.Context(), cluster, client.WithSubResourceBody(scale)))
	for _, size := range []int32{2, 1} {
		f.awaitSize(size)
		f.provokeReconciles(cluster)
		f.awaitSize(size)
		f.runPods()
	}
	f.awaitReason(cluster, v1alpha1.ReasonBrokersReady)
}

func TestAutoscalingLeavesTheSpecAlone(t *testing.T) {
	f := newFixture(t)
	cluster := f.readyCluster("autoscaling: {maxReplicas: 5, targetConnections: 10, scaleUpWindow: 0s}")
	f.changeFakes(func(c *fakeCluster) { c.connectionsEach = 15 })
	f.awaitSize(5)
	if f.await(cluster, func() bool { return cluster.Status.DesiredReplicas == 5 }); cluster.Generation != 1 {
		t.Errorf("the spec is now %+v", cluster.Spec)
	}
}

func TestAPausedClusterIsLeftAlone(t *testing.T) {
	f := newFixture(t)
	cluster := f.readyCluster("")
	f.patch(cluster, `{"spec":{"paused":true,"replicas":4}}`)
	f.awaitReason(cluster, v1alpha1.ReasonPaused)
	f.provokeReconciles(cluster)
	f.awaitSize(3)
	f.patch(cluster, `{"spec":{"paused":false}}`)
	f.awaitSize(4)
}
