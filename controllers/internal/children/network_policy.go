package children

import (
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	networkingv1ac "k8s.io/client-go/applyconfigurations/networking/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// NetworkPolicy limits who reaches the brokers. The spec must ask for one.
func NetworkPolicy(cluster *v1alpha1.NatsCluster, operatorNamespace string) *networkingv1ac.NetworkPolicyApplyConfiguration {
	settings := cluster.Spec.NetworkPolicy
	brokers := networkingv1.NetworkPolicyPeer{PodSelector: &metav1.LabelSelector{MatchLabels: Selector(cluster)}}
	operator := networkingv1.NetworkPolicyPeer{
		NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: operatorNamespace}},
		PodSelector:       &metav1.LabelSelector{MatchLabels: map[string]string{"app.kubernetes.io/name": Manager}},
	}
	return childOf(cluster, networkingv1ac.NetworkPolicy(cluster.Name, cluster.Namespace)).
		WithSpec(networkingv1ac.NetworkPolicySpec().
			WithPodSelector(brokerSelector(cluster)).
			WithPolicyTypes(networkingv1.PolicyTypeIngress).
			WithIngress(
				admit(settings.Clients, clientPorts(cluster)...),
				admit(append([]networkingv1.NetworkPolicyPeer{brokers}, settings.Routes...), routePort),
				// With UDP blocked, gossip would limp along on TCP and hide it.
				admit([]networkingv1.NetworkPolicyPeer{brokers}, gossipPort, gossipUDPPort),
				admit(append([]networkingv1.NetworkPolicyPeer{operator}, settings.Monitors...), monitorPort)))
}

// admit with no peers admits everyone.
func admit(peers []networkingv1.NetworkPolicyPeer, ports ...port) *networkingv1ac.NetworkPolicyIngressRuleApplyConfiguration {
	rule := networkingv1.NetworkPolicyIngressRule{From: peers}
	for _, p := range ports {
		rule.Ports = append(rule.Ports, networkingv1.NetworkPolicyPort{Protocol: &p.protocol, Port: new(intstr.FromInt32(p.number))})
	}
	return asApplied[networkingv1ac.NetworkPolicyIngressRuleApplyConfiguration](rule)
}
