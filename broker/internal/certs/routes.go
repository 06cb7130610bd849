package certs

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/netip"
	"slices"
)

// AcceptingRoutes returns the settings for a route that a peer dialled. Route TLS is always mutual.
func (p *Policy) AcceptingRoutes() *tls.Config {
	config := p.Config.Clone()
	config.ClientAuth = tls.RequireAndVerifyClientCert
	return config
}

// DiallingRoute returns the settings for a route to host.
//
// Discovery gives IP addresses, which certificates seldom list. So a peer at an
// IP address may instead bear one of the cluster's names, or a name that our own certificate has.
func (p *Policy) DiallingRoute(host string, clusterNames []string) *tls.Config {
	names := []string{host}
	if _, err := netip.ParseAddr(host); err == nil {
		names = slices.Concat(names, clusterNames, p.Config.Certificates[0].Leaf.DNSNames)
	}
	config := p.Config.Clone()
	config.ServerName = host
	config.InsecureSkipVerify = true // the standard check takes one name, so VerifyConnection does it
	config.VerifyConnection = func(state tls.ConnectionState) error {
		if !p.Insecure {
			if err := p.verifyPeer(state.PeerCertificates, names); err != nil {
				return err
			}
		}
		return p.CheckPin(Leaf(state))
	}
	return config
}

func (p *Policy) verifyPeer(chain []*x509.Certificate, names []string) error {
	leaf, intermediates := chain[0], x509.NewCertPool()
	for _, certificate := range chain[1:] {
		intermediates.AddCert(certificate)
	}
	if _, err := leaf.Verify(x509.VerifyOptions{Roots: p.Config.ClientCAs, Intermediates: intermediates}); err != nil {
		return err
	}
	for _, name := range names {
		if slices.Contains(leaf.DNSNames, name) || leaf.VerifyHostname(name) == nil {
			return nil
		}
	}
	return fmt.Errorf("the peer's certificate is for %q, and for none of %q", leaf.DNSNames, names)
}
