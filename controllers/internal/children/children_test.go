package children

import (
	"encoding/base64"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/conf"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

func exampleCluster() *v1alpha1.NatsCluster {
	return &v1alpha1.NatsCluster{
		ObjectMeta: metav1.ObjectMeta{Name: "orders", Namespace: "shop", UID: "1234"},
		Spec:       v1alpha1.NatsClusterSpec{Replicas: 3, ImagePullPolicy: corev1.PullIfNotPresent},
	}
}

// parsedConfig holds the keys of nats.conf that the operator sets.
type parsedConfig struct {
	Port     int
	HTTPPort int `json:"http_port"`
	Cluster  struct {
		Name, Listen  string
		NoAdvertise   bool `json:"no_advertise"`
		Authorization struct{ User, Password string }
		Gossip        struct {
			Listen, Advertise string
			Seeds, Keys       []string
		}
	}
}

// readAsBroker lays out the files as the pod's volume does, and parses them with the broker's grammar.
func readAsBroker(t *testing.T, cluster *v1alpha1.NatsCluster, auth PeerAuth, podIP string) parsedConfig {
	t.Helper()
	t.Setenv("POD_IP", podIP)
	files := Secret(cluster, auth).Data
	for name, content := range ConfigMap(cluster).Data {
		files[name] = []byte(content)
	}
	directory := t.TempDir()
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(directory, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	tree, err := conf.ParseFile(filepath.Join(directory, "nats.conf"))
	if err != nil {
		t.Fatal(err)
	}
	encoded, err := json.Marshal(tree)
	if err != nil {
		t.Fatal(err)
	}
	var parsed parsedConfig
	if err := json.Unmarshal(encoded, &parsed); err != nil {
		t.Fatal(err)
	}
	return parsed
}

func TestConfigParses(t *testing.T) {
	for _, test := range []struct{ namespace, name, podIP, wantName, wantSeed string }{
		{"shop", "orders", "10.244.0.7", "shop_orders", "orders-headless.shop.svc:7946"},
		{"10k", "true", "fd00::7", "10k_true", "true-headless.10k.svc:7946"},
		{"1", "include", "2001:db8::7", "1_include", "include-headless.1.svc:7946"},
	} {
		t.Run(test.wantName, func(t *testing.T) {
			cluster := exampleCluster()
			cluster.Namespace, cluster.Name = test.namespace, test.name
			stored := map[string][]byte{
				"route-auth.conf":  []byte(`authorization { user: "u", password: "p" }`),
				"gossip-keys.conf": []byte(`keys: ["k"]`),
			}
			got := readAsBroker(t, cluster, KeepOrGeneratePeerAuth(stored), test.podIP)

			want := parsedConfig{Port: 4222, HTTPPort: 8222}
			want.Cluster.Name, want.Cluster.Listen, want.Cluster.NoAdvertise = test.wantName, ":6222", true
			want.Cluster.Authorization.User, want.Cluster.Authorization.Password = "u", "p"
			want.Cluster.Gossip.Listen, want.Cluster.Gossip.Advertise = ":7946", test.podIP
			want.Cluster.Gossip.Seeds, want.Cluster.Gossip.Keys = []string{test.wantSeed}, []string{"k"}
			if !reflect.DeepEqual(got, want) {
				t.Errorf("got  %+v\nwant %+v", got, want)
			}
		})
	}
}

func TestGeneratedCredentialsAreFreshAndStayInTheSecret(t *testing.T) {
	cluster, auth := exampleCluster(), KeepOrGeneratePeerAuth(nil)
	first := readAsBroker(t, cluster, auth, "10.244.0.7").Cluster
	second := readAsBroker(t, cluster, KeepOrGeneratePeerAuth(nil), "10.244.0.7").Cluster
	password, key := first.Authorization.Password, first.Gossip.Keys[0]

	if decoded, err := base64.StdEncoding.DecodeString(key); err != nil || len(decoded) != 32 {
		t.Errorf("the gossip key has %d bytes, error %v", len(decoded), err)
	}
	if first.Authorization.User == "" || len(password) < 26 {
		t.Errorf("weak route credentials: %+v", first.Authorization)
	}
	if password == second.Authorization.Password || key == second.Gossip.Keys[0] {
		t.Error("two clusters share a credential")
	}
	statefulSet, err := json.Marshal(StatefulSet(cluster, "eider:1", auth))
	if err != nil {
		t.Fatal(err)
	}
	if public := string(statefulSet) + brokerConfig(cluster); strings.Contains(public, password) || strings.Contains(public, key) {
		t.Error("a credential appears outside the Secret")
	}
}

func TestOnlyAMissingFragmentIsGenerated(t *testing.T) {
	auth := KeepOrGeneratePeerAuth(map[string][]byte{"gossip-keys.conf": []byte("mine")})
	if string(auth.gossipKeys) != "mine" || len(auth.routeAuth) == 0 {
		t.Errorf("got gossip keys %q and route auth %q", auth.gossipKeys, auth.routeAuth)
	}
}

func TestWhatRestartsBrokers(t *testing.T) {
	type inputs struct {
		*v1alpha1.NatsCluster
		defaultImage string
		auth         PeerAuth
	}
	memory := corev1.ResourceList{corev1.ResourceMemory: resource.MustParse("1Gi")}
	auth := KeepOrGeneratePeerAuth(nil)
	for _, test := range []struct {
		name     string
		change   func(*inputs)
		restarts bool
	}{
		{"replicas", func(in *inputs) { in.Spec.Replicas = 5 }, false},
		{"metadata", func(in *inputs) { in.Generation, in.UID, in.Labels = 9, "other", labels.Set{"team": "a"} }, false},
		{"default image, when pinned", func(in *inputs) { in.Spec.Image, in.defaultImage = "eider:1", "eider:2" }, false},
		{"default image", func(in *inputs) { in.defaultImage = "eider:2" }, true},
		{"image", func(in *inputs) { in.Spec.Image = "eider:2" }, true},
		{"pull policy", func(in *inputs) { in.Spec.ImagePullPolicy = corev1.PullNever }, true},
		{"requests", func(in *inputs) { in.Spec.Resources.Requests = memory }, true},
		{"limits", func(in *inputs) { in.Spec.Resources.Limits = memory }, true},
		{"config", func(in *inputs) { in.Namespace = "other" }, true},
		{"route credentials", func(in *inputs) { in.auth.routeAuth = []byte("other") }, true},
		{"gossip key", func(in *inputs) { in.auth.gossipKeys = []byte("other") }, true},
	} {
		t.Run(test.name, func(t *testing.T) {
			in := inputs{exampleCluster(), "eider:1", auth}
			before := podTemplate(in.NatsCluster, in.defaultImage, in.auth)
			test.change(&in)
			after := podTemplate(in.NatsCluster, in.defaultImage, in.auth)
			if changed := !reflect.DeepEqual(before, after); changed != test.restarts {
				t.Errorf("the pod template changed: %t, want %t", changed, test.restarts)
			}
		})
	}
}

// Kubernetes refuses a change to any of these, so one would strand every existing cluster.
func TestImmutableStatefulSetFields(t *testing.T) {
	spec := StatefulSet(exampleCluster(), "eider:1", PeerAuth{}).Spec
	const selector = "app.kubernetes.io/component=broker,app.kubernetes.io/instance=orders,app.kubernetes.io/name=eider"
	if got := labels.Set(spec.Selector.MatchLabels).String(); got != selector {
		t.Errorf("the selector is %s", got)
	}
	if *spec.ServiceName != "orders-headless" || *spec.PodManagementPolicy != "Parallel" {
		t.Errorf("the service name is %s and the policy %s", *spec.ServiceName, *spec.PodManagementPolicy)
	}
}

func TestServices(t *testing.T) {
	cluster := exampleCluster()
	for _, test := range []struct {
		name     string
		service  *corev1ac.ServiceApplyConfiguration
		headless bool
		ports    map[string]int32
	}{
		{"orders", ClientService(cluster), false, map[string]int32{"client/TCP": 4222}},
		{"orders-headless", HeadlessService(cluster), true, map[string]int32{
			"client/TCP": 4222, "route/TCP": 6222, "monitor/TCP": 8222, "gossip/TCP": 7946, "gossip-udp/UDP": 7946,
		}},
	} {
		t.Run(test.name, func(t *testing.T) {
			spec := test.service.Spec
			if *test.service.Name != test.name || !maps.Equal(spec.Selector, Selector(cluster)) {
				t.Errorf("the name is %s and the selector %v", *test.service.Name, spec.Selector)
			}
			headless := spec.ClusterIP != nil && *spec.ClusterIP == corev1.ClusterIPNone
			publishesNotReady := spec.PublishNotReadyAddresses != nil && *spec.PublishNotReadyAddresses
			if headless != test.headless || publishesNotReady != test.headless {
				t.Errorf("headless: %t, publishes unready pods: %t; want both %t", headless, publishesNotReady, test.headless)
			}
			ports := map[string]int32{}
			for _, p := range spec.Ports {
				ports[p.TargetPort.StrVal+"/"+string(*p.Protocol)] = *p.Port
			}
			if !maps.Equal(ports, test.ports) {
				t.Errorf("the ports are %v, want %v", ports, test.ports)
			}
		})
	}
}
