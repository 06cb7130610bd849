//go:build e2e

package e2e

import (
	"flag"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
)

var dist = flag.String("dist", "", "with -local: what hack/dist.sh wrote for this platform, distVersion and -next-image")

// distVersion must be the one in hack/e2e.sh.
const distVersion = "v1.2.3-e2e"

// TestRelease installs from the files of a release alone, with no value set.
func TestRelease(t *testing.T) {
	if *dist == "" || *local == "" {
		t.Fatal("this test needs -dist and -local")
	}
	t.Run("archive", testArchive)
	t.Run("charts", testPackagedCharts)
	t.Run("install.yaml", testInstallManifest)
}

func runInDirectory(t *testing.T, directory, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(interrupted, program, args...)
	cmd.Dir = directory
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func testArchive(t *testing.T) {
	if checked := runInDirectory(t, *dist, "sha256sum", "--check", "--strict", "SHA256SUMS"); strings.Count(checked, ": OK") != 4 {
		t.Errorf("want the checksums of an archive, two charts and install.yaml, got\n%s", checked)
	}
	name := "eider-" + distVersion + "-linux-" + runtime.GOARCH
	unpacked := t.TempDir()
	runInDirectory(t, *dist, "tar", "-xzf", name+".tar.gz", "-C", unpacked, "--strip-components=1",
		name+"/eider", name+"/eider-operator", name+"/LICENSE", name+"/THIRD_PARTY_LICENSES")
	// The linker says nothing when the variable that it is to set has moved.
	for _, program := range []string{"./eider", "./eider-operator"} {
		if got := runInDirectory(t, unpacked, program, "--version"); !strings.Contains(got, distVersion) {
			t.Errorf("%s --version prints %q, and not %s", program, got, distVersion)
		}
	}
}

// inNamespace is like run in another namespace, for the last such flag wins.
func inNamespace(t *testing.T, name string) func(tool string, args ...string) string {
	return func(tool string, args ...string) string {
		t.Helper()
		return run(t, tool, append(args, "--namespace", name)...)
	}
}

func expectReleaseImage(t *testing.T, namespace string) {
	t.Helper()
	images := kubectl(t, "get", "pods", "--namespace", namespace, "-o", "jsonpath={.items[*].spec.containers[*].image}")
	for _, got := range strings.Split(images, " ") {
		if want := "docker.io/library/" + *nextImage; got != want {
			t.Errorf("a pod runs %q, and not %s", got, want)
		}
	}
}

func testPackagedCharts(t *testing.T) {
	const namespace = "eider-charts"
	in := inNamespace(t, namespace)
	chart := func(name string) string {
		return filepath.Join(*dist, name+"-"+strings.TrimPrefix(distVersion, "v")+".tgz")
	}
	runAtEnd(t, "kubectl", "delete", "namespace", namespace, "--ignore-not-found", "--wait=false")
	runAtEnd(t, "kubectl", "delete", crd, "--ignore-not-found")
	runAtEnd(t, "helm", "uninstall", "eider-operator", "--ignore-not-found", "--namespace", namespace)
	in("helm", "install", "eider-operator", chart("eider-operator"), "--create-namespace", "--wait")
	in("helm", "install", string(demo), chart("eider-cluster"))
	in("kubectl", "wait", "--for=condition=Ready", "--timeout=100s", demo.resource())
	in("helm", "test", string(demo))
	expectReleaseImage(t, namespace)
}

func testInstallManifest(t *testing.T) {
	const namespace = "eider-system"
	in := inNamespace(t, namespace)
	manifest := filepath.Join(*dist, "install.yaml")
	runAtEnd(t, "kubectl", "delete", "-f", manifest, "--ignore-not-found", "--wait=false", "--namespace", namespace)
	in("kubectl", "apply", "-f", manifest)
	in("kubectl", "wait", "--for=condition=Established", crd)
	in("kubectl", "apply", "-f", "config/samples/minimal.yaml")
	in("kubectl", "wait", "--for=condition=Ready", "--timeout=100s", demo.resource())
	expectReleaseImage(t, namespace)

	var clients []*nats.Conn
	for ip := range strings.FieldsSeq(in("kubectl", "get", "pods", "--selector=app.kubernetes.io/name=eider", "-o", "jsonpath={.items[*].status.podIP}")) {
		clients = append(clients, connect(t, ip+":4222"))
	}
	if len(clients) != 3 {
		t.Fatalf("there are %d brokers", len(clients))
	}
	exchangeMessages(t, clients)
}
