package controllers

import (
	"context"
	"errors"
	"fmt"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/controllers/internal/children"
)

// The operator deletes nothing and sets no finalizer. Those two rights are what the
// OwnerReferencesPermissionEnforcement admission plugin asks for owning and adopting children.
//
// +kubebuilder:rbac:groups=nats.eider.io,resources=natsclusters,verbs=get;list;watch
// +kubebuilder:rbac:groups=nats.eider.io,resources=natsclusters/status;natsclusters/finalizers,verbs=update
// +kubebuilder:rbac:groups=apps,resources=statefulsets,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups="",resources=configmaps;secrets;services,verbs=get;list;watch;create;patch;delete

type reconciler struct {
	client      client.Client
	uncached    client.Reader
	brokerImage string
}

// Reconcile applies one cluster's children, and then reports on them.
func (r *reconciler) Reconcile(ctx context.Context, request ctrl.Request) (ctrl.Result, error) {
	cluster := &v1alpha1.NatsCluster{}
	if err := r.client.Get(ctx, request.NamespacedName, cluster); err != nil {
		return ctrl.Result{}, client.IgnoreNotFound(err)
	}
	if !cluster.DeletionTimestamp.IsZero() {
		// The garbage collector is removing the children, which must not come back.
		return ctrl.Result{}, nil
	}

	brokers := &appsv1.StatefulSet{}
	applyErr := r.applyChildren(ctx, cluster, brokers)
	if applyErr != nil {
		// Brokers that run despite the failure are still counted.
		brokers = r.runningBrokers(ctx, cluster)
	}
	statusErr := r.writeStatus(ctx, cluster, newStatus(cluster, brokers, applyErr))
	return ctrl.Result{}, errors.Join(applyErr, statusErr)
}

// applyChildren leaves the current StatefulSet in brokers. That comes last, so
// that a new pod finds its files and its DNS name in place.
func (r *reconciler) applyChildren(ctx context.Context, cluster *v1alpha1.NatsCluster, brokers *appsv1.StatefulSet) error {
	auth, err := r.applySecret(ctx, cluster)
	if err != nil {
		return err
	}
	if err := apply(ctx, r, cluster, children.ConfigMap(cluster), &corev1.ConfigMap{}, corev1ac.ExtractConfigMap); err != nil {
		return err
	}
	if err := apply(ctx, r, cluster, children.HeadlessService(cluster), &corev1.Service{}, corev1ac.ExtractService); err != nil {
		return err
	}
	if err := apply(ctx, r, cluster, children.ClientService(cluster), &corev1.Service{}, corev1ac.ExtractService); err != nil {
		return err
	}
	return apply(ctx, r, cluster, children.StatefulSet(cluster, r.brokerImage, auth), brokers, appsv1ac.ExtractStatefulSet)
}

func (r *reconciler) applySecret(ctx context.Context, cluster *v1alpha1.NatsCluster) (children.PeerAuth, error) {
	// A stale miss here would replace credentials that are in use.
	stored := &corev1.Secret{}
	key := client.ObjectKey{Namespace: cluster.Namespace, Name: children.SecretName(cluster)}
	if err := r.uncached.Get(ctx, key, stored); client.IgnoreNotFound(err) != nil {
		return children.PeerAuth{}, fmt.Errorf("reading Secret %s: %w", key.Name, err)
	}
	auth := children.KeepOrGeneratePeerAuth(stored.Data)
	return auth, applyOver(ctx, r, cluster, children.Secret(cluster, auth), stored, corev1ac.ExtractSecret)
}

// runningBrokers returns the cluster's StatefulSet, or an empty one if it has none.
func (r *reconciler) runningBrokers(ctx context.Context, cluster *v1alpha1.NatsCluster) *appsv1.StatefulSet {
	brokers := &appsv1.StatefulSet{}
	if err := r.client.Get(ctx, client.ObjectKeyFromObject(cluster), brokers); err != nil || !belongsTo(brokers, cluster) {
		return &appsv1.StatefulSet{}
	}
	return brokers
}
