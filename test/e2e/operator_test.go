//go:build e2e

package e2e

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

func operatorPod(t *testing.T) (pod corev1.Pod) {
	t.Helper()
	eventually(t, func() error {
		var pods corev1.PodList
		must(t, api.List(interrupted, &pods, client.InNamespace(namespace), client.MatchingLabels{"app.kubernetes.io/name": "eider-operator"}))
		if len(pods.Items) != 1 {
			return fmt.Errorf("the operator has %d pods", len(pods.Items))
		}
		pod = pods.Items[0]
		return nil
	})
	return pod
}

func killContainer(t *testing.T, id string) {
	t.Helper()
	kill := exec.CommandContext(interrupted, "ctr", "--address", filepath.Join(*local, "containerd.sock"), "--namespace", "k8s.io",
		"tasks", "kill", "--signal", "SIGKILL", id)
	if out, err := kill.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

// scrapeOperator returns the samples behind the chart's metrics Service, by name and labels.
func scrapeOperator(t *testing.T) (samples map[string]float64) {
	t.Helper()
	var service corev1.Service
	must(t, get(release+"-eider-operator-metrics", &service))
	eventually(t, func() error {
		response, err := http.Get("http://" + service.Spec.ClusterIP + ":8080/metrics")
		if err != nil {
			return err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		samples = parseSamples(string(body))
		return err
	})
	return samples
}

func parseSamples(text string) map[string]float64 {
	samples := map[string]float64{}
	for line := range strings.Lines(text) {
		if space := strings.LastIndex(line, " "); space > 0 && line[0] != '#' {
			samples[line[:space]], _ = strconv.ParseFloat(strings.TrimSpace(line[space:]), 64) // a wrong one shows as 0
		}
	}
	return samples
}

// awaitReconciles returns once the operator's timer has had it look at a cluster count more times.
func awaitReconciles(t *testing.T, count float64) {
	t.Helper()
	const reconciles = `controller_runtime_reconcile_total{controller="natscluster",result="requeue_after"}`
	target := scrapeOperator(t)[reconciles] + count
	eventually(t, func() error {
		if got := scrapeOperator(t)[reconciles]; got < target {
			return fmt.Errorf("the operator has made %v reconciles of %v", got, target)
		}
		return nil
	})
}

const demoIsReady = `eider_operator_cluster_condition{cluster_name="demo",cluster_namespace="` + namespace + `",condition="Ready"}`

// testOperatorUpgrade also narrows the operator to one namespace, in which the steps after it then run.
func testOperatorUpgrade(t *testing.T) {
	before := demo.incarnations(t)
	run(t, "helm", append([]string{"upgrade", release, "charts/eider-operator", "--wait", "--set", "watchNamespace=" + namespace},
		imageValues(t, *nextImage)...)...)
	if got := operatorPod(t).Spec.Containers[0].Image; got != *nextImage {
		t.Fatalf("the operator runs %s", got)
	}
	eventually(t, func() error {
		if scrapeOperator(t)[demoIsReady] != 1 {
			return fmt.Errorf("the new operator does not find the cluster Ready: %+v", demo.get(t).Status)
		}
		return nil
	})
	demo.expectUntouched(t, before)
	if roles := kubectl(t, "get", "clusterroles", "--selector=app.kubernetes.io/name=eider-operator", "-o", "name"); roles != "" {
		t.Errorf("an operator for one namespace has %s", roles)
	}
}

func testOperatorMetrics(t *testing.T) {
	samples := scrapeOperator(t)
	t.Logf("the operator's resident memory: %.0f MiB", samples["process_resident_memory_bytes"]/(1<<20))
	maps.DeleteFunc(samples, func(name string, _ float64) bool { return !strings.Contains(name, `cluster_name="demo"`) })
	if ready := `eider_operator_cluster_brokers{cluster_name="demo",cluster_namespace="` + namespace + `",state="ready"}`; samples[ready] != 3 || len(samples) != 6 {
		t.Errorf("the cluster has the samples %v", samples)
	}
}

var (
	writeVerb      = regexp.MustCompile(`^apiserver_request_total\{.*verb="(POST|PUT|PATCH|APPLY|DELETE)"`)
	ourResource    = regexp.MustCompile(`resource="(natsclusters|statefulsets|services|secrets|poddisruptionbudgets|networkpolicies|pods)"`)
	operatorsEvent = regexp.MustCompile(`group="events.k8s.io"`)
)

// testNoWrites goes by the API server's own count, which takes in writes that change nothing.
func testNoWrites(t *testing.T) {
	// Whatever the other scenarios left must have gone, or its pods would count.
	eventually(t, func() error {
		var pods corev1.PodList
		must(t, api.List(interrupted, &pods, client.MatchingLabels{"app.kubernetes.io/name": "eider"}))
		if len(pods.Items) != 3 {
			return fmt.Errorf("there are %d brokers", len(pods.Items))
		}
		return nil
	})
	writes := func() map[string]float64 {
		samples := parseSamples(kubectl(t, "get", "--raw", "/metrics"))
		maps.DeleteFunc(samples, func(name string, _ float64) bool {
			return !writeVerb.MatchString(name) || (!ourResource.MatchString(name) && !operatorsEvent.MatchString(name))
		})
		return samples
	}
	awaitReconciles(t, 1)
	before := writes()
	awaitReconciles(t, 2)
	for name, count := range writes() {
		if count != before[name] {
			t.Errorf("%v more of %s", count-before[name], name)
		}
	}
	if len(before) == 0 {
		t.Error("the API server counts no writes at all")
	}
}
