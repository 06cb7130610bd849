package children

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"

	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

const (
	routeAuthFile  = "route-auth.conf"
	gossipKeysFile = "gossip-keys.conf"
)

// PeerAuth is what the brokers of one cluster know each other by, as fragments of nats.conf.
type PeerAuth struct {
	routeAuth  []byte
	gossipKeys []byte
}

// KeepOrGeneratePeerAuth takes the fragments from a Secret's data, and makes up those that it lacks.
func KeepOrGeneratePeerAuth(stored map[string][]byte) PeerAuth {
	auth := PeerAuth{routeAuth: stored[routeAuthFile], gossipKeys: stored[gossipKeysFile]}
	if len(auth.routeAuth) == 0 {
		auth.routeAuth = fmt.Appendf(nil, "authorization {\n  user: \"route\"\n  password: %q\n}\n", rand.Text())
	}
	if len(auth.gossipKeys) == 0 {
		var key [32]byte
		_, _ = rand.Read(key[:]) // documented never to fail
		auth.gossipKeys = fmt.Appendf(nil, "keys: [%q]\n", base64.StdEncoding.EncodeToString(key[:]))
	}
	return auth
}

// SecretName is the name of the Secret that stores a cluster's PeerAuth.
func SecretName(cluster *v1alpha1.NatsCluster) string {
	return cluster.Name + peerAuthSuffix
}

// Secret stores the route credentials and the gossip key.
func Secret(cluster *v1alpha1.NatsCluster, auth PeerAuth) *corev1ac.SecretApplyConfiguration {
	return corev1ac.Secret(SecretName(cluster), cluster.Namespace).
		WithLabels(Labels(cluster)).
		WithOwnerReferences(ownedBy(cluster)).
		WithData(map[string][]byte{routeAuthFile: auth.routeAuth, gossipKeysFile: auth.gossipKeys})
}
