package controllers

import (
	"reflect"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

func fullSpec() v1alpha1.NatsClusterSpec {
	return v1alpha1.NatsClusterSpec{
		Replicas:        2,
		Image:           "eider:pinned",
		ImagePullPolicy: corev1.PullNever,
		Resources: v1alpha1.Resources{
			Requests: corev1.ResourceList{corev1.ResourceCPU: resource.MustParse("0.5")},
			Limits:   corev1.ResourceList{corev1.ResourceMemory: resource.MustParse("1024Mi")},
		},
	}
}

func TestAnEmptySpecGivesThreeRestrictedBrokers(t *testing.T) {
	f := newFixture(t)
	cluster := f.createCluster(v1alpha1.NatsClusterSpec{})
	if cluster.Status.ObservedGeneration != -1 {
		t.Errorf("a new cluster has observedGeneration %d", cluster.Status.ObservedGeneration)
	}
	for _, child := range f.children() {
		f.await(child, nil)
		if !metav1.IsControlledBy(child, cluster) {
			t.Errorf("%T %s is not owned by the cluster", child, child.GetName())
		}
	}
	spec := f.statefulSet().Spec
	if broker := spec.Template.Spec.Containers[0]; *spec.Replicas != 3 || broker.Image != defaultImage {
		t.Errorf("got %d replicas of %s", *spec.Replicas, broker.Image)
	}
	// The namespace enforces the restricted Pod Security level.
	f.must(admin.Create(t.Context(), &corev1.Pod{ObjectMeta: f.named("demo-0"), Spec: spec.Template.Spec}))
}

func TestSpecFieldsReachTheStatefulSetAndLeaveIt(t *testing.T) {
	f := newFixture(t)
	want := fullSpec()
	cluster := f.createCluster(want)
	brokers := f.statefulSet()
	running := func() v1alpha1.NatsClusterSpec {
		broker := brokers.Spec.Template.Spec.Containers[0]
		return v1alpha1.NatsClusterSpec{
			Replicas: *brokers.Spec.Replicas, Image: broker.Image, ImagePullPolicy: broker.ImagePullPolicy,
			Resources: v1alpha1.Resources{Requests: broker.Resources.Requests, Limits: broker.Resources.Limits},
		}
	}
	if !equality.Semantic.DeepEqual(running(), want) {
		t.Errorf("got %+v, want %+v", running(), want)
	}

	f.patch(cluster, `{"spec":null}`)
	defaults := v1alpha1.NatsClusterSpec{Replicas: 3, Image: defaultImage, ImagePullPolicy: corev1.PullIfNotPresent}
	f.await(brokers, func() bool { return equality.Semantic.DeepEqual(running(), defaults) })
}

func TestASettledClusterCausesNoWrites(t *testing.T) {
	for name, spec := range map[string]v1alpha1.NatsClusterSpec{"empty": {}, "full": fullSpec()} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			cluster := f.createCluster(spec)
			f.reportPods(cluster.Spec.Replicas, cluster.Spec.Replicas, cluster.Spec.Replicas)
			f.awaitReason(cluster, v1alpha1.ReasonBrokersReady)
			f.provokeReconciles(cluster) // lets the operator's cache catch up with its last write

			settled := len(f.requests())
			f.provokeReconciles(cluster)
			for _, request := range f.requests()[settled:] {
				if !strings.HasPrefix(request, "GET ") {
					t.Errorf("the operator sent %s", request)
				}
			}
		})
	}
}

func TestOnlyLabelledSecretsAreWatched(t *testing.T) {
	f := newFixture(t)
	f.awaitReason(f.createCluster(v1alpha1.NatsClusterSpec{}), v1alpha1.ReasonUpdating)
	watches := operatorRequests.containing("/api/v1/secrets")
	if len(watches) == 0 {
		t.Fatal("the operator does not watch Secrets")
	}
	for _, request := range watches {
		if !strings.Contains(request, "labelSelector=") {
			t.Errorf("the operator sent %s", request)
		}
	}
}

func TestDeletedChildrenComeBack(t *testing.T) {
	f := newFixture(t)
	f.createCluster(v1alpha1.NatsClusterSpec{})
	for _, child := range f.children() {
		f.await(child, nil)
		deleted := child.GetUID()
		f.must(admin.Delete(t.Context(), child))
		f.await(child, func() bool { return child.GetUID() != deleted })
	}
}

func TestEditsToOurFieldsAreUndoneAndOthersKept(t *testing.T) {
	f := newFixture(t)
	f.createCluster(v1alpha1.NatsClusterSpec{})
	brokers := f.statefulSet()
	f.patch(brokers, `{"metadata":{"labels":{"team":"a"}},"spec":{"replicas":9}}`)
	brokers = f.statefulSet()
	f.await(brokers, func() bool { return *brokers.Spec.Replicas == 3 })
	if brokers.Labels["team"] != "a" {
		t.Errorf("the user's label is gone: %v", brokers.Labels)
	}
}

func TestCredentialsLastAsLongAsTheSecret(t *testing.T) {
	f := newFixture(t)
	cluster := f.createCluster(v1alpha1.NatsClusterSpec{})
	brokers := f.statefulSet()
	template := brokers.Spec.Template.DeepCopy()
	secret := &corev1.Secret{ObjectMeta: f.named("demo-peer-auth")}
	f.await(secret, nil)
	original := secret.DeepCopy()

	// Without its labels the Secret drops out of the operator's cache, as if deleted.
	f.patch(secret, `{"metadata":{"labels":null}}`)
	f.provokeReconciles(cluster)
	secret = &corev1.Secret{ObjectMeta: f.named("demo-peer-auth")}
	f.await(secret, func() bool { return len(secret.Labels) > 0 })
	if !reflect.DeepEqual(secret.Data, original.Data) || !reflect.DeepEqual(&f.statefulSet().Spec.Template, template) {
		t.Fatal("the credentials or the pod template changed while the Secret existed")
	}

	// Brokers left on the old credentials could not talk to new ones.
	f.must(admin.Delete(t.Context(), secret))
	f.await(brokers, func() bool { return !reflect.DeepEqual(brokers.Spec.Template.Annotations, template.Annotations) })
}

func TestAStrangersObjectIsLeftAlone(t *testing.T) {
	f := newFixture(t)
	stranger := &corev1.Service{ObjectMeta: f.named("demo"), Spec: corev1.ServiceSpec{Ports: []corev1.ServicePort{{Port: 80}}}}
	f.must(admin.Create(t.Context(), stranger))
	version := stranger.ResourceVersion

	cluster := f.createCluster(v1alpha1.NatsClusterSpec{})
	if ready := f.awaitReason(cluster, v1alpha1.ReasonNameConflict); !strings.Contains(ready.Message, "Service demo") {
		t.Errorf("the message is %q", ready.Message)
	}
	if f.await(stranger, nil); stranger.ResourceVersion != version {
		t.Errorf("the Service was changed: %+v", stranger)
	}

	f.must(admin.Delete(t.Context(), stranger))
	f.awaitReason(cluster, v1alpha1.ReasonUpdating)
}

func TestOrphansAreAdoptedWithoutARestart(t *testing.T) {
	f := newFixture(t)
	first := f.createCluster(v1alpha1.NatsClusterSpec{})
	generation := f.statefulSet().Generation
	f.must(admin.Delete(t.Context(), first))

	second := f.createCluster(v1alpha1.NatsClusterSpec{})
	f.awaitReason(second, v1alpha1.ReasonNameConflict)
	for _, child := range f.children() {
		f.patch(child, `{"metadata":{"ownerReferences":null}}`)
	}
	for _, child := range f.children() {
		f.await(child, func() bool { return metav1.IsControlledBy(child, second) })
	}
	if got := f.statefulSet().Generation; got != generation {
		t.Errorf("the StatefulSet went from generation %d to %d", generation, got)
	}
}
