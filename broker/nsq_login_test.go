package broker_test

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/eider-mq/eider/internal/testkit"
)

func newKeyPair(t *testing.T, kind nkeys.PrefixByte) (nkeys.KeyPair, string) {
	t.Helper()
	pair, err := nkeys.CreatePair(kind)
	testkit.Check(t, err)
	public, err := pair.PublicKey()
	testkit.Check(t, err)
	return pair, public
}

func TestNSQTakesABearerJWT(t *testing.T) {
	t.Parallel()
	operator, operatorID := newKeyPair(t, nkeys.PrefixByteOperator)
	ours, ourID := newKeyPair(t, nkeys.PrefixByteAccount)
	theirs, theirID := newKeyPair(t, nkeys.PrefixByteAccount)
	sign := func(claims jwt.Claims, by nkeys.KeyPair) string {
		token, err := claims.Encode(by)
		testkit.Check(t, err)
		return token
	}
	user := func(account nkeys.KeyPair, change func(*jwt.UserClaims)) string {
		_, id := newKeyPair(t, nkeys.PrefixByteUser)
		claims := jwt.NewUserClaims(id)
		claims.BearerToken = true
		change(claims)
		return sign(claims, account)
	}
	ourClaims, block := jwt.NewAccountClaims(ourID), "account: "+ourID
	trust := func() string {
		return fmt.Sprintf("operator: %q\nresolver: MEMORY\nresolver_preload { %s: %q, %s: %q }", sign(jwt.NewOperatorClaims(operatorID), operator),
			ourID, sign(ourClaims, operator), theirID, sign(jwt.NewAccountClaims(theirID), operator))
	}
	b := startNSQ(t, block, trust())

	b.connect(t).Send("PUB in\n").Expect("E_AUTH_FIRST", testkit.NSQClosed)
	for _, refused := range []string{
		"junk",
		user(ours, func(u *jwt.UserClaims) { u.BearerToken = false }),
		user(ours, func(u *jwt.UserClaims) { u.Expires = time.Now().Add(-time.Hour).Unix() }),
		user(theirs, func(*jwt.UserClaims) {}),
	} {
		b.login(t, refused).Expect("E_AUTH_FAILED", testkit.NSQClosed)
		b.post(t, "/pub?topic=in", http.StatusUnauthorized, bearer(refused)...)
	}
	good := user(ours, func(u *jwt.UserClaims) { u.Pub.Allow.Add("in") })
	b.login(t, good).Expect("{").Publish("in", "m").Send("PUB out\n").Expect("E_UNAUTHORIZED")
	b.post(t, "/pub?topic=in", http.StatusOK, bearer(good)...)
	b.post(t, "/pub?topic=out", http.StatusForbidden, bearer(good)...)

	brief := user(ours, func(u *jwt.UserClaims) { u.Expires = time.Now().Add(3 * time.Second).Unix() })
	b.login(t, brief).Expect("{").Subscribe("in", "c", 0).Expect(testkit.NSQClosed)

	c := b.login(t, good).Expect("{").Subscribe("in", "c", 1)
	c.Receive("m", 1)
	ourClaims.Revoke(jwt.All)
	testkit.Check(t, b.Reload(b.options(t, block, trust())))
	c.Expect(testkit.NSQClosed)
}

// holder is a client with a certificate.
type holder struct {
	t      *testing.T
	config *tls.Config
	web    *http.Client
}

func newHolder(t *testing.T, trusted, issuer *testkit.Authority, email string) *holder {
	t.Helper()
	own := issuer.Issue(t, x509.Certificate{EmailAddresses: []string{email}})
	config := &tls.Config{RootCAs: trusted.Pool, ServerName: "127.0.0.1", Certificates: []tls.Certificate{own.Certificate}}
	h := &holder{t, config, &http.Client{Timeout: testkit.Patience, Transport: &http.Transport{TLSClientConfig: config}}}
	t.Cleanup(h.web.CloseIdleConnections)
	return h
}

func (h *holder) pin() string {
	return fmt.Sprintf("%x", sha256.Sum256(h.config.Certificates[0].Leaf.RawSubjectPublicKeyInfo))
}

func (h *holder) connect(b *nsqBroker) *testkit.NSQ {
	h.t.Helper()
	c := b.connect(h.t).Send("IDENTIFY\n" + testkit.Sized(`{"feature_negotiation":true,"tls_v1":true}`))
	if got, _ := c.Next(); !strings.Contains(got, `"auth_required":false`) {
		h.t.Fatalf("got %s", got)
	}
	return c.Secure(h.config)
}

// expectPublish keeps its connection for the next call. A status of 0 stands for no answer.
func (h *holder) expectPublish(b *nsqBroker, topic string, want int) {
	h.t.Helper()
	got := 0
	response, err := h.web.Post("https://"+b.web+"/pub?topic="+topic, "", strings.NewReader("m"))
	if err == nil {
		got = response.StatusCode
		testkit.Check(h.t, response.Write(&strings.Builder{}))
		testkit.Check(h.t, response.Body.Close())
	}
	if got != want {
		h.t.Errorf("%s: got %d (%v), want %d", topic, got, err, want)
	}
}

func tlsBlock(t *testing.T, authority *testkit.Authority, more string) string {
	t.Helper()
	own := authority.IssueLoopback(t)
	return fmt.Sprintf("tls { cert_file: %q, key_file: %q, ca_file: %q, %s }\n", own.CertFile, own.KeyFile, authority.File, more)
}

func TestNSQTakesACertificateForALogin(t *testing.T) {
	t.Parallel()
	authority := testkit.NewAuthority(t)
	b := startNSQ(t, "", tlsBlock(t, authority, "verify_and_map: true")+
		`allow_non_tls: true, authorization { users: [{user: "known@example.com", permissions: {publish: in}}] }`)

	known := newHolder(t, authority, authority, "known@example.com")
	known.connect(b).Expect("OK").Publish("in", "m").Send("PUB out\n").Expect("E_UNAUTHORIZED")
	known.connect(b).Expect("OK").Subscribe("in", "c", 1).Receive("m", 1)
	known.expectPublish(b, "in", http.StatusOK)
	known.expectPublish(b, "out", http.StatusForbidden)

	unknown := newHolder(t, authority, authority, "unknown@example.com")
	unknown.connect(b).Send("PUB in\n").Expect("OK", "E_AUTH_FIRST")
	unknown.connect(b).Send("AUTH\n"+testkit.Sized("known@example.com:")).Expect("OK", "E_AUTH_FAILED")
	unknown.expectPublish(b, "in", http.StatusUnauthorized)

	foreign := newHolder(t, authority, testkit.NewAuthority(t), "known@example.com")
	foreign.connect(b).Expect(testkit.NSQClosed)
	foreign.expectPublish(b, "in", 0)

	b.connect(t).Send("PUB in\n").Expect("E_AUTH_FIRST")
	b.login(t, "known@example.com:").Expect("E_AUTH_FAILED")
	b.post(t, "/pub?topic=in", http.StatusUnauthorized, bearer("known@example.com:")...)
}

func TestNSQPublisherStopsWhenItsPinIsRemoved(t *testing.T) {
	t.Parallel()
	authority := testkit.NewAuthority(t)
	old, next := newHolder(t, authority, authority, "old@example.com"), newHolder(t, authority, authority, "next@example.com")
	pinning := func(h *holder) string {
		return tlsBlock(t, authority, fmt.Sprintf("verify: true, pinned_certs: [%q]", h.pin()))
	}
	b := startNSQ(t, "", pinning(old))
	c := old.connect(b).Expect("OK").Publish("t", "m")
	old.expectPublish(b, "t", http.StatusOK)

	testkit.Check(t, b.Reload(b.options(t, "", pinning(next))))
	old.expectPublish(b, "t", http.StatusUnauthorized)
	c.Send("PUB t\n"+testkit.Sized("m")).Expect("E_AUTH", testkit.NSQClosed)
	next.connect(b).Expect("OK").Publish("t", "m")
}
