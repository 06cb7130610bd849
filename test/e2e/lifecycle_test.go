//go:build e2e

package e2e

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"
)

const (
	crd      = "crd/natsclusters.nats.eider.io"
	cluster  = "natscluster/demo"
	children = "--selector=app.kubernetes.io/managed-by=eider-operator"
)

// TestLifecycle takes one cluster through its life. Each step starts where the last one ended.
func TestLifecycle(t *testing.T) {
	installOperator(t)
	describeOnFailure(t)
	for _, step := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"apply", testApply},
		{"client Service", testClientService},
		{"scale to 5 and back", testScale},
		{"deleted pod rejoins", testDeletedPod},
		{"new credentials reach every broker", testDeletedSecret},
		{"delete", testDelete},
	} {
		if !t.Run(step.name, step.run) {
			return
		}
	}
}

func installOperator(t *testing.T) {
	// The clean-up deletes the CRD, and with it every NatsCluster.
	if kubectl(t, "get", crd, "--ignore-not-found", "-o", "name") != "" {
		t.Fatal("Eider is installed on this cluster already; the tests need one without it")
	}
	colon := strings.LastIndex(*image, ":")
	if colon < 0 {
		t.Fatalf("the image %s has no tag", *image)
	}
	kubectl(t, "create", "namespace", namespace)
	runAtEnd(t, "kubectl", "delete", "namespace", namespace)
	kubectl(t, "label", "namespace", namespace, "pod-security.kubernetes.io/enforce=restricted")

	runAtEnd(t, "kubectl", "delete", crd, "--ignore-not-found")
	runAtEnd(t, "helm", "uninstall", "eider-e2e", "--ignore-not-found")
	run(t, "helm", "install", "eider-e2e", "charts/eider-operator", "--wait",
		"--set-string", "image.repository="+(*image)[:colon], "--set-string", "image.tag="+(*image)[colon+1:])
}

func awaitReady(t *testing.T, replicas int) {
	t.Helper()
	kubectl(t, "wait", "--for=condition=Ready", "--timeout=100s", cluster)
	got := kubectl(t, "get", cluster, "-o", "jsonpath={.status.readyReplicas}/{.status.replicas}")
	if want := fmt.Sprintf("%d/%d", replicas, replicas); got != want {
		t.Fatalf("the cluster is Ready with %s brokers, want %s", got, want)
	}
}

// incarnations returns a line for each pod, which changes if it is replaced or its broker restarts.
func incarnations(t *testing.T, pods ...string) string {
	t.Helper()
	const columns = "custom-columns=:.metadata.name,:.metadata.uid,:.status.containerStatuses[0].restartCount"
	return kubectl(t, append([]string{"get", "pods", "--no-headers", "-o", columns}, pods...)...)
}

func expectUntouched(t *testing.T, before string, pods ...string) {
	t.Helper()
	if after := incarnations(t, pods...); after != before {
		t.Errorf("pods restarted. Before:\n%s\nAfter:\n%s", before, after)
	}
}

func testApply(t *testing.T) {
	applied := time.Now()
	kubectl(t, "apply", "-f", "config/samples/minimal.yaml")
	kubectl(t, "wait", "--for=condition=Ready", "--timeout=100s", cluster)
	t.Logf("apply to Ready: %.1f s", time.Since(applied).Seconds())
	awaitReady(t, 3)
	exchangeMessages(t, connectToPods(t, 3))
}

func testClientService(t *testing.T) {
	address := serviceAddress(t, "demo")
	// The node's rules for a Service follow its pods' readiness by a moment.
	eventually(t, func() error { return accepts(address) })
	exchangeMessages(t, append(connectToPods(t, 3), connect(t, address)))
}

func testScale(t *testing.T) {
	survivors := []string{"demo-0", "demo-1", "demo-2"}
	before := incarnations(t, survivors...)
	// These never reconnect, so the last exchange also shows that no connection was dropped.
	clients := connectToPods(t, 3)
	for _, replicas := range []int{5, 3} {
		kubectl(t, "scale", cluster, "--replicas", strconv.Itoa(replicas))
		awaitReady(t, replicas)
		t.Run(strconv.Itoa(replicas), func(t *testing.T) { exchangeMessages(t, connectToPods(t, replicas)) })
		expectUntouched(t, before, survivors...)
	}
	exchangeMessages(t, clients)
}

func testDeletedPod(t *testing.T) {
	others, deleted := incarnations(t, "demo-1", "demo-2"), incarnations(t, "demo-0")
	kubectl(t, "delete", "pod", "demo-0")
	kubectl(t, "wait", "--for=create", "--timeout=100s", "pod/demo-0")
	kubectl(t, "wait", "--for=condition=Ready", "--timeout=100s", "pod/demo-0")
	awaitReady(t, 3)
	if incarnations(t, "demo-0") == deleted {
		t.Fatal("the pod was not replaced")
	}
	exchangeMessages(t, connectToPods(t, 3))
	expectUntouched(t, others, "demo-1", "demo-2")
}

func testDeletedSecret(t *testing.T) {
	oldPods := strings.Fields(kubectl(t, "get", "pods", children, "-o", "jsonpath={.items[*].metadata.uid}"))
	kubectl(t, "delete", "secret", "demo-peer-auth")
	eventually(t, func() error {
		current := incarnations(t, children)
		for _, uid := range oldPods {
			if strings.Contains(current, uid) {
				return fmt.Errorf("pod %s still runs with the old credentials:\n%s", uid, current)
			}
		}
		return nil
	})
	awaitReady(t, 3)
	exchangeMessages(t, connectToPods(t, 3))
}

func testDelete(t *testing.T) {
	list := func() []string {
		return strings.Fields(kubectl(t, "get", "statefulsets,pods,services,configmaps,secrets", children, "-o", "name"))
	}
	if before := list(); len(before) != 8 {
		t.Fatalf("want five children and three pods, got %v", before)
	}
	kubectl(t, "delete", cluster)
	// The garbage collector learns of a new CRD only every 30 s, so this can take that long.
	eventually(t, func() error {
		if left := list(); len(left) > 0 {
			return fmt.Errorf("left behind: %v", left)
		}
		return nil
	})
}
