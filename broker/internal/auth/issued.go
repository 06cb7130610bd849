package auth

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/jwt/v2"

	"github.com/eider-mq/eider/internal/permission"
)

// Reasons why a login by JWT has ended, or cannot begin.
var (
	ErrUserExpired    = errors.New("the user's JWT is not in force")
	ErrAccountExpired = errors.New("the account's JWT is not in force")
	ErrRevoked        = errors.New("the user has been revoked")
)

func (a *Authority) loginIssued(c *Credentials, mapCertificate bool) (*Identity, error) {
	user, err := jwt.DecodeUserClaims(c.JWT)
	if err != nil {
		return nil, errors.New("no valid user JWT")
	}
	name := user.IssuerAccount
	if name == "" {
		name = user.Issuer
	}
	account := a.issued[name]
	if account == nil {
		return nil, fmt.Errorf("unknown account %q", name)
	}
	grant, err := account.grantOf(user)
	if err == nil {
		err = checkHolder(user, grant, c, mapCertificate)
	}
	if err != nil {
		return nil, fmt.Errorf("user %s: %w", user.Subject, err)
	}

	identity := &Identity{Account: name, User: user.Subject, System: name == a.System, Limits: Limits{
		Connections:   limitOf(account.Limits.Conn),
		Subscriptions: min(limitOf(account.Limits.Subs), limitOf(grant.Subs)),
		Payload:       min(limitOf(account.Limits.Payload), limitOf(grant.Payload)),
	}}
	closes, err := closingTime(grant.Times, grant.Locale, time.Now())
	identity.endBy(closes, ErrUserExpired)
	if user.Expires > 0 {
		identity.endBy(time.Unix(user.Expires, 0), ErrUserExpired)
	}
	if account.Expires > 0 {
		identity.endBy(time.Unix(account.Expires, 0), ErrAccountExpired)
	}
	if err == nil {
		identity.Rules, err = compileIssued(&grant.Permissions, &account.DefaultPermissions)
	}
	return identity, err
}

func (i *Identity) endBy(end time.Time, reason error) {
	if !end.IsZero() && (i.Expires.IsZero() || end.Before(i.Expires)) {
		i.Expires, i.Expiry = end, reason
	}
}

// grantOf checks that the account stands behind a user, and returns what it grants.
func (a *issuedAccount) grantOf(user *jwt.UserClaims) (*jwt.UserPermissionLimits, error) {
	switch problem := blockingIssue(user); {
	case problem != nil:
		return nil, problem
	case !a.DidSign(user) || (a.strict && user.Issuer == a.Subject):
		return nil, errors.New("not signed by a signing key of its account")
	case !inForce(&a.ClaimsData):
		return nil, ErrAccountExpired
	case !inForce(&user.ClaimsData):
		return nil, ErrUserExpired
	case a.IsClaimRevoked(user):
		return nil, ErrRevoked
	}
	grant := user.UserPermissionLimits
	if scope, _ := a.SigningKeys.GetScope(user.Issuer); scope != nil {
		userScope, ok := scope.(*jwt.UserScope)
		if !ok || scope.ValidateScopedSigner(user) != nil {
			return nil, errors.New("a scoped signing key's user can have no permissions of its own")
		}
		grant = userScope.Template
		if err := fillTemplate(&grant.Permissions, user, a.AccountClaims); err != nil {
			return nil, err
		}
	}
	switch {
	case grant.BearerToken && a.Limits.DisallowBearer:
		return nil, errors.New("its account allows no bearer tokens")
	case grant.ProxyRequired:
		return nil, errors.New("it requires a trusted proxy, which Eider does not have")
	}
	return &grant, nil
}

// checkHolder checks that the client is the user, connecting in a way that it may.
func checkHolder(user *jwt.UserClaims, grant *jwt.UserPermissionLimits, c *Credentials, mapCertificate bool) error {
	if !grant.BearerToken {
		if err := checkSignature(user.Subject, c); err != nil {
			return err
		}
	}
	if mapCertificate && (c.Certificate == nil || !slices.ContainsFunc(namesOf(c.Certificate), func(name string) bool {
		return strings.EqualFold(name, user.Name)
	})) {
		return errors.New("its name is not in the certificate")
	}
	if len(grant.Src) > 0 && !slices.ContainsFunc(grant.Src, func(text string) bool {
		network, err := netip.ParsePrefix(text)
		return err == nil && network.Contains(c.Address)
	}) {
		return fmt.Errorf("it may not connect from %v", c.Address)
	}
	return checkConnectionType(grant.AllowedConnectionTypes, c)
}

// closingTime returns when the daily range that holds now ends, or zero if there are no ranges.
func closingTime(ranges []jwt.TimeRange, locale string, now time.Time) (closes time.Time, err error) {
	if len(ranges) == 0 {
		return closes, nil
	}
	zone := time.Local
	if locale != "" {
		if zone, err = time.LoadLocation(locale); err != nil {
			return closes, err
		}
	}
	year, month, today := now.In(zone).Date()
	on := func(day int, clock string) time.Time {
		t, _ := time.Parse(time.TimeOnly, clock) // validated with the claims
		return time.Date(year, month, day, t.Hour(), t.Minute(), t.Second(), 0, zone)
	}
	for _, r := range ranges {
		for day := today - 1; day <= today; day++ {
			start, end := on(day, r.Start), on(day, r.End)
			if end.Before(start) {
				end = on(day+1, r.End)
			}
			if !now.Before(start) && now.Before(end) && end.After(closes) {
				closes = end
			}
		}
	}
	if closes.IsZero() {
		return closes, errors.New("the user may not connect at this time of day")
	}
	return closes, nil
}

func compileIssued(own, defaults *jwt.Permissions) (*permission.Rules, error) {
	for _, p := range []*jwt.Permissions{own, defaults} {
		if p.Pub.Empty() && p.Sub.Empty() && p.Resp == nil {
			continue
		}
		spec := &permission.Spec{
			Publish:   permission.List{Allow: p.Pub.Allow, Deny: p.Pub.Deny},
			Subscribe: permission.List{Allow: p.Sub.Allow, Deny: p.Sub.Deny},
		}
		if p.Resp != nil {
			spec.Responses = &permission.Responses{Max: p.Resp.MaxMsgs, Expires: p.Resp.Expires}
		}
		return permission.Compile(spec)
	}
	return nil, nil
}
