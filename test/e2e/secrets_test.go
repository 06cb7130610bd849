//go:build e2e

package e2e

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	corev1 "k8s.io/api/core/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/eider-mq/eider/internal/testkit"
)

func applySecret(t *testing.T, name string, kind corev1.SecretType, data map[string][]byte) {
	t.Helper()
	must(t, api.Apply(interrupted, corev1ac.Secret(name, namespace).WithType(kind).WithData(data), client.FieldOwner("e2e")))
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return content
}

// issue puts a certificate of a new authority into a Secret, as cert-manager would.
func issue(t *testing.T, secret string, clusters []cluster) {
	t.Helper()
	var names []string
	for _, c := range clusters {
		names = append(names, string(c)+"."+namespace+".svc")
	}
	authority := testkit.NewAuthority(t)
	pair := authority.Issue(t, x509.Certificate{DNSNames: names})
	applySecret(t, secret, corev1.SecretTypeTLS, map[string][]byte{
		"tls.crt": readFile(t, pair.CertFile), "tls.key": readFile(t, pair.KeyFile), "ca.crt": readFile(t, authority.File),
	})
}

// trustBinding returns the TLS settings that an application would take from the binding Secret.
func (c cluster) trustBinding(t *testing.T) nats.Option {
	t.Helper()
	var binding corev1.Secret
	must(t, get(c.get(t).Status.Binding.Name, &binding))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(binding.Data["ca.crt"])
	return nats.Secure(&tls.Config{RootCAs: roots, ServerName: string(binding.Data["host"])})
}

func tryLogin(address string, options ...nats.Option) error {
	conn, err := nats.Connect(address, options...)
	if err == nil {
		conn.Close()
	}
	return err
}

func testRotation(t *testing.T) {
	const first, second, steady = "4e2x", "$abc \"double\" 'single' \\ é\n", "$abc"
	clusters := []cluster{"left", "right"}
	setPassword := func(password string) {
		applySecret(t, "shared-login", corev1.SecretTypeOpaque, map[string][]byte{
			"username": []byte("app"), "password": []byte(password), "steady": []byte(steady),
		})
	}
	issue(t, "shared-tls", clusters)
	setPassword(first)
	const spec = small + `, replicas: 2, tls: {secretName: shared-tls}, webSocket: {}, networkPolicy: {}, auth: {users: [
  {name: app, password: {secretName: shared-login, key: password}}, {name: steady, password: {secretName: shared-login, key: steady}}]}`
	clusters[0].apply(t, spec)
	clusters[0].deleteAtEnd(t)
	values := testkit.WriteFile(t, "values.yaml", "test: {loginSecretName: shared-login}\nspec: {"+spec+"}")
	run(t, "helm", append([]string{"install", "right", "charts/eider-cluster", "-f", values}, imageValues(t, *image)...)...)

	before, oldTrust, bystanders := map[cluster]map[string]incarnation{}, map[cluster]nats.Option{}, map[cluster][]*nats.Conn{}
	for _, c := range clusters {
		c.awaitReady(t, 2)
		before[c], oldTrust[c] = c.incarnations(t), c.trustBinding(t)
		must(t, tryLogin(c.address(t), oldTrust[c], nats.UserInfo("app", first)))
		bystanders[c] = c.connectToPods(t, oldTrust[c], nats.UserInfo("steady", steady))
	}

	started := time.Now()
	issue(t, "shared-tls", clusters)
	setPassword(second)
	for _, c := range clusters {
		for _, pod := range c.pods(t) {
			address := podAddress(t, pod)
			eventually(t, func() error { return tryLogin(address, c.trustBinding(t), nats.UserInfo("app", second)) })
			if err := tryLogin(address, c.trustBinding(t), nats.UserInfo("app", first)); !errors.Is(err, nats.ErrAuthorization) {
				t.Errorf("%s answers the old password with: %v", pod.Name, err)
			}
			if err := tryLogin(address, oldTrust[c], nats.UserInfo("app", second)); err == nil {
				t.Errorf("%s still has the old certificate", pod.Name)
			}
		}
	}
	t.Logf("every broker had the new certificate and password after %.1f s", time.Since(started).Seconds())
	for _, c := range clusters {
		c.awaitReady(t, 2)
		c.expectUntouched(t, before[c])
		webSocket := "wss://" + strings.Replace(c.address(t), ":4222", ":8080", 1)
		exchangeMessages(t, append(bystanders[c], connect(t, webSocket, c.trustBinding(t), nats.UserInfo("app", second))))
	}
	t.Log(lastLine(run(t, "helm", "test", "right", "--logs")))
	run(t, "helm", "uninstall", "right")
}

func testDeletedChildren(t *testing.T) {
	const mended cluster = "mended"
	mended.apply(t, small)
	mended.deleteAtEnd(t)
	mended.awaitReady(t, 3)
	before, clients := mended.incarnations(t), mended.connectToPods(t)
	// A new pod has only what the operator has put back, so it shows a split that the old routes would hide.
	newcomerJoins := func(t *testing.T) {
		for _, replicas := range []int32{4, 3} {
			mended.patch(t, `{"replicas":%d}`, replicas)
			mended.awaitReady(t, replicas)
			t.Run(fmt.Sprint(replicas), func(t *testing.T) { exchangeMessages(t, append(mended.connectToPods(t), clients...)) })
		}
		mended.expectUntouched(t, before)
	}

	t.Run("Services", func(t *testing.T) {
		kubectl(t, "delete", "service", "mended", "mended-headless", "--wait=false")
		exchangeMessages(t, append(clients, connect(t, mended.address(t))))
		newcomerJoins(t)
	})
	t.Run("the keys", func(t *testing.T) {
		var old, config corev1.Secret
		must(t, get("mended-config", &old))
		kubectl(t, "delete", "secret", "mended-peer-auth", "--wait=false")
		newcomerJoins(t)
		eventually(t, func() error {
			must(t, get("mended-config", &config))
			if bytes.Contains(config.Data["route-ca.crt"], old.Data["route-ca.crt"]) {
				return errors.New("the old authority is still trusted")
			}
			return nil
		})
		newcomerJoins(t)
	})
	t.Run("all Secrets at once", func(t *testing.T) {
		mended.patch(t, `{"paused":true}`)
		mended.await(t, "Ready", "Paused")
		kubectl(t, "delete", "secret", "mended-peer-auth", "mended-config", "mended-binding")
		mended.patch(t, `{"paused":false}`)
		newcomerJoins(t)
	})
	t.Run("orphaning StatefulSet", func(t *testing.T) {
		kubectl(t, "delete", "statefulset", "mended", "--cascade=orphan")
		newcomerJoins(t)
	})
	t.Run("StatefulSet", func(t *testing.T) {
		kubectl(t, "delete", "statefulset", "mended", "--wait=false")
		eventually(t, func() error {
			now := mended.incarnations(t)
			for name, old := range before {
				if now[name].uid == old.uid || now[name].uid == "" {
					return fmt.Errorf("%s has not been replaced", name)
				}
			}
			return nil
		})
		mended.awaitReady(t, 3)
		exchangeMessages(t, mended.connectToPods(t))
	})
}
