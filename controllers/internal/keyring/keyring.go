// Package keyring makes and renews what the brokers of one cluster know each other by.
//
// Brokers get new files at different moments, so a renewal has three stages, each
// of which works alongside the one before: trust the new keys, use them, drop the old.
package keyring

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"time"
)

const (
	// The gap between these two is how long the operator can be away or paused without harm.
	renewAfter = 90 * 24 * time.Hour
	validFor   = 2 * 365 * 24 * time.Hour
	// backdating allows for a node whose clock is behind.
	backdating    = 24 * time.Hour
	gossipKeySize = 32
)

// Keys is one generation of credentials. The authority's own key signs once and is never stored.
type Keys struct {
	Created     time.Time `json:"created"`
	Authority   string    `json:"authority"`
	Certificate string    `json:"certificate"`
	PrivateKey  string    `json:"privateKey"`
	Gossip      []byte    `json:"gossip"`
}

// Ring is the keys in use and, during a renewal, either the next or the previous ones.
type Ring struct {
	Current  Keys  `json:"current"`
	Next     *Keys `json:"next,omitempty"`
	Previous *Keys `json:"previous,omitempty"`
	// Changed is when the current stage began.
	Changed time.Time `json:"changed"`
}

// New returns a ring whose certificates bear the DNS name host.
func New(host string, now time.Time) (Ring, error) {
	keys, err := generate(host, now)
	return Ring{Current: keys, Changed: now}, err
}

// Decode reads what Encode wrote, and reports whether brokers could use it.
func Decode(stored []byte) (ring Ring, usable bool) {
	if json.Unmarshal(stored, &ring) != nil {
		return Ring{}, false
	}
	for _, keys := range ring.Trusted() {
		_, err := tls.X509KeyPair([]byte(keys.Certificate), []byte(keys.PrivateKey))
		if err != nil || len(keys.Gossip) != gossipKeySize || !x509.NewCertPool().AppendCertsFromPEM([]byte(keys.Authority)) {
			return Ring{}, false
		}
	}
	return ring, true
}

// Encode returns the ring as a Secret stores it.
func (r Ring) Encode() []byte {
	encoded, _ := json.Marshal(r) // strings, bytes and times of our own making always encode
	return encoded
}

// Trusted returns the keys that brokers accept, with those in use first.
func (r Ring) Trusted() []Keys {
	trusted := []Keys{r.Current}
	for _, other := range []*Keys{r.Next, r.Previous} {
		if other != nil {
			trusted = append(trusted, *other)
		}
	}
	return trusted
}

// Renewing reports whether a renewal is under way.
func (r Ring) Renewing() bool { return r.Next != nil || r.Previous != nil }

// Renew begins a renewal, unless one is under way.
func (r Ring) Renew(host string, now time.Time) (Ring, error) {
	if r.Renewing() {
		return r, nil
	}
	next, err := generate(host, now)
	return Ring{Current: r.Current, Next: &next, Changed: now}, err
}

// Advance goes on by at most one stage, once the present one has lasted for
// overlap. Call it only when every broker has loaded the present one.
func (r Ring) Advance(host string, now time.Time, overlap time.Duration) (Ring, error) {
	switch {
	case now.Sub(r.Changed) < overlap:
	case r.Next != nil:
		return Ring{Current: *r.Next, Previous: &r.Current, Changed: now}, nil
	case r.Previous != nil:
		return Ring{Current: r.Current, Changed: now}, nil
	case now.Sub(r.Current.Created) >= renewAfter:
		return r.Renew(host, now)
	}
	return r, nil
}

func generate(host string, now time.Time) (Keys, error) {
	authority, err := issue(now, nil, &x509.Certificate{
		// Two authorities are trusted at once, and differing names keep them apart.
		Subject: pkix.Name{CommonName: "Eider routes " + rand.Text()},
		IsCA:    true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
	})
	if err != nil {
		return Keys{}, fmt.Errorf("making the routes' authority: %w", err)
	}
	broker, err := issue(now, authority, &x509.Certificate{
		Subject: pkix.Name{CommonName: "Eider broker"}, DNSNames: []string{host},
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	})
	if err != nil {
		return Keys{}, fmt.Errorf("making the routes' certificate: %w", err)
	}
	privateKey, err := x509.MarshalPKCS8PrivateKey(broker.key)
	if err != nil {
		return Keys{}, fmt.Errorf("encoding the routes' key: %w", err)
	}
	keys := Keys{
		Created:     now,
		Authority:   asPEM("CERTIFICATE", authority.certificate.Raw),
		Certificate: asPEM("CERTIFICATE", broker.certificate.Raw),
		PrivateKey:  asPEM("PRIVATE KEY", privateKey),
		Gossip:      make([]byte, gossipKeySize),
	}
	_, _ = rand.Read(keys.Gossip) // documented never to fail
	return keys, nil
}

type identity struct {
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

// issue makes a certificate that signs itself if issuer is nil.
func issue(now time.Time, issuer *identity, template *x509.Certificate) (*identity, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	if issuer == nil {
		issuer = &identity{template, key}
	}
	template.NotBefore, template.NotAfter = now.Add(-backdating), now.Add(validFor)
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.certificate, key.Public(), issuer.key)
	if err != nil {
		return nil, err
	}
	certificate, err := x509.ParseCertificate(der)
	return &identity{certificate, key}, err
}

func asPEM(kind string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
}
