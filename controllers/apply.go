package controllers

import (
	"context"
	"errors"
	"fmt"

	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/controllers/internal/children"
)

var errNameConflict = errors.New("it exists and does not belong to this NatsCluster")

// child is an object as a builder wants it.
type child interface {
	runtime.ApplyConfiguration
	GetKind() *string
	GetName() *string
}

// extractor returns the fields of an object that a field manager has applied.
type extractor[Object client.Object, Child child] func(live Object, manager string) (Child, error)

// apply brings one child in line, and leaves its current state in live.
func apply[Object client.Object, Child child](
	ctx context.Context, r *reconciler, cluster *v1alpha1.NatsCluster, want Child, live Object, extract extractor[Object, Child],
) error {
	key := client.ObjectKey{Namespace: cluster.Namespace, Name: *want.GetName()}
	err := r.client.Get(ctx, key, live)
	if apierrors.IsNotFound(err) {
		// The cache holds only labelled objects, and a stranger may have the name.
		err = r.uncached.Get(ctx, key, live)
	}
	if client.IgnoreNotFound(err) != nil {
		return fmt.Errorf("reading %s %s: %w", *want.GetKind(), key.Name, err)
	}
	return applyOver(ctx, r, cluster, want, live, extract)
}

// applyOver is apply for a caller that has read live already; it is empty if the
// child does not exist. Nothing is sent when the fields that we own are as wanted.
func applyOver[Object client.Object, Child child](
	ctx context.Context, r *reconciler, cluster *v1alpha1.NatsCluster, want Child, live Object, extract extractor[Object, Child],
) error {
	kind, name := *want.GetKind(), *want.GetName()
	failed := func(err error) error { return fmt.Errorf("applying %s %s: %w", kind, name, err) }

	if live.GetUID() != "" {
		if !belongsTo(live, cluster) {
			return failed(errNameConflict)
		}
		applied, err := extract(live, children.Manager)
		if err != nil {
			return failed(err)
		}
		if equality.Semantic.DeepEqual(applied, want) {
			return nil
		}
	}
	if err := r.client.Apply(ctx, want, client.ForceOwnership); err != nil {
		return failed(err)
	}
	ctrl.LoggerFrom(ctx).Info("Applied a child", "kind", kind, "child", name)

	// The cache still holds the old object, whose status would pass for that of the new spec.
	if err := r.uncached.Get(ctx, client.ObjectKey{Namespace: cluster.Namespace, Name: name}, live); err != nil {
		return failed(err)
	}
	return nil
}

// belongsTo also accepts an orphan with the cluster's labels, as a restore from
// backup or `kubectl delete --cascade=orphan` leaves them.
func belongsTo(object client.Object, cluster *v1alpha1.NatsCluster) bool {
	if owner := metav1.GetControllerOf(object); owner != nil {
		return owner.UID == cluster.UID
	}
	return children.Labels(cluster).AsSelector().Matches(labels.Set(object.GetLabels()))
}
