package natsconf

import (
	"maps"
	"slices"
	"strings"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/eider-mq/eider/api/v1alpha1"
)

func (r *renderer) operator(spec *v1alpha1.Operator) block {
	token := bareJWT(r.secret(spec.JWT))
	if _, err := jwt.DecodeOperatorClaims(token); err != nil {
		r.invalid(spec.JWT, "is not an operator's JWT")
	}
	preload, accounts := block{}, r.wholeSecret(spec.AccountsSecretName)
	for _, key := range slices.Sorted(maps.Keys(accounts)) {
		at, account := v1alpha1.SecretKeyRef{SecretName: spec.AccountsSecretName, Key: key}, bareJWT(accounts[key])
		switch claims, err := jwt.DecodeAccountClaims(account); {
		case at == spec.JWT: // one Secret may hold both
		case err != nil || !nkeys.IsValidPublicAccountKey(claims.Subject):
			r.invalid(at, "is not an account's JWT")
		case preload[claims.Subject] != nil:
			r.invalid(at, "is a second JWT of one account")
		default:
			preload[claims.Subject] = text(account)
			r.accounts = append(r.accounts, v1alpha1.AccountName(claims.Subject))
		}
	}
	return block{"operator": text(token), "resolver": text("MEMORY"), "resolver_preload": preload}
}

// bareJWT takes off the decoration and the line ends that a JWT has in a file.
func bareJWT(content []byte) string {
	token, _ := jwt.ParseDecoratedJWT(withoutMark(content)) // what it cannot read fails to decode later
	return strings.TrimSpace(token)
}
