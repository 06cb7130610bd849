package controllers

import (
	"github.com/prometheus/client_golang/prometheus"
	"k8s.io/apimachinery/pkg/types"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// operatorMetrics has six series for each cluster, which go when it does. No label holds a reason, a pod or a message.
type operatorMetrics struct {
	conditions, brokers *prometheus.GaugeVec
	replacements        prometheus.Counter
}

func newOperatorMetrics() *operatorMetrics {
	return &operatorMetrics{
		conditions: prometheus.NewGaugeVec(prometheus.GaugeOpts{
			Name: "eider_operator_cluster_condition", Help: "1 if the condition of a NatsCluster is true, else 0.",
		}, []string{"cluster_namespace", "cluster_name", "condition"}),
		brokers: prometheus.NewGaugeVec(prometheus.GaugeOpts{
			Name: "eider_operator_cluster_brokers", Help: "Brokers of a NatsCluster that are desired, ready or updated.",
		}, []string{"cluster_namespace", "cluster_name", "state"}),
		replacements: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "eider_operator_broker_replacements_total", Help: "Pods deleted because their template was out of date.",
		}),
	}
}

func (m *operatorMetrics) Describe(out chan<- *prometheus.Desc) {
	m.conditions.Describe(out)
	m.brokers.Describe(out)
	m.replacements.Describe(out)
}

func (m *operatorMetrics) Collect(out chan<- prometheus.Metric) {
	m.conditions.Collect(out)
	m.brokers.Collect(out)
	m.replacements.Collect(out)
}

func (m *operatorMetrics) observe(cluster *v1alpha1.NatsCluster, status *v1alpha1.NatsClusterStatus, now phase) {
	for _, condition := range conditionPhases {
		value := 0.0
		if condition == now {
			value = 1
		}
		m.conditions.WithLabelValues(cluster.Namespace, cluster.Name, string(condition)).Set(value)
	}
	for state, count := range map[string]int32{"desired": status.DesiredReplicas, "ready": status.ReadyReplicas, "updated": status.UpdatedReplicas} {
		m.brokers.WithLabelValues(cluster.Namespace, cluster.Name, state).Set(float64(count))
	}
}

func (m *operatorMetrics) forget(cluster types.NamespacedName) {
	labels := prometheus.Labels{"cluster_namespace": cluster.Namespace, "cluster_name": cluster.Name}
	m.conditions.DeletePartialMatch(labels)
	m.brokers.DeletePartialMatch(labels)
}
