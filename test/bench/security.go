package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// security is what a load's servers ask of their clients.
type security int

const (
	open security = iota
	encrypted
	restricted
)

// The user of restrictedConfig has allow and deny lists, and all of them are consulted for the load's subjects.
const (
	restrictedLogin  = `,"user":"app","pass":"bench"`
	restrictedConfig = `authorization { users: [{user: app, password: bench, permissions: {
  publish:   {allow: ["bench.>", "orders.*.new", "_INBOX.>"], deny: ["bench.*.audit", "orders.test.>"]}
  subscribe: {allow: ["bench.>", "orders.>", "_INBOX.>"], deny: ["bench.secret"]}
}}]}
`
)

// access is how a client gets into a server.
type access struct {
	tls   *tls.Config // nil for plain TCP
	login string      // further fields of CONNECT
}

// configure writes files to dir, and returns the flags that make either server read them.
func (s security) configure(dir string) (flags []string, a access, err error) {
	switch s {
	case encrypted:
		certFile := filepath.Join(dir, "tls.pem")
		a.tls, err = writeCertificate(certFile)
		return []string{"--tls", "--tlscert", certFile, "--tlskey", certFile}, a, err
	case restricted:
		config := filepath.Join(dir, "nats.conf")
		return []string{"-c", config}, access{login: restrictedLogin}, os.WriteFile(config, []byte(restrictedConfig), 0o600)
	default:
		return nil, a, nil
	}
}

// writeCertificate writes a self-signed certificate with its key, and returns what trusts it.
func writeCertificate(path string) (*tls.Config, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{DNSNames: []string{"localhost"}, NotAfter: time.Now().Add(24 * time.Hour)}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	text := fmt.Appendf(nil, "%s%s",
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))
	config := &tls.Config{ServerName: "localhost", RootCAs: x509.NewCertPool()}
	config.RootCAs.AppendCertsFromPEM(text)
	return config, os.WriteFile(path, text, 0o600)
}
