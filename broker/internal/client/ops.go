package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"github.com/eider-mq/eider/broker/internal/logging"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/subject"
	"github.com/eider-mq/eider/internal/wire"
)

// Names that nats-server keeps for itself. A mixed cluster would act on them.
const (
	gatewayPrefix = "_GR_."
	raftPrefix    = "$NRG."
	ackPrefix     = "$JS.ACK"
	systemQueue   = "_sys_"
)

// loggedViolations is how many of one connection's are logged as warnings.
const loggedViolations = 10

// Process implements hub.Processor.
func (c *conn) Process(b *hub.Batch, data []byte) (consumed, need int, err error) {
	if c.phase == stranger {
		return c.processStranger(data)
	}
	c.keepAlive.active.Store(true)
	g := c.grant.Load()
	careful := c.phase != settled || g.settings.Trace
	var op wire.Op
	for err == nil {
		rest := data[consumed:]
		if need, err = g.input.ParseClient(rest, &op); err != nil || need > len(rest) {
			break
		}
		if careful {
			if err = c.screen(&op, g.settings); err != nil {
				break
			}
		}
		consumed += need
		if op.Kind == wire.Pub {
			err = c.onPub(b, &op)
		} else {
			err = c.onControl(b, &op)
		}
	}
	return consumed, need, err
}

// processStranger takes nothing but a CONNECT, so that a stranger holds no more than one control line.
func (c *conn) processStranger(data []byte) (consumed, need int, err error) {
	settings := c.server.settings.Load()
	if data[0] != 'C' && data[0] != 'c' {
		if settings.Authority.Greeting(c.transport == WebSocket).Optional {
			return 0, 0, toLogin
		}
		return 0, 0, fmt.Errorf("%w: no CONNECT", errAuthorization)
	}
	var op wire.Op
	if need, err = settings.Input.ParseClient(data, &op); err != nil || need > len(data) {
		return 0, need, err
	}
	return need, 0, c.onConnect(op.Text)
}

// screen returns a detour if op has to wait for one. Otherwise it traces op.
func (c *conn) screen(op *wire.Op, settings *Settings) error {
	handshake := op.Kind == wire.Connect || op.Kind == wire.Pong || (op.Kind == wire.Ping && !c.greeted)
	switch {
	case c.phase == lobby && !handshake:
		return toEnter
	case c.phase == landing && op.Kind != wire.Sub && op.Kind != wire.Unsub:
		return toLand
	case c.phase == landing:
		c.arrival.extend(c.socket)
	}
	if settings.Trace {
		c.trace(op, settings.TraceLimit)
	}
	return nil
}

func (c *conn) trace(op *wire.Op, limit int) {
	switch op.Kind {
	case wire.Pub:
		c.log(logging.LevelTrace, "PUB", "subject", string(op.Subject), "reply", string(op.Reply),
			"size", len(op.Body), "body", string(op.Body[:min(len(op.Body), limit)]))
	case wire.Sub:
		c.log(logging.LevelTrace, "SUB", "subject", string(op.Subject), "queue", string(op.Queue), "sid", string(op.SID))
	case wire.Unsub:
		c.log(logging.LevelTrace, "UNSUB", "sid", string(op.SID), "max", op.Count)
	default: // a CONNECT has secrets, and the rest say nothing
	}
}

func (c *conn) onPub(b *hub.Batch, op *wire.Op) error {
	if op.WithHeaders && !c.options.Headers {
		return errHeadersUnsaid
	}
	if c.options.Pedantic && !subject.ValidLiteral(op.Subject) {
		c.member.Reply(b, invalidPublishLine)
	}
	kept := c.member.Map(b, &op.Message)
	switch {
	case kept && (c.isReserved(op.Subject) || !c.member.MayPublish(op.Subject)):
		c.violate(b, fmt.Sprintf("Permissions Violation for Publish to %q", string(op.Subject)))
	case len(op.Reply) > 0 && isReservedReply(op.Reply):
		c.violate(b, fmt.Sprintf("Permissions Violation for Publish with Reply of %q", string(op.Reply)))
	default:
		c.acknowledge(b)
		if delivered := kept && c.member.Publish(b, &op.Message); !delivered && len(op.Reply) > 0 && c.options.NoResponders {
			c.member.AnswerNoResponders(b, &op.Message)
		}
	}
	return nil
}

func hasPrefix(name []byte, prefix string) bool {
	return len(name) >= len(prefix) && string(name[:len(prefix)]) == prefix
}

func (c *conn) isReserved(name []byte) bool {
	return hasPrefix(name, gatewayPrefix) || (hasPrefix(name, raftPrefix) && !c.grant.Load().identity.System)
}

func isReservedReply(reply []byte) bool {
	return hasPrefix(reply, hub.ReplyPrefix) || hasPrefix(reply, gatewayPrefix) || hasPrefix(reply, ackPrefix)
}

func (c *conn) onControl(b *hub.Batch, op *wire.Op) error {
	switch op.Kind {
	case wire.Sub:
		c.onSub(b, wire.Subscription{SID: string(op.SID), Filter: string(op.Subject), Queue: string(op.Queue)})
	case wire.Unsub:
		c.member.Unsubscribe(b, op.SID, op.Count)
		c.acknowledge(b)
	case wire.Ping:
		return c.onPing(b)
	case wire.Pong:
		c.onPong()
	case wire.Connect:
		return c.onConnect(op.Text)
	case wire.Info:
		if json.Unmarshal(op.Text, new(wire.ClientInfo)) != nil {
			return fmt.Errorf("%w INFO", errMalformed)
		}
	case wire.Err:
		return errFromClient
	default:
	}
	return nil
}

func (c *conn) onSub(b *hub.Batch, s wire.Subscription) {
	if strings.Count(s.Filter, ".") >= c.grant.Load().settings.MaxSubjectTokens {
		c.violate(b, subscriptionViolation(s.Filter, "")+", too many tokens")
		return
	}
	err := hub.ErrDenied
	if s.Queue != systemQueue {
		err = c.member.Subscribe(b, s)
	}
	switch {
	case err == nil:
		c.acknowledge(b)
	case errors.Is(err, hub.ErrDenied):
		c.violate(b, subscriptionViolation(s.Filter, s.Queue))
	case errors.Is(err, hub.ErrTooManySubscriptions):
		c.violate(b, string(errMaxSubscriptions))
	default:
		c.member.Reply(b, invalidSubjectLine)
	}
}

func subscriptionViolation(filter, queue string) string {
	text := fmt.Sprintf("Permissions Violation for Subscription to %q", filter)
	if queue != "" {
		text += fmt.Sprintf(" using queue %q", queue)
	}
	return text
}

// violate refuses one operation, and leaves the connection open.
func (c *conn) violate(b *hub.Batch, text string) {
	c.member.Reply(b, wire.ErrLine(text))
	level := slog.LevelDebug
	if c.violations < loggedViolations {
		c.violations++
		level = slog.LevelWarn
	}
	c.log(level, "Operation refused", "user", c.Profile().User, "reason", text)
}

func (c *conn) onPing(b *hub.Batch) error {
	c.member.Settle(b)
	c.member.Reply(b, wire.PongLine)
	if !c.connected || c.greeted {
		return nil
	}
	// Clients take nothing but PONG as the answer to their handshake, so INFO waits until now.
	c.greeted = true
	if c.options.Protocol >= asyncInfoProtocol {
		c.server.startUpdates(c, b)
	}
	return toFreshStack
}

func (c *conn) acknowledge(b *hub.Batch) {
	if c.options.Verbose {
		c.member.Reply(b, wire.OKLine)
	}
}
