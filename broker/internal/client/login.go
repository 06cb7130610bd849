package client

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/eider-mq/eider/broker/internal/auth"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/move"
	"github.com/eider-mq/eider/internal/wire"
)

const (
	defaultLoginTime = 2 * time.Second
	// longestLogin bounds the wait for a turn at bcrypt.
	longestLogin = time.Minute
	// A client that reconnects sends all that it has saved up in one WebSocket message: 8 MiB by default.
	compressedSlack = 8 << 20
)

// grant is what a login allows under one set of settings. It never changes.
type grant struct {
	settings    *Settings
	identity    *auth.Identity
	input       wire.Limits
	credentials *auth.Credentials // kept for the next reload
	profile     move.Profile
}

// LoginTime returns how long a client has to send its CONNECT.
func (l *Listener) LoginTime(greeting auth.Greeting) time.Duration {
	if l.TLS != nil {
		return cmp.Or(greeting.Timeout, l.TLS.Timeout+time.Second)
	}
	return cmp.Or(greeting.Timeout, defaultLoginTime)
}

func (c *conn) awaitLogin(limit time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.setDeadline(time.Now().Add(limit), errLoginTimeout)
}

// onConnect takes the options. A field that is left out keeps its value.
func (c *conn) onConnect(text []byte) error {
	options := c.options
	if err := json.Unmarshal(text, &options); err != nil {
		return fmt.Errorf("%w CONNECT: %s", errMalformed, describeJSONError(err))
	}
	c.options, c.connected = options, true
	return toLogin
}

// describeJSONError leaves out the text around the fault, which may be a secret.
func describeJSONError(err error) string {
	if wrongType, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return "wrong type for " + wrongType.Field
	}
	return "not JSON"
}

// login admits the client with the options that it has given so far.
func (c *conn) login() error {
	err := c.admit()
	// A reload does not wait for a login, so one that it overtook is checked here.
	if err == nil && c.grant.Load().settings != c.server.settings.Load() {
		c.review()
	}
	return err
}

func (c *conn) admit() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.departure.Load() != nil {
		return errLateLogin // its ticket would stand for two logins
	}
	c.setDeadline(time.Time{}, nil) // the wait for bcrypt is not the client's fault
	o, credentials := &c.options, c.credentials
	credentials.User, credentials.Password = cmp.Or(o.User, credentials.User), cmp.Or(o.Password, credentials.Password)
	credentials.Token, credentials.JWT = cmp.Or(o.Token, credentials.Token), cmp.Or(o.JWT, credentials.JWT)
	credentials.NKey, credentials.Signature = o.NKey, o.Signature

	settings := c.server.settings.Load()
	ctx, cancel := context.WithTimeout(c.server.ctx, longestLogin)
	defer cancel()
	identity, err := settings.Authority.Login(auth.Abandonable(ctx, c.socket.HasHungUp), &credentials)
	o.Headers, c.loggedIn = o.Headers && settings.Headers, time.Now()
	switch {
	case err != nil && ctx.Err() != nil:
		return errLoginTimeout
	case err != nil:
		return fmt.Errorf("%w: %w", errAuthorization, err)
	case o.Account != "" || o.NewAccount:
		return fmt.Errorf("%w: a client cannot choose its account", errAuthorization)
	case !c.server.enrol(c, identity.Account, identity.Limits.Connections):
		return errAccountConnections
	case o.Protocol < 0 || o.Protocol > asyncInfoProtocol:
		return errProtocolLevel
	case o.NoResponders && !o.Headers:
		return errNeedsHeaders
	}

	h := c.server.config.Hub
	h.Do(func(b *hub.Batch) {
		c.member.Join(b, h.Account(identity.Account), o.Echo, o.Headers)
		err = c.apply(b, &grant{
			settings: settings, identity: identity, credentials: &credentials,
			profile: move.Profile{Account: identity.Account, User: identity.User, Name: o.Name, Lang: o.Lang, Version: o.Version},
		})
		if c.connected {
			c.acknowledge(b)
		}
	})
	if c.connected && err == nil {
		c.server.config.Observer.Connected(new(c.status()))
	}
	if c.phase == stranger {
		c.phase = lobby
		c.in.Trust()
		c.startKeepAlive(settings.PingInterval)
	}
	return err
}

// apply puts a grant in force. The caller holds the lock.
func (c *conn) apply(b *hub.Batch, g *grant) error {
	g.input = g.settings.Input
	g.input.Payload = min(g.input.Payload, g.identity.Limits.Payload)
	c.grant.Store(g)
	c.setDeadline(g.identity.Expires, refusalFor(g.identity.Expiry))
	if c.webSocket != nil {
		c.webSocket.AllowCompressed(g.input.Payload + compressedSlack)
	}

	limit := min(g.settings.MaxSubscriptions, g.identity.Limits.Subscriptions)
	ended, left := c.member.Restrict(b, g.identity.Rules, limit)
	for _, s := range ended {
		c.member.Reply(b, wire.ErrLine(fmt.Sprintf("%s (sid %q)", subscriptionViolation(s.Filter, s.Queue), s.SID)))
		c.server.config.Log.Warn("Subscription ended by new permissions", "cid", c.id, "user", g.identity.User, "subject", s.Filter)
	}
	if left > limit {
		return errMaxSubscriptions
	}
	return nil
}

// review logs the client in again under new settings, and closes it if that fails. It is for any goroutine.
func (c *conn) review() {
	if c.grant.Load() == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	old, settings := c.grant.Load(), c.server.settings.Load()
	if c.closed {
		return
	}
	identity, err := settings.Authority.Login(c.server.ctx, old.credentials)
	if err == nil {
		err = settings.Listeners[c.transport].TLS.CheckPin(old.credentials.Certificate)
	}
	switch {
	case errors.Is(err, auth.ErrUnknownUser):
		err = errUserGone
	case err != nil:
		err = refusalFor(err)
	case identity.Account != old.identity.Account:
		err = errUserGone
	case !c.server.enrol(c, identity.Account, identity.Limits.Connections):
		err = errAccountConnections
	default:
		next := *old
		next.settings, next.identity = settings, identity
		c.server.config.Hub.Do(func(b *hub.Batch) { err = c.apply(b, &next) })
	}
	if err != nil {
		c.socket.Stop(err)
	}
}

// refusalFor returns what a connected client is told when its login ends for a reason.
func refusalFor(reason error) error {
	switch {
	case reason == nil:
		return nil
	case errors.Is(reason, auth.ErrUserExpired):
		return errUserExpired
	case errors.Is(reason, auth.ErrAccountExpired):
		return errAccountExpired
	case errors.Is(reason, auth.ErrRevoked):
		return errUserRevoked
	}
	return fmt.Errorf("%w: %w", errAuthorization, reason)
}
