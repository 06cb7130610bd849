package broker_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/eider-mq/eider/internal/testkit"
)

func (b *nsqBroker) login(t testing.TB, secret string) *testkit.NSQ {
	return b.connect(t).Send("AUTH\n" + testkit.Sized(secret))
}

func bearer(secret string) []string { return []string{"Authorization", "Bearer " + secret} }

func TestNSQPortsFollowLoginsAndPermissions(t *testing.T) {
	t.Parallel()
	const block = `account: A, bridge: [{subject: "private.>", topic: copies}]`
	accounts := func(denied string) string {
		return fmt.Sprintf(`accounts {
			A { users: [{user: all, password: hunter1}, {user: some, password: hunter2, permissions: {publish: "in.*", subscribe: {deny: ["private.x", %q]}}}] }
			B { users: [{user: other, password: hunter3}] }
		}`, denied)
	}
	b := startNSQ(t, block, accounts("hidden"))
	if got, _ := b.connect(t).Send("IDENTIFY\n" + testkit.Sized(`{"feature_negotiation":true}`)).Next(); !strings.Contains(got, `"auth_required":true`) {
		t.Errorf("got %s", got)
	}
	b.connect(t).Send("PUB t\n").Expect("E_AUTH_FIRST", testkit.NSQClosed)
	b.connect(t).Send("SUB t c\n").Expect("E_AUTH_FIRST", testkit.NSQClosed)
	for _, secret := range []string{"all:hunter9", "hunter1", "other:hunter3"} {
		b.login(t, secret).Expect("E_AUTH_FAILED", testkit.NSQClosed)
		b.post(t, "/pub?topic=t", http.StatusUnauthorized, bearer(secret)...)
	}
	b.login(t, "all:hunter1").Expect(`{"identity":"all"`).Publish("hidden", "m")
	b.login(t, "some:hunter2").Expect("{").Publish("in.x", "m").Send("PUB out\n").Expect("E_UNAUTHORIZED")
	for _, topic := range []string{"hidden", "hidden#ephemeral", "hidden.dead", "copies", "copies.dead", ".."} {
		b.login(t, "some:hunter2").Send("SUB "+topic+" c\n").Expect("{", "E_UNAUTHORIZED")
	}

	for _, path := range []string{"/stats", "/info", "/lookup?topic=t", "/topics", "/channels?topic=t", "/nodes"} {
		if got := b.get(t, path); got != `{"message":"UNAUTHORIZED"}` {
			t.Errorf("%s: got %s", path, got)
		}
		if got := b.get(t, path, bearer("some:hunter2")...); strings.Contains(got, "hidden") || strings.Contains(got, "UNAUTHORIZED") {
			t.Errorf("%s: got %s", path, got)
		}
	}
	b.post(t, "/topic/delete?topic=hidden", http.StatusUnauthorized)
	b.post(t, "/topic/delete?topic=hidden", http.StatusForbidden, bearer("some:hunter2")...)
	b.post(t, "/mpub?topic=out", http.StatusForbidden, bearer("some:hunter2")...)
	b.post(t, "/pub?topic=in.x", http.StatusOK, bearer("some:hunter2")...)

	c := b.login(t, "some:hunter2").Expect("{").Subscribe("out", "c", 1)
	if told := b.get(t, "/stats?format=json", bearer("all:hunter1")...) + b.log.String(); strings.Contains(told, "hunter") {
		t.Errorf("a secret shows in:\n%s", told)
	}
	testkit.Check(t, b.Reload(b.options(t, block, accounts("out"))))
	c.Expect(testkit.NSQClosed)
}

func TestNSQTakesAToken(t *testing.T) {
	t.Parallel()
	b := startNSQ(t, "", `authorization { token: "with:colon" }`)
	b.login(t, "with").Expect("E_AUTH_FAILED")
	b.login(t, "with:colon").Expect("{").Publish("t", "m")
}

func TestNSQAsksAnAuthServer(t *testing.T) {
	t.Parallel()
	var revoked atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch q := r.URL.Query(); {
		case r.URL.Path != "/auth" || q.Get("remote_ip") != "127.0.0.1" || q.Get("tls") != "false" || revoked.Load():
			w.WriteHeader(http.StatusForbidden)
		case q.Get("secret") == "hunter1":
			fmt.Fprint(w, `{"ttl":1,"identity":"me","authorizations":[{"topic":"^t$","channels":[".*"],"permissions":["publish"]}]}`)
		default:
			fmt.Fprint(w, `{"ttl":1,"authorizations":[]}`)
		}
	}))
	defer server.Close()
	b := startNSQ(t, fmt.Sprintf("auth_http_address: %q", server.Listener.Addr()), "")
	b.login(t, "hunter2").Expect("E_UNAUTHORIZED")
	b.login(t, "hunter1").Send("SUB t c\n").Expect("{", "E_UNAUTHORIZED")
	b.post(t, "/pub?topic=t", http.StatusUnauthorized)
	b.post(t, "/pub?topic=t", http.StatusOK, bearer("hunter1")...)
	c := b.login(t, "hunter1").Expect(`{"identity":"me"`).Publish("t", "m")
	revoked.Store(true)
	testkit.Eventually(t, "the grant to run out", func() bool {
		got, _ := c.Send("PUB t\n" + testkit.Sized("m")).Next()
		return strings.HasPrefix(got, "E_AUTH_FAILED")
	})
	if strings.Contains(b.log.String(), "hunter") {
		t.Error("a secret is in the log")
	}
}

func TestNSQPortsRequireTLSWithTheBroker(t *testing.T) {
	t.Parallel()
	own := testkit.NewAuthority(t).IssueLoopback(t)
	b := startNSQ(t, "", fmt.Sprintf("tls { cert_file: %q, key_file: %q }", own.CertFile, own.KeyFile))
	b.connect(t).Send("PUB t\n").Expect("E_INVALID cannot PUB in current state (TLS required)", testkit.NSQClosed)
	b.post(t, "/pub?topic=t", http.StatusForbidden)
}

func TestNSQTopicActionsNeedEveryChannel(t *testing.T) {
	t.Parallel()
	b := startNSQ(t, "", `authorization { users: [{user: all, password: a}, {user: some, password: s, permissions: {subscribe: {deny: ["t billing"]}}}] }`)
	b.post(t, "/topic/create?topic=t", http.StatusOK, bearer("some:s")...)
	b.post(t, "/topic/pause?topic=t", http.StatusOK, bearer("some:s")...)
	b.post(t, "/channel/create?topic=t&channel=billing", http.StatusOK, bearer("all:a")...)
	for _, action := range []string{"pause", "empty", "unpause", "delete"} {
		b.post(t, "/topic/"+action+"?topic=t", http.StatusForbidden, bearer("some:s")...)
		b.post(t, "/topic/"+action+"?topic=t", http.StatusOK, bearer("all:a")...)
	}
}
