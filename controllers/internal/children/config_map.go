package children

import (
	"fmt"

	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

const configFile = "nats.conf"

// ConfigMap holds the brokers' nats.conf. The credentials are included from the Secret's files.
func ConfigMap(cluster *v1alpha1.NatsCluster) *corev1ac.ConfigMapApplyConfiguration {
	return corev1ac.ConfigMap(cluster.Name+configSuffix, cluster.Namespace).
		WithLabels(Labels(cluster)).
		WithOwnerReferences(ownedBy(cluster)).
		WithData(map[string]string{configFile: brokerConfig(cluster)})
}

// no_advertise makes clients reconnect through the Service, as pod addresses do not last.
const configFormat = `port: %d
http_port: %d

cluster {
  name: %q
  listen: ":%d"
  no_advertise: true
  include %q

  gossip {
    listen: ":%d"
    advertise: $%s
    seeds: [%q]
    include %q
  }
}
`

// brokerConfig may quote with %q only because its strings are made of DNS labels:
// Go's escapes are not those of nats.conf.
func brokerConfig(cluster *v1alpha1.NatsCluster) string {
	// The name labels the gossip, and the namespace keeps it distinct when a pod
	// address passes to another cluster. Changing it would split a rolling cluster.
	name := cluster.Namespace + "_" + cluster.Name
	// The resolver's search path supplies the cluster domain, whatever it is.
	seed := fmt.Sprintf("%s.%s.svc:%d", cluster.Name+headlessSuffix, cluster.Namespace, gossipPort.number)
	return fmt.Sprintf(configFormat,
		clientPort.number, monitorPort.number,
		name, routePort.number, routeAuthFile,
		gossipPort.number, podIPVariable, seed, gossipKeysFile)
}
