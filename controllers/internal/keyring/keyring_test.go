package keyring

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"slices"
	"testing"
	"time"
)

const (
	host    = "demo-headless.shop.svc"
	overlap = 10 * time.Minute
)

// accepts reports whether a broker with one ring takes the certificate and the gossip of a broker with another.
func accepts(t *testing.T, own, peer Ring, now time.Time) bool {
	t.Helper()
	roots := x509.NewCertPool()
	for _, keys := range own.Trusted() {
		roots.AppendCertsFromPEM([]byte(keys.Authority))
	}
	pair, err := tls.X509KeyPair([]byte(peer.Current.Certificate), []byte(peer.Current.PrivateKey))
	if err != nil {
		t.Fatal(err)
	}
	_, err = pair.Leaf.Verify(x509.VerifyOptions{Roots: roots, DNSName: host, CurrentTime: now})
	return err == nil && slices.ContainsFunc(own.Trusted(), func(keys Keys) bool { return bytes.Equal(keys.Gossip, peer.Current.Gossip) })
}

func TestEachStageWorksWithTheOneBefore(t *testing.T) {
	now := time.Now()
	first, err := New(host, now)
	if err != nil {
		t.Fatal(err)
	}
	ring := first
	for i, step := range []struct {
		wait    time.Duration
		changes bool
	}{
		{renewAfter - time.Second, false}, {time.Second, true},
		{overlap - time.Second, false}, {30 * 24 * time.Hour, true}, // an operator that was away skips no stage
		{overlap - time.Second, false}, {time.Second, true},
		{overlap, false},
	} {
		now = now.Add(step.wait)
		next, err := ring.Advance(host, now, overlap)
		if changed := !bytes.Equal(next.Encode(), ring.Encode()); err != nil || changed != step.changes {
			t.Fatalf("step %d: changed: %t, error: %v", i, changed, err)
		}
		if !accepts(t, ring, next, now) || !accepts(t, next, ring, now) {
			t.Fatalf("step %d splits the cluster", i)
		}
		var usable bool
		if ring, usable = Decode(next.Encode()); !usable {
			t.Fatalf("step %d does not read back", i)
		}
	}
	if ring.Renewing() || accepts(t, ring, first, now) {
		t.Error("the first keys are still trusted")
	}
}

func TestDamagedRingsAreRefused(t *testing.T) {
	for _, stored := range []string{"", "{}", "null", `{"current":{"certificate":"x"}}`} {
		if _, usable := Decode([]byte(stored)); usable {
			t.Errorf("%q passes for a ring", stored)
		}
	}
}
