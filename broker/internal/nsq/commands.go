package nsq

import (
	"time"

	"github.com/eider-mq/eider/broker/internal/nsq/exchange"
	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
)

func invalid(format string, args ...any) error { return protocol.Errorf("E_INVALID", format, args...) }

func wrongState(verb string) error { return invalid("cannot %s in current state", verb) }

// execute runs a command, and returns the size of its body. If that exceeds
// rest it has done nothing, and is called again when there is more.
func (c *conn) execute(command *protocol.Command, rest []byte) (size int, err error) {
	settings := c.server.settings.Load()
	if c.tls == nil && settings.requiresTLS() && string(command.Verb) != "IDENTIFY" {
		return 0, invalid("cannot %s in current state (TLS required)", command.Verb)
	}
	switch string(command.Verb) {
	case "PUB":
		return c.admitPublish("PUB", command, rest, settings)
	case "MPUB":
		return c.admitPublish("MPUB", command, rest, settings)
	case "DPUB":
		return c.admitPublish("DPUB", command, rest, settings)
	case "FIN":
		return 0, c.onSettle("FIN", command, settings)
	case "REQ":
		return 0, c.onSettle("REQ", command, settings)
	case "TOUCH":
		return 0, c.onSettle("TOUCH", command, settings)
	case "RDY":
		return 0, c.onReady(command, settings)
	case "NOP":
		return 0, nil
	case "IDENTIFY":
		return c.onIdentify(rest, settings)
	case "AUTH":
		return c.onAuth(command, rest, settings)
	case "SUB":
		return 0, c.onSubscribe(command, settings)
	case "CLS":
		return 0, c.onClose()
	default:
		return 0, invalid("invalid command %s", command.Verb)
	}
}

// admitPublish is onPublish, once there is room for the messages.
func (c *conn) admitPublish(verb string, command *protocol.Command, rest []byte, settings *Settings) (int, error) {
	count := 1
	if verb == "MPUB" {
		body, _, _ := protocol.BodyRule{Max: settings.MaxBody}.Parse(rest) // onPublish tells what is wrong with it
		count = batchCount(body)
	}
	if err := c.roomForMessages(count); err != nil {
		return 0, err
	}
	return c.onPublish(verb, command, rest, settings)
}

func (c *conn) onSubscribe(command *protocol.Command, settings *Settings) error {
	at := exchange.Address{Topic: string(command.Args[0]), Channel: string(command.Args[1])}
	switch {
	case c.state != stateNew:
		return wrongState("SUB")
	case c.heartbeat.Load() == 0:
		return invalid("cannot SUB with heartbeats disabled")
	case command.Count < 2:
		return invalid("SUB insufficient number of parameters")
	case !protocol.ValidName(at.Topic):
		return protocol.Errorf("E_BAD_TOPIC", "SUB topic name %q is not valid", at.Topic)
	case !protocol.ValidName(at.Channel):
		return protocol.Errorf("E_BAD_CHANNEL", "SUB channel name %q is not valid", at.Channel)
	}
	// Set first, so that a reload which comes during the check reviews the subscription too.
	c.update(func() { c.at = at })
	if err := c.authorize("SUB", at); err != nil {
		return err
	}
	if err := c.store(); err != nil {
		return err
	}
	terms := exchange.Terms{Timeout: c.timeout, MaxTimeout: settings.MaxMsgTimeout, SampleRate: int(c.identify.SampleRate)}
	terms.Unbuffered = c.identify.OutputBufferSize == -1
	consumer, err := c.server.exchange.Subscribe(at, terms, c)
	if err != nil {
		return protocol.Errorf("E_SUB_FAILED", "SUB failed %s", describe(err))
	}
	c.update(func() { c.state, c.consumer = stateSubscribed, consumer })
	if err := c.reply(protocol.FrameResponse, "OK"); err != nil {
		return err
	}
	return c.flush() // before a RDY in the same read lets a message out
}

func (c *conn) onReady(command *protocol.Command, settings *Settings) error {
	count, ok := 1, true
	if command.Count > 0 {
		count, ok = protocol.ParseNumber(command.Args[0])
	}
	switch {
	case c.state == stateClosing:
	case c.state != stateSubscribed:
		return wrongState("RDY")
	case !ok:
		return invalid("RDY could not parse count %s", command.Args[0])
	case count > settings.MaxReady:
		return invalid("RDY count %d out of range 0-%d", count, settings.MaxReady)
	default:
		c.consumer.SetReady(count)
	}
	return nil
}

func (c *conn) onSettle(verb string, command *protocol.Command, settings *Settings) error {
	switch {
	case c.state == stateNew:
		return wrongState(verb)
	case command.Count < 1 || (verb == "REQ" && command.Count < 2):
		return invalid("%s insufficient number of params", verb)
	case len(command.Args[0]) != protocol.IDLength:
		return invalid("invalid message ID")
	}
	delay, ok := protocol.ParseNumber(command.Args[1])
	if verb == "REQ" && !ok {
		return invalid("REQ could not parse timeout %s", command.Args[1])
	}
	var err error
	switch id, ok := protocol.ParseID(command.Args[0]); {
	case !ok:
		err = exchange.ErrNotInFlight
	case verb == "FIN":
		err = c.consumer.Finish(id)
	case verb == "REQ":
		err = c.consumer.Requeue(id, min(time.Duration(delay)*time.Millisecond, settings.MaxDelay))
	default:
		err = c.consumer.Touch(id)
	}
	if err != nil {
		// These are the only errors that leave the connection open.
		return c.reply(protocol.FrameError, protocol.Errorf("E_"+verb+"_FAILED", "%s %s failed %v", verb, command.Args[0], err).Error())
	}
	return nil
}

func (c *conn) onClose() error {
	if c.state != stateSubscribed {
		return wrongState("CLS")
	}
	c.consumer.SetReady(0)
	c.update(func() { c.state = stateClosing })
	return c.reply(protocol.FrameResponse, "CLOSE_WAIT")
}
