package controllers

import (
	"context"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/eider-mq/eider/api/v1alpha1"
	"github.com/eider-mq/eider/controllers/internal/children"
	"github.com/eider-mq/eider/controllers/internal/natsconf"
)

const (
	secretIndex  = "secrets"
	clusterIndex = "cluster"
)

// cacheOptions has memory follow the number of NatsClusters, not the size of the Kubernetes cluster.
// Only our own children are cached. Any Secret may be one that a spec names, but only its version is kept.
func cacheOptions(namespace string) cache.Options {
	ours := children.Managed().AsSelector()
	options := cache.Options{
		ReaderFailOnMissingInformer: true,
		ByObject: map[client.Object]cache.ByObject{
			&appsv1.StatefulSet{}:           {Label: ours},
			&corev1.Service{}:               {Label: ours},
			&policyv1.PodDisruptionBudget{}: {Label: ours},
			&networkingv1.NetworkPolicy{}:   {Label: ours},
			&corev1.Pod{}:                   {Label: ours, Transform: trim},
			&corev1.Secret{}:                {Field: fields.OneTermNotEqualSelector("type", "helm.sh/release.v1"), Transform: trim},
		},
	}
	if namespace != "" {
		options.DefaultNamespaces = map[string]cache.Config{namespace: {}}
	}
	return options
}

func trim(object any) (any, error) {
	switch o := object.(type) {
	case *corev1.Pod:
		o.Spec, o.ManagedFields = corev1.PodSpec{}, nil
	case *metav1.PartialObjectMetadata:
		// This also drops the copy of the data that kubectl apply leaves in an annotation.
		o.ObjectMeta = metav1.ObjectMeta{Namespace: o.Namespace, Name: o.Name, UID: o.UID, ResourceVersion: o.ResourceVersion}
	}
	return object, nil
}

// secretsOf returns the Secrets that a cluster reads or writes.
func secretsOf(object client.Object) []string {
	cluster := object.(*v1alpha1.NatsCluster)
	return append(natsconf.SecretNames(&cluster.Spec), children.PeerAuthName(cluster), children.ConfigName(cluster), children.BindingName(cluster))
}

func (r *reconciler) clustersOfSecret(ctx context.Context, secret client.Object) (requests []ctrl.Request) {
	var clusters v1alpha1.NatsClusterList
	err := r.client.List(ctx, &clusters, client.InNamespace(secret.GetNamespace()), client.MatchingFields{secretIndex: secret.GetName()})
	if err != nil {
		ctrl.LoggerFrom(ctx).Error(err, "Cannot find the clusters of a Secret; they will notice it at their next check")
	}
	for i := range clusters.Items {
		requests = append(requests, ctrl.Request{NamespacedName: client.ObjectKeyFromObject(&clusters.Items[i])})
	}
	return requests
}

func clusterNameOf(pod client.Object) []string {
	return []string{pod.GetLabels()[children.InstanceLabel]}
}

func clusterOfPod(_ context.Context, pod client.Object) []ctrl.Request {
	return []ctrl.Request{{NamespacedName: client.ObjectKey{Namespace: pod.GetNamespace(), Name: clusterNameOf(pod)[0]}}}
}
