//go:build interop

package interop

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/eider-mq/eider/internal/testkit"
)

// operator issues the JWTs of one test.
type operator struct {
	t *testing.T
	key
	signingKey key
	strict     bool
}

type account struct {
	key
	*jwt.AccountClaims
	// signer is the key that issues the account's JWT.
	signer key
	t      *testing.T
}

func newOperator(t *testing.T) *operator {
	t.Helper()
	return &operator{t: t, key: newKey(t, nkeys.PrefixByteOperator), signingKey: newKey(t, nkeys.PrefixByteOperator)}
}

func (o *operator) account(name string) *account {
	k := newKey(o.t, nkeys.PrefixByteAccount)
	a := &account{key: k, AccountClaims: jwt.NewAccountClaims(k.public), signer: o.key, t: o.t}
	a.Name = name
	return a
}

// config returns a nats.conf that trusts the operator and knows the accounts.
func (o *operator) config(accounts ...*account) string {
	claims := jwt.NewOperatorClaims(o.public)
	claims.SigningKeys.Add(o.signingKey.public)
	claims.StrictSigningKeyUsage = o.strict
	text := fmt.Sprintf("operator: %q\nresolver: MEMORY\nresolver_preload {\n", encode(o.t, claims, o.key))
	for _, a := range accounts {
		text += fmt.Sprintf("  %s: %q\n", a.public, encode(o.t, a.AccountClaims, a.signer))
	}
	return text + "}"
}

// configLines is config in the notation of conversations.
func (o *operator) configLines(accounts ...*account) string {
	return "| " + strings.ReplaceAll(o.config(accounts...), "\n", "\n| ")
}

func encode(t *testing.T, claims jwt.Claims, signer key) string {
	t.Helper()
	token, err := claims.Encode(signer.KeyPair)
	testkit.Check(t, err)
	return token
}

type user struct {
	key
	token string
}

// String gives the fields of the user's CONNECT.
func (u user) String() string { return "seed=" + u.seed + " jwt=" + u.token }

func (a *account) user(edits ...func(*jwt.UserClaims)) user { return a.userSignedBy(a.key, edits...) }

func (a *account) userSignedBy(signer key, edits ...func(*jwt.UserClaims)) user {
	k := newKey(a.t, nkeys.PrefixByteUser)
	claims := jwt.NewUserClaims(k.public)
	if signer.public != a.public {
		claims.IssuerAccount = a.public
	}
	for _, edit := range edits {
		edit(claims)
	}
	return user{k, encode(a.t, claims, signer)}
}

func fromNow(d time.Duration) int64 { return time.Now().Add(d).Unix() }
