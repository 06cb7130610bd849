//go:build interop

package interop

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
)

// converse compares the servers on a script made of lines, in which ("a login", u) becomes one line.
func converse(t *testing.T, parts ...any) {
	t.Helper()
	script := "== " + t.Name()
	for _, part := range parts {
		if u, ok := part.(user); ok {
			script += " " + u.String()
		} else {
			script += fmt.Sprint("\n", part)
		}
	}
	compare(t, parseConversations(t, script)[0])
}

func TestJWTLogins(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	a, delegated, unknown, foreign, lapsed := o.account("A"), o.account("D"), o.account("U"), o.account("F"), o.account("L")
	delegated.signer = o.signingKey
	foreign.signer = newKey(t, nkeys.PrefixByteOperator)
	lapsed.Expires = fromNow(-time.Hour)
	signer, stranger := newKey(t, nkeys.PrefixByteAccount), newKey(t, nkeys.PrefixByteAccount)
	a.SigningKeys.Add(signer.public)
	good, other := a.user(), a.user()
	altered := other.token[:strings.LastIndex(other.token, ".")] + good.token[strings.LastIndex(good.token, "."):]

	converse(t, o.configLines(a, delegated, foreign, lapsed),
		"a login", good, "b login", a.userSignedBy(signer), "d login", delegated.user(),
		"a sub foo", "d sub foo", "b pub foo",
		"x refused", "x refused alice", "x refused jwt=junk",
		"x refused jwt="+good.token,
		"x refused nkey="+good.public+" seed="+good.seed,
		"x refused", user{other.key, good.token},
		"x refused", user{other.key, altered},
		"x refused", a.userSignedBy(stranger),
		"x refused", a.userSignedBy(signer, func(u *jwt.UserClaims) { u.IssuerAccount = "" }),
		"x refused", unknown.user(), "x refused", foreign.user(), "x refused", lapsed.user(),
		"x refused", a.user(func(u *jwt.UserClaims) { u.Expires = fromNow(-time.Hour) }),
		"x refused", a.user(func(u *jwt.UserClaims) { u.NotBefore = fromNow(time.Hour) }),
	)
}

func TestJWTStrictSigningKeys(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	o.strict = true
	a, direct := o.account("A"), o.account("D")
	a.signer = o.signingKey
	signer := newKey(t, nkeys.PrefixByteAccount)
	a.SigningKeys.Add(signer.public)
	direct.SigningKeys.Add(signer.public)
	converse(t, o.configLines(a, direct),
		"a login", a.userSignedBy(signer), "x refused", a.user(), "x refused", direct.userSignedBy(signer))
}

func TestJWTBearerTokens(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	a, wary := o.account("A"), o.account("W")
	wary.Limits.DisallowBearer = true
	bearer := func(u *jwt.UserClaims) { u.BearerToken = true }
	converse(t, o.configLines(a, wary),
		"a login jwt="+a.user(bearer).token, "b login sig=junk jwt="+a.user(bearer).token,
		"x refused jwt="+wary.user(bearer).token, "x refused", wary.user(bearer), "c login", wary.user())
}

func TestJWTRestrictionsOnConnecting(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	a := o.account("A")
	later := func(d time.Duration) string { return time.Now().UTC().Add(d).Format(time.TimeOnly) }
	notYet := a.user(func(u *jwt.UserClaims) {
		u.Locale, u.Times = "UTC", []jwt.TimeRange{{Start: later(time.Hour), End: later(2 * time.Hour)}}
	})
	converse(t, o.configLines(a),
		"a login", a.user(func(u *jwt.UserClaims) { u.Src.Add("192.0.2.0/24", "127.0.0.0/8") }),
		"x refused", a.user(func(u *jwt.UserClaims) { u.Src.Add("192.0.2.0/24") }),
		"b login", a.user(func(u *jwt.UserClaims) { u.AllowedConnectionTypes.Add(jwt.ConnectionTypeStandard) }),
		"x refused", a.user(func(u *jwt.UserClaims) { u.AllowedConnectionTypes.Add(jwt.ConnectionTypeWebsocket) }),
		"x refused", notYet,
	)
}

func TestJWTPermissions(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	a, b := o.account("A"), o.account("B")
	b.DefaultPermissions.Pub.Allow.Add("open")
	converse(t, o.configLines(a, b),
		"p login", a.user(), "p sub inbox",
		"a login", a.user(func(u *jwt.UserClaims) {
			u.Pub.Allow.Add("log.*")
			u.Pub.Deny.Add("log.secret")
			u.Sub.Allow.Add("help.*", "work q")
			u.Sub.Deny.Add("help.secret")
			u.Resp = &jwt.ResponsePermission{MaxMsgs: 2, Expires: time.Hour}
		}),
		"a sub help.* help.secret other work work@q work@r", "a pub log.x log.secret inbox",
		"p pub help.secret help.x@inbox", "a pub inbox inbox inbox",
		"b login", b.user(), "b pub open own",
		"c login", b.user(func(u *jwt.UserClaims) { u.Pub.Allow.Add("own") }), "c pub open own",
	)
}

func TestJWTScopedSigningKeys(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	a := o.account("shop")
	a.Tags.Add("region:north")
	signer := newKey(t, nkeys.PrefixByteAccount)
	scope := jwt.NewUserScope()
	scope.Key = signer.public
	scope.Template.Pub.Allow.Add("user.{{name()}}", "{{account-name()}}.{{account-tag(region)}}", "team.{{tag(team)}}",
		"key.{{subject()}}", "key.{{account-subject()}}")
	scope.Template.Sub.Deny.Add("secret")
	scope.Template.Subs = 1
	a.SigningKeys.AddScopedSigner(scope)
	scoped := func(name string, tags ...string) user {
		return a.userSignedBy(signer, func(u *jwt.UserClaims) {
			u.SetScoped(true)
			u.Name = name
			u.Tags.Add(tags...)
		})
	}
	alice := scoped("alice", "team:red", "team:blue")
	converse(t, o.configLines(a),
		"a login", alice, "a sub secret", "a sub one two",
		"a pub user.alice user.bob shop.north shop.south team.red team.blue team.green",
		"a pub key."+alice.public+" key."+a.public+" key.other",
		"b dial", "b connect", scoped("bob"), "b pub user.bob team.red",
		"x refused", a.userSignedBy(signer, func(u *jwt.UserClaims) { u.Pub.Allow.Add(">") }),
	)
}

func TestJWTLimits(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	a, small, single, shut := o.account("A"), o.account("S"), o.account("O"), o.account("Z")
	small.Limits.Subs, small.Limits.Payload = 1, 4
	single.Limits.Conn, shut.Limits.Conn = 1, 0
	converse(t, o.configLines(a, small, single, shut),
		"a login", a.user(func(u *jwt.UserClaims) { u.Subs, u.Limits.Payload = 1, 4 }),
		"a sub one two", "a send PUB one 4|xxxx", "a send PUB one 5|xxxxx",
		"b login", small.user(func(u *jwt.UserClaims) { u.Subs, u.Limits.Payload = 9, 9 }),
		"b sub one two", "b send PUB one 4|xxxx", "b send PUB one 5|xxxxx",
		"c login", single.user(), "x refused", single.user(), "x refused", shut.user(),
	)
}

// lifetime leaves a loaded machine time to start both servers and log in before a JWT expires.
const lifetime = 6 * time.Second

func TestJWTUserExpires(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	a := o.account("A")
	converse(t, o.configLines(a), "a login", a.user(func(u *jwt.UserClaims) { u.Expires = fromNow(lifetime) }), "a wait")
}

func TestJWTAccountExpires(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	a := o.account("A")
	a.Expires = fromNow(lifetime)
	converse(t, o.configLines(a), "a login", a.user(), "a wait")
}

func TestJWTRevocation(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	a, all := o.account("A"), o.account("B")
	revoked, reissued, later := a.user(), a.user(), a.user()
	a.RevokeAt(revoked.public, time.Now().Add(time.Hour))
	a.RevokeAt(reissued.public, time.Now().Add(-time.Hour))
	all.RevokeAt(jwt.All, time.Now().Add(time.Hour))
	before := o.configLines(a, all)
	a.RevokeAt(later.public, time.Now().Add(time.Hour))
	converse(t, before,
		"x refused", revoked, "x refused", all.user(), "a login", reissued, "b login", later,
		o.configLines(a, all), "reload", "x refused", later,
	)
}

func TestJWTImportsAndMappings(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	a, b := o.account("A"), o.account("B")
	a.Exports.Add(
		&jwt.Export{Subject: "news.>", Type: jwt.Stream},
		&jwt.Export{Subject: "help.*", Type: jwt.Service, ResponseType: jwt.ResponseTypeStream},
		&jwt.Export{Subject: "own.*", Type: jwt.Stream, AccountTokenPosition: 2},
	)
	a.AddMapping("old", jwt.WeightedMapping{Subject: "news.mapped"})
	b.Imports.Add(
		&jwt.Import{Account: a.public, Subject: "news.>", LocalSubject: "from.a.>", Type: jwt.Stream},
		&jwt.Import{Account: a.public, Subject: "help.*", LocalSubject: "ask.$1", Type: jwt.Service},
		&jwt.Import{Account: a.public, Subject: jwt.Subject("own." + b.public), LocalSubject: "mine", Type: jwt.Stream},
		&jwt.Import{Account: a.public, Subject: jwt.Subject("own." + a.public), LocalSubject: "theirs", Type: jwt.Stream},
		&jwt.Import{Account: a.public, Subject: "unexported", Type: jwt.Stream},
	)
	converse(t, o.configLines(a, b),
		"a login", a.user(), "b login", b.user(), "a sub help.*", "b sub from.> inbox mine theirs unexported",
		"a pub news.x old unexported own."+a.public+" own."+b.public,
		"b pub ask.x@inbox", "a pub REPLY REPLY",
	)
}

func TestJWTActivationTokens(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	a, b := o.account("A"), o.account("B")
	signer := newKey(t, nkeys.PrefixByteAccount)
	a.SigningKeys.Add(signer.public)
	private := func(subject jwt.Subject, kind jwt.ExportType, issuer *key, expires int64) *jwt.Export {
		export := &jwt.Export{Subject: subject, Type: kind, TokenReq: true}
		a.Exports.Add(export)
		wanted := &jwt.Import{Account: a.public, Subject: subject, Type: kind}
		b.Imports.Add(wanted)
		if issuer != nil {
			claims := jwt.NewActivationClaims(b.public)
			claims.ImportSubject, claims.ImportType, claims.Expires = subject, kind, expires
			if issuer.public != a.public {
				claims.IssuerAccount = a.public
			}
			wanted.Token = encode(t, claims, *issuer)
		}
		return export
	}
	stranger := newKey(t, nkeys.PrefixByteAccount)
	private("granted", jwt.Stream, &a.key, 0)
	private("delegated", jwt.Stream, &signer, 0)
	private("forged", jwt.Stream, &stranger, 0)
	private("missing", jwt.Stream, nil, 0)
	private("expired", jwt.Stream, &a.key, fromNow(-time.Hour))
	private("revoked", jwt.Stream, &a.key, 0).RevokeAt(b.public, time.Now().Add(time.Hour))
	private("help.granted", jwt.Service, &a.key, 0)
	private("help.missing", jwt.Service, nil, 0)
	converse(t, o.configLines(a, b),
		"a login", a.user(), "b login", b.user(), "a sub help.*", "b sub *",
		"a pub granted delegated forged missing expired revoked",
		"b pub help.missing@inbox", "b pub help.granted@inbox", "a pub REPLY",
	)
}
