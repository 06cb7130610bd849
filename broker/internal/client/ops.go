package client

import (
	"encoding/json"
	"fmt"

	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/subject"
	"github.com/eider-mq/eider/internal/wire"
)

// asyncInfoProtocol is the protocol level from which a client takes INFO at any time.
const asyncInfoProtocol = 1

// Process implements hub.Processor.
func (c *conn) Process(b *hub.Batch, data []byte) (consumed, need int, err error) {
	c.keepAlive.active.Store(true)
	limits := &c.server.settings.Input
	var op wire.Op
	for err == nil {
		rest := data[consumed:]
		if need, err = limits.ParseClient(rest, &op); err != nil || need > len(rest) {
			break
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

func (c *conn) onPub(b *hub.Batch, op *wire.Op) error {
	if op.WithHeaders && !c.options.Headers {
		return errHeadersUnsaid
	}
	if c.options.Pedantic && !subject.ValidLiteral(op.Subject) {
		c.member.Reply(b, invalidPublishLine)
	}
	c.acknowledge(b)
	if !c.member.Publish(b, &op.Message) && len(op.Reply) > 0 && c.options.NoResponders {
		c.member.AnswerNoResponders(b, &op.Message)
	}
	return nil
}

func (c *conn) onControl(b *hub.Batch, op *wire.Op) error {
	switch op.Kind {
	case wire.Sub:
		if c.member.Subscribe(b, string(op.Subject), string(op.Queue), string(op.SID)) != nil {
			c.member.Reply(b, invalidSubjectLine)
		} else {
			c.acknowledge(b)
		}
	case wire.Unsub:
		c.member.Unsubscribe(b, op.SID, op.Count)
		c.acknowledge(b)
	case wire.Ping:
		return c.onPing(b)
	case wire.Pong:
		c.keepAlive.unanswered.Store(0)
	case wire.Connect:
		return c.onConnect(b, op.Text)
	case wire.Err:
		return errFromClient
	default:
	}
	return nil
}

func (c *conn) onConnect(b *hub.Batch, text []byte) error {
	options := c.options
	if err := json.Unmarshal(text, &options); err != nil {
		return fmt.Errorf("%w: %w", errBadConnect, err)
	}
	c.options = options
	switch {
	case options.Protocol < 0 || options.Protocol > asyncInfoProtocol:
		return errProtocolLevel
	case options.NoResponders && !options.Headers:
		return errNeedsHeaders
	}
	b.Commit()
	if c.connected {
		c.member.UnsubscribeAll(b)
	}
	c.connected = true
	c.member.Configure(options.Echo, options.Headers)
	c.acknowledge(b)
	return nil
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
	return errFreshStack
}

func (c *conn) acknowledge(b *hub.Batch) {
	if c.options.Verbose {
		c.member.Reply(b, wire.OKLine)
	}
}
