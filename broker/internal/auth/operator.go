package auth

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
)

// operators is the configuration of logins by JWT.
type operators struct {
	claims      []*jwt.OperatorClaims
	trustedKeys []string
	hasResolver bool
	preloaded   []preloaded
	pinned      []string
}

type preloaded struct {
	place  string
	claims *jwt.AccountClaims
}

// issuedAccount is an account that an operator has signed.
type issuedAccount struct {
	*jwt.AccountClaims
	// strict says that the account's own key may not sign users.
	strict bool
}

func (o *operators) systemAccount() string {
	if len(o.claims) == 0 {
		return ""
	}
	return o.claims[0].SystemAccount
}

// signers returns the keys that may sign accounts, each with whether its operator is strict.
func (o *operators) signers() (map[string]bool, error) {
	signers := map[string]bool{}
	for _, key := range o.trustedKeys {
		if !nkeys.IsValidPublicOperatorKey(key) {
			return nil, errors.New("trusted_keys must be operators' public keys, which start with O")
		}
		signers[key] = false
	}
	for _, operator := range o.claims {
		if expired(&operator.ClaimsData) {
			return nil, fmt.Errorf("the JWT of operator %q has expired", operator.Name)
		}
		if !operator.StrictSigningKeyUsage {
			signers[operator.Subject] = false
		}
		for _, key := range operator.SigningKeys {
			signers[key] = operator.StrictSigningKeyUsage
		}
	}
	return signers, nil
}

// addIssued adds the preloaded accounts that an operator has signed.
func (a *Authority) addIssued(config *Config, accounts map[string]*account) error {
	o := &config.operators
	if len(o.claims)+len(o.trustedKeys) == 0 {
		if len(o.preloaded) > 0 {
			return errors.New("resolver_preload needs an operator")
		}
		return nil
	}
	a.issued = map[string]*issuedAccount{}
	signers, err := o.signers()
	switch {
	case err != nil:
		return err
	case !o.hasResolver:
		return errors.New("an operator needs resolver: MEMORY")
	case len(config.accounts)+len(config.global.users) > 0:
		return errors.New("an operator cannot be combined with accounts or users in the configuration")
	case a.System != cmp.Or(o.systemAccount(), a.System):
		return errors.New("system_account is not the one that the operator's JWT names")
	}

	for _, p := range o.preloaded {
		strict, trusted := signers[p.claims.Issuer]
		switch problem := blockingIssue(p.claims); {
		case !trusted:
			a.Warnings = append(a.Warnings, p.place+" is left out: no trusted operator has signed it")
		case problem != nil:
			a.Warnings = append(a.Warnings, fmt.Sprintf("%s is left out: %v", p.place, problem))
		case p.claims.HasExternalAuthorization():
			a.Warnings = append(a.Warnings, p.place+" is left out: Eider does not have authorization callouts")
		case len(o.pinned) == 0 || slices.Contains(o.pinned, p.claims.Subject) || p.claims.Subject == a.System:
			a.issued[p.claims.Subject] = &issuedAccount{p.claims, strict}
		}
	}
	for _, p := range o.preloaded {
		if a.issued[p.claims.Subject] != nil {
			accounts[p.claims.Subject] = a.convert(p)
		}
	}
	return nil
}

// blockingIssue returns what makes claims invalid at any time.
func blockingIssue(claims jwt.Claims) error {
	var results jwt.ValidationResults
	claims.Validate(&results)
	return errors.Join(results.Errors()...)
}

func expired(claims *jwt.ClaimsData) bool {
	return claims.Expires > 0 && !time.Now().Before(time.Unix(claims.Expires, 0))
}

func inForce(claims *jwt.ClaimsData) bool {
	return !expired(claims) && claims.NotBefore <= time.Now().Unix()
}

// convert returns what an account's JWT shares and maps.
func (a *Authority) convert(p preloaded) *account {
	converted := &account{name: p.claims.Subject}
	for _, e := range p.claims.Exports {
		next := export{
			subject: string(e.Subject), service: e.IsService(), tokenPosition: int(e.AccountTokenPosition),
			responses: responseTypes[strings.ToLower(string(e.ResponseType))], window: e.ResponseThreshold,
		}
		if e.TokenReq {
			next.accounts = []string{}
		}
		converted.exports = append(converted.exports, next)
	}
	for _, i := range p.claims.Imports {
		next := importing{
			place:   fmt.Sprintf("%s: the import of %q", p.place, i.Subject),
			account: i.Account, subject: string(i.Subject), to: string(i.LocalSubject),
			service: i.IsService(), share: i.Share, activated: a.isActivated(i),
		}
		// The older field is the exporter's subject for a service, and a prefix for a stream.
		if old := i.GetTo(); old != "" && next.service {
			next.subject, next.to = old, next.subject
		} else {
			next.prefix = old
		}
		converted.imports = append(converted.imports, next)
	}
	for _, filter := range slices.Sorted(maps.Keys(p.claims.Mappings)) {
		m := mapping{filter: string(filter)}
		for _, to := range p.claims.Mappings[filter] {
			m.destinations = append(m.destinations, destination{subject: string(to.Subject), weight: int(to.GetWeight()), cluster: to.Cluster})
		}
		if err := m.compile(); err != nil {
			a.Warnings = append(a.Warnings, fmt.Sprintf("%s: a mapping is left out: %v", p.place, err))
		} else {
			converted.mappings = append(converted.mappings, m)
		}
	}
	return converted
}

// isActivated checks an import's token against its exporter. That it fits the import was checked with the account.
func (a *Authority) isActivated(i *jwt.Import) bool {
	exporter := a.issued[i.Account]
	token, err := jwt.DecodeActivationClaims(i.Token)
	if err != nil || exporter == nil || !exporter.DidSign(token) || !inForce(&token.ClaimsData) {
		return false
	}
	for _, e := range exporter.Exports {
		if e.Type == i.Type && (token.ImportSubject.IsContainedIn(e.Subject) || e.Subject.IsContainedIn(token.ImportSubject)) && e.IsClaimRevoked(token) {
			return false
		}
	}
	if end := time.Unix(token.Expires, 0); token.Expires > 0 && (a.Outdated.IsZero() || end.Before(a.Outdated)) {
		a.Outdated = end
	}
	return true
}
