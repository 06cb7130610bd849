// Package controllers is the operator: it keeps the children of every NatsCluster in line with its spec.
package controllers

import (
	"context"
	"errors"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/util/workqueue"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/controllers/internal/children"
)

// No event says that a name conflict or an admission refusal has ended, so retries stay frequent.
const (
	firstRetry   = 50 * time.Millisecond
	slowestRetry = 30 * time.Second
)

// Options configure the operator.
type Options struct {
	// BrokerImage is the image of clusters whose spec names none. It is required.
	BrokerImage string
	// HealthAddress is where /healthz is served. Empty turns it off.
	HealthAddress string
}

// Run reconciles the NatsClusters of all namespaces until ctx ends.
func Run(ctx context.Context, config *rest.Config, options Options) error {
	if options.BrokerImage == "" {
		return errors.New("no default broker image is set")
	}
	manager, err := newManager(config, options)
	if err != nil {
		return fmt.Errorf("setting up the manager: %w", err)
	}
	if err := manager.AddHealthzCheck("ping", healthz.Ping); err != nil {
		return fmt.Errorf("adding the health check: %w", err)
	}
	err = ctrl.NewControllerManagedBy(manager).
		For(&v1alpha1.NatsCluster{}).
		Owns(&appsv1.StatefulSet{}).
		Owns(&corev1.Service{}).
		Owns(&corev1.ConfigMap{}).
		Owns(&corev1.Secret{}, builder.OnlyMetadata).
		WithOptions(controller.Options{
			RateLimiter: workqueue.NewTypedItemExponentialFailureRateLimiter[ctrl.Request](firstRetry, slowestRetry),
			// The check is process-wide, and would refuse a second Run after the first has ended.
			SkipNameValidation: new(true),
		}).
		Complete(&reconciler{client: manager.GetClient(), uncached: manager.GetAPIReader(), brokerImage: options.BrokerImage})
	if err != nil {
		return fmt.Errorf("setting up the controller: %w", err)
	}
	return manager.Start(ctx)
}

func newManager(config *rest.Config, options Options) (ctrl.Manager, error) {
	scheme := runtime.NewScheme()
	if err := errors.Join(corev1.AddToScheme(scheme), appsv1.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	// Memory follows the number of NatsClusters, not the size of the Kubernetes
	// cluster: only our own children are cached, and of Secrets only the metadata.
	ours := cache.ByObject{Label: children.Managed().AsSelector()}
	return ctrl.NewManager(config, ctrl.Options{
		Scheme: scheme,
		Cache: cache.Options{ByObject: map[client.Object]cache.ByObject{
			&appsv1.StatefulSet{}: ours,
			&corev1.Service{}:     ours,
			&corev1.ConfigMap{}:   ours,
			&corev1.Secret{}:      ours,
		}},
		Client: client.Options{
			FieldOwner: children.Manager,
			Cache:      &client.CacheOptions{DisableFor: []client.Object{&corev1.Secret{}}},
		},
		HealthProbeBindAddress: options.HealthAddress,
		Metrics:                metricsserver.Options{BindAddress: "0"},
	})
}
