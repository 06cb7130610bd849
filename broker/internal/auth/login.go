package auth

import (
	"context"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
)

// ErrUnknownUser says that a name or a public key is not configured.
var ErrUnknownUser = errors.New("unknown user")

// Credentials is all that is known of a client when it logs in.
type Credentials struct {
	User, Password, Token string
	NKey, JWT             string
	// Signature is of Nonce, which the broker made up for this connection.
	Signature, Nonce string
	// Certificate is the client's, if TLS verified one.
	Certificate *x509.Certificate
	Address     netip.Addr
	WebSocket   bool
}

// Login returns who the client is. It may wait for bcrypt, until ctx ends. An
// error is for the log alone, and holds no secret.
func (a *Authority) Login(ctx context.Context, c *Credentials) (*Identity, error) {
	door := a.door(c.WebSocket)
	switch {
	case a.issued != nil:
		return a.loginIssued(c, door.MapCertificate)
	case door.Token != "":
		if !a.secrets.Match(ctx, door.Token, c.Token) {
			return nil, errors.New("wrong token")
		}
		return a.global, nil
	case door.User != "":
		// Both are compared, so that the time taken does not tell which was wrong.
		if name, password := a.secrets.Same(door.User, c.User), a.secrets.Match(ctx, door.Password, c.Password); !name || !password {
			return nil, errors.New("wrong user or password")
		}
		identity := *a.global
		identity.User = door.User
		return &identity, nil
	case a.Greeting(c.WebSocket).Open:
		return a.anonymous, nil
	}

	m, err := a.findMember(ctx, c, &door)
	switch {
	case err != nil:
		return nil, err
	case m == nil:
		return a.anonymous, nil
	}
	return &m.identity, checkConnectionType(m.connectionTypes, c)
}

// findMember returns nil and no error for a client that may stay anonymous.
func (a *Authority) findMember(ctx context.Context, c *Credentials, door *Door) (*member, error) {
	switch {
	case c.NKey != "" && (len(a.nkeys) > 0 || (c.User == "" && !door.MapCertificate)):
		if m := a.nkeys[c.NKey]; m != nil {
			return m, checkSignature(c.NKey, c)
		}
		return nil, ErrUnknownUser
	case door.MapCertificate:
		return a.memberOf(c.Certificate)
	case c.User != "":
		// An unknown name is not logged, since it may be a password in the wrong place.
		m := a.users[c.User]
		if m == nil {
			a.secrets.Same(c.User, c.Password) // takes the time that a known one would
			return nil, ErrUnknownUser
		}
		if !a.secrets.Match(ctx, m.password, c.Password) {
			return nil, fmt.Errorf("wrong password for %q", c.User)
		}
		return m, nil
	case c.Password+c.Token != "":
		return nil, errors.New("credentials of a kind that is not configured")
	case a.users[door.NoAuthUser] != nil:
		return a.users[door.NoAuthUser], nil
	case a.nkeys[door.NoAuthUser] != nil:
		return a.nkeys[door.NoAuthUser], nil
	case a.anonymous != nil:
		return nil, nil
	}
	return nil, errors.New("no credentials")
}

func checkSignature(publicKey string, c *Credentials) error {
	signature, err := base64.RawURLEncoding.DecodeString(c.Signature)
	if err != nil {
		signature, _ = base64.StdEncoding.DecodeString(c.Signature) // a failure fails the check
	}
	key, err := nkeys.FromPublicKey(publicKey)
	// Without a nonce, one signature would be good for ever.
	if err != nil || c.Nonce == "" || key.Verify([]byte(c.Nonce), signature) != nil {
		return fmt.Errorf("wrong signature for %s", publicKey)
	}
	return nil
}

func checkConnectionType(allowed []string, c *Credentials) error {
	own := jwt.ConnectionTypeStandard
	if c.WebSocket {
		own = jwt.ConnectionTypeWebsocket
	}
	if len(allowed) > 0 && !slices.ContainsFunc(allowed, func(name string) bool { return strings.EqualFold(name, own) }) {
		return fmt.Errorf("the user may not connect as %s", own)
	}
	return nil
}
