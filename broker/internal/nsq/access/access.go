// Package access decides who an NSQ client is, and which topics it may use.
package access

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/eider-mq/eider/broker/internal/auth"
	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
	"github.com/eider-mq/eider/internal/permission"
	"github.com/eider-mq/eider/internal/subject"
)

// Bridge stores the NATS messages that match Subject in Topic.
type Bridge struct{ Subject, Topic string }

// Gate checks logins. It never changes.
type Gate struct {
	// Authority has the broker's own users, of whom those in Account may use NSQ.
	Authority *auth.Authority
	Account   string
	// Servers, if there are any, are the URLs of auth servers, which are asked instead.
	Servers []string
	Bridges []Bridge
}

// Claim is what a client shows.
type Claim struct {
	Secret      string
	Address     netip.Addr
	TLS         bool
	Certificate *x509.Certificate
}

// Grant is what a login allows.
type Grant struct {
	Identity, IdentityURL string
	// Count is the number of permissions. With none, the client may do nothing.
	Count int
	// Renew, unless zero, is when to log in again before the next use. Expires is when the connection must end.
	Renew, Expires time.Time

	rules   *permission.Rules
	bridges []Bridge
	listed  []authorization // nil for the broker's own users
}

// Open reports whether there are no logins at all.
func (g *Gate) Open() bool { return len(g.Servers) == 0 && g.Authority.Greeting(false).Open }

// NeedsSecret reports whether a client gets nowhere without one.
func (g *Gate) NeedsSecret(byCertificate bool) bool {
	if len(g.Servers) > 0 {
		return true
	}
	if byCertificate && !g.Authority.UsesJWT() {
		return false
	}
	_, err := g.Login(context.Background(), Claim{})
	return err != nil
}

// Login checks a claim, and may wait until ctx ends. An error holds no secret.
func (g *Gate) Login(ctx context.Context, claim Claim) (*Grant, error) {
	if len(g.Servers) > 0 {
		return askServers(ctx, g.Servers, claim)
	}
	// The authority looks at the kind that it is configured for.
	credentials := auth.Credentials{Token: claim.Secret, JWT: claim.Secret, Certificate: claim.Certificate, Address: claim.Address}
	if user, password, both := strings.Cut(claim.Secret, ":"); both {
		credentials.User, credentials.Password = user, password
	}
	identity, err := g.Authority.Login(ctx, &credentials)
	if err != nil {
		return nil, err
	}
	if identity.Account != g.Account {
		return nil, fmt.Errorf("the user is in account %s, and nsq.account is %s", identity.Account, g.Account)
	}
	return &Grant{Identity: identity.User, Count: 1, Expires: identity.Expires, rules: identity.Rules, bridges: g.Bridges}, nil
}

// CanPublish reports whether the client may publish to a topic.
func (g *Grant) CanPublish(topic string) bool {
	if g.listed != nil {
		return g.lists("publish", topic, "")
	}
	name := []byte(protocol.BareName(topic))
	return g.rules == nil || (subject.ValidLiteral(name) && g.rules.CanPublish(name))
}

// CanSubscribe reports whether the client may consume a channel. For
// the broker's own users, the topic stands for a subject, and the channel for a queue group.
func (g *Grant) CanSubscribe(topic, channel string) bool {
	if g.listed != nil {
		return g.lists("subscribe", topic, channel)
	}
	if g.rules == nil {
		return true
	}
	name := []byte(protocol.BareName(topic))
	if !subject.ValidLiteral(name) || !g.rules.CanReceive(name, protocol.BareName(channel)) {
		return false
	}
	// A topic must not show what its messages' first subject or topic would hide.
	if source, dead := strings.CutSuffix(topic, protocol.DeadSuffix); dead && !g.CanSubscribe(source, channel) {
		return false
	}
	return !slices.ContainsFunc(g.bridges, func(b Bridge) bool { return b.Topic == topic && !g.receivesAll(b.Subject) })
}

func (g *Grant) receivesAll(filter string) bool {
	list := g.rules.Spec().Subscribe
	return (len(list.Allow) == 0 || slices.ContainsFunc(list.Allow, func(item string) bool {
		fields := strings.Fields(item)
		return len(fields) == 1 && subject.Covers(fields[0], filter)
	})) && !slices.ContainsFunc(list.Deny, func(item string) bool { return subject.Overlap(strings.Fields(item)[0], filter) })
}

// CanSee reports whether a topic, or one of its channels, shows in the client's lists and statistics.
func (g *Grant) CanSee(topic string, channels []string) bool {
	return g.CanPublish(topic) || g.CanSubscribe(topic, "") ||
		slices.ContainsFunc(channels, func(channel string) bool { return g.CanSubscribe(topic, channel) })
}

// CanManage reports whether the client may create, pause, empty or delete a channel, or with none named, a topic.
func (g *Grant) CanManage(topic, channel string) bool {
	return g.CanPublish(topic) && g.CanSubscribe(topic, channel)
}

var errNoSecret = errors.New("no secret")
