package natsconf

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"

	corev1 "k8s.io/api/core/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// AuthorityKey is where cert-manager puts the issuer's certificate.
const AuthorityKey = "ca.crt"

func (r *renderer) clientTLS(spec *v1alpha1.TLS) block {
	settings := r.keyPair("client", spec.SecretName)
	if spec.ClientCertificates == "" {
		return settings
	}
	// Without an authority of its own, the broker would accept any public certificate.
	authority := v1alpha1.SecretKeyRef{SecretName: spec.SecretName, Key: AuthorityKey}
	if spec.ClientCA != nil {
		authority = *spec.ClientCA
	}
	settings["ca_file"] = r.authority("client", authority)
	settings["verify"] = boolean(true)
	settings["verify_and_map"] = boolean(spec.ClientCertificates == v1alpha1.ClientCertificatesVerifyAndMap)
	return settings
}

// routeTLS needs no password beside the generated certificates: only this cluster's brokers have one that is trusted.
func (r *renderer) routeTLS(routes *v1alpha1.Routes) block {
	if routes.NoTLS {
		return nil
	}
	if name := routes.TLSSecretName; name != "" {
		settings := r.keyPair("route", name)
		settings["ca_file"] = r.authority("route", v1alpha1.SecretKeyRef{SecretName: name, Key: AuthorityKey})
		return settings
	}
	var authorities []byte
	for _, keys := range r.Ring.Trusted() {
		authorities = append(authorities, keys.Authority...)
	}
	return block{
		"cert_file": r.file("route.crt", []byte(r.Ring.Current.Certificate)),
		"key_file":  r.file("route.key", []byte(r.Ring.Current.PrivateKey)),
		"ca_file":   r.file("route-ca.crt", authorities),
	}
}

// keyPair checks the pair here, since a broker that starts has no last good one to fall back on.
func (r *renderer) keyPair(use, secretName string) block {
	certificateAt := v1alpha1.SecretKeyRef{SecretName: secretName, Key: corev1.TLSCertKey}
	certificate := withoutMark(r.secret(certificateAt))
	key := withoutMark(r.secret(v1alpha1.SecretKeyRef{SecretName: secretName, Key: corev1.TLSPrivateKeyKey}))
	if _, err := tls.X509KeyPair(certificate, key); err != nil {
		r.invalid(certificateAt, "is not a PEM certificate that matches "+corev1.TLSPrivateKeyKey)
	}
	return block{"cert_file": r.file(use+".crt", certificate), "key_file": r.file(use+".key", key)}
}

func (r *renderer) authority(use string, at v1alpha1.SecretKeyRef) text {
	content := withoutMark(r.secret(at))
	if !x509.NewCertPool().AppendCertsFromPEM(content) {
		r.invalid(at, "holds no PEM certificate")
	}
	return r.file(use+"-ca.crt", content)
}

// withoutMark drops the byte order mark that Windows editors put before a file's text.
func withoutMark(content []byte) []byte { return bytes.TrimPrefix(content, []byte("\uFEFF")) }
