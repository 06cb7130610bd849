package nsq

import (
	"context"
	"encoding/json"
	"net/netip"
	"time"

	"github.com/eider-mq/eider/broker/internal/nsq/access"
	"github.com/eider-mq/eider/broker/internal/nsq/exchange"
	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
)

const (
	// loginTime bounds the wait for bcrypt, or for all the auth servers.
	loginTime = 15 * time.Second
	// strangerTime is how long a client has to log in.
	strangerTime = 30 * time.Second
)

var errAuthFailed = &protocol.Error{Code: "E_AUTH_FAILED", Text: "AUTH failed"}

func remoteAddress(hostPort string) netip.Addr {
	at, _ := netip.ParseAddrPort(hostPort) // a socket's own address
	return at.Addr().Unmap()
}

// login logs a refusal, whose reason the client is not told.
func (s *Server) login(ctx context.Context, settings *Settings, claim access.Claim) *access.Grant {
	// The handshake checked the pins that were in force then.
	if claim.TLS {
		if err := settings.TLS.CheckPin(claim.Certificate); err != nil {
			s.log.Warn("NSQ login refused", "address", claim.Address, "reason", err)
			return nil
		}
	}
	ctx, cancel := context.WithTimeout(ctx, loginTime)
	defer cancel()
	grant, err := settings.Gate.Login(ctx, claim)
	if err != nil && claim.Secret != "" {
		s.log.Warn("NSQ login refused", "address", claim.Address, "reason", err)
	}
	return grant
}

// awaitLogin keeps a stranger from holding a connection for long. It needs the lock.
func (c *conn) awaitLogin() {
	if !c.server.settings.Load().Gate.Open() {
		c.expiry = time.AfterFunc(strangerTime, func() {
			if c.currentGrant() == nil {
				c.Hangup()
			}
		})
	}
}

// setGrant needs the lock.
func (c *conn) setGrant(grant *access.Grant, by *Settings) {
	if c.grant, c.grantedBy = grant, by; c.expiry != nil {
		c.expiry.Stop()
	}
	if grant != nil && !grant.Expires.IsZero() {
		c.expiry = time.AfterFunc(time.Until(grant.Expires), c.Hangup)
	}
}

func (c *conn) onAuth(command *protocol.Command, rest []byte, settings *Settings) (int, error) {
	switch {
	case c.state != stateNew:
		return 0, wrongState("AUTH")
	case command.Count > 0:
		return 0, invalid("AUTH invalid number of parameters")
	}
	body, size, err := protocol.BodyRule{Verb: "AUTH", Noun: "body", Max: protocol.MaxGreeting}.Parse(rest)
	switch {
	case body == nil:
		return size, err
	case c.claim.Secret != "":
		return 0, invalid("AUTH already set")
	case settings.Gate.Open():
		return 0, protocol.Errorf("E_AUTH_DISABLED", "AUTH disabled")
	}
	c.update(func() { c.claim.Secret, c.grantedBy = string(body), nil })
	grant := c.currentGrant()
	switch {
	case grant == nil:
		return 0, errAuthFailed
	case grant.Count == 0:
		return 0, protocol.Errorf("E_UNAUTHORIZED", "AUTH no authorizations found")
	}
	text, err := json.Marshal(map[string]any{"identity": grant.Identity, "identity_url": grant.IdentityURL, "permission_count": grant.Count})
	if err != nil {
		return 0, err
	}
	return size, c.reply(protocol.FrameResponse, string(text))
}

// currentGrant logs in again if the settings have changed or the grant is old. It returns nil if that fails.
func (c *conn) currentGrant() *access.Grant {
	c.mu.Lock()
	settings, grant, by, claim := c.server.settings.Load(), c.grant, c.grantedBy, c.claim
	c.mu.Unlock()
	if grant == nil || by != settings || (!grant.Renew.IsZero() && time.Now().After(grant.Renew)) {
		grant = c.server.login(context.Background(), settings, claim)
		c.update(func() {
			if c.claim == claim && !c.ending.Load() {
				c.setGrant(grant, settings)
			}
		})
	}
	return grant
}

func allows(grant *access.Grant, at exchange.Address) bool {
	if at.Channel == "" {
		return grant.CanPublish(at.Topic)
	}
	return grant.CanSubscribe(at.Topic, at.Channel)
}

// authorize checks a subscription to a channel, or with none named, a publish.
func (c *conn) authorize(verb string, at exchange.Address) error {
	switch grant := c.currentGrant(); {
	case grant == nil && c.claim.Secret == "":
		return protocol.Errorf("E_AUTH_FIRST", "AUTH required before %s", verb)
	case grant == nil:
		return errAuthFailed
	case !allows(grant, at):
		return protocol.Errorf("E_UNAUTHORIZED", "AUTH failed for %s on %q %q", verb, at.Topic, at.Channel)
	}
	return nil
}

// review ends a subscription that new settings do not allow. A publisher is checked at its next publish.
func (c *conn) review(settings *Settings, loginsChanged bool) {
	p := c.status()
	if p.at.Channel == "" {
		return
	}
	allowed := (p.tls != nil || !settings.requiresTLS()) && (p.tls == nil || settings.TLS.CheckPin(p.claim.Certificate) == nil)
	if allowed && loginsChanged {
		grant := c.currentGrant()
		allowed = grant != nil && allows(grant, p.at)
	}
	if !allowed {
		c.server.log.Warn("NSQ subscription ended by the new configuration", "address", c.socket.RemoteAddr(), "topic", p.at.Topic)
		c.Hangup()
	}
}
