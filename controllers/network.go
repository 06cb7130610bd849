package controllers

import (
	"cmp"
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	networkingv1ac "k8s.io/client-go/applyconfigurations/networking/v1"
	policyv1ac "k8s.io/client-go/applyconfigurations/policy/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/eider-mq/eider/controllers/internal/children"
)

// applyNetwork writes the children that lead to the brokers and guard them. One that fails does not hold up the rest.
func (p *pass) applyNetwork(ctx context.Context) error {
	return cmp.Or(
		apply(ctx, p, children.HeadlessService(p.cluster), &corev1.Service{}, corev1ac.ExtractService),
		apply(ctx, p, children.ClientService(p.cluster), &corev1.Service{}, corev1ac.ExtractService),
		apply(ctx, p, children.DisruptionBudget(p.cluster), &policyv1.PodDisruptionBudget{}, policyv1ac.ExtractPodDisruptionBudget),
		p.applyNetworkPolicy(ctx),
	)
}

func (p *pass) applyNetworkPolicy(ctx context.Context) error {
	live := &networkingv1.NetworkPolicy{}
	if p.cluster.Spec.NetworkPolicy != nil {
		return apply(ctx, p, children.NetworkPolicy(p.cluster, p.options.OperatorNamespace), live, networkingv1ac.ExtractNetworkPolicy)
	}
	err := p.client.Get(ctx, p.key(p.cluster.Name), live)
	if err == nil {
		err = p.remove(ctx, live)
	}
	if client.IgnoreNotFound(err) != nil {
		return fmt.Errorf("removing the NetworkPolicy: %w", err)
	}
	return nil
}
