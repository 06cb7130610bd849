package nsq

import (
	"errors"
	"io/fs"
	"time"

	"github.com/eider-mq/eider/broker/internal/nsq/exchange"
	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
	"github.com/eider-mq/eider/broker/internal/queue"
)

const (
	// maxCountedTopics bounds a connection's pub_counts in /stats.
	maxCountedTopics = 64
	// keptStaging is for how many messages a connection keeps room between reads.
	keptStaging = 4096
)

// staged is a run of publishes to one topic, whose bodies are still in the input buffer.
type staged struct {
	topic, firstVerb string
	time             int64
	commands         int
	messages         []queue.Message
}

func (c *conn) onPublish(verb string, command *protocol.Command, rest []byte, settings *Settings) (int, error) {
	s := &c.staged
	if command.Count < 1 || (verb == "DPUB" && command.Count < 2) {
		return 0, invalid("%s insufficient number of parameters", verb)
	}
	if string(command.Args[0]) != s.topic || s.commands == 0 {
		if err := c.beginRun(verb, command.Args[0]); err != nil {
			return 0, err
		}
	}
	var due int64
	if verb == "DPUB" {
		delay, ok := protocol.ParseNumber(command.Args[1])
		if !ok {
			return 0, invalid("DPUB could not parse timeout %s", command.Args[1])
		}
		if limit := settings.MaxDelay.Milliseconds(); int64(delay) > limit {
			return 0, invalid("DPUB timeout %d out of range 0-%d", delay, limit)
		}
		due = exchange.DueIn(time.Duration(delay) * time.Millisecond)
	}
	rule := protocol.BodyRule{Verb: verb, Noun: "message", Max: settings.MaxMessage}
	if verb == "MPUB" {
		rule.Noun, rule.Max = "body", settings.MaxBody
	}
	body, size, err := rule.Parse(rest)
	if body == nil {
		return size, err
	}
	bodies := [][]byte{body}
	if verb == "MPUB" {
		if bodies, err = protocol.SplitBatch(body, settings.MaxMessage, settings.MaxBody); err != nil {
			return 0, err
		}
	}
	for _, body := range bodies {
		s.messages = append(s.messages, queue.Message{Time: s.time, Due: due, Body: body})
	}
	s.commands++
	return size, nil
}

// beginRun checks the login before the body is read, so that a stranger cannot make us hold a large one.
func (c *conn) beginRun(verb string, topic []byte) error {
	if err := c.store(); err != nil {
		return err
	}
	s := &c.staged
	if string(topic) != s.topic {
		s.topic = string(topic)
	}
	if !protocol.ValidName(s.topic) {
		if verb == "MPUB" {
			verb = "E_BAD_TOPIC MPUB" // nsqd says the code twice
		}
		return protocol.Errorf("E_BAD_TOPIC", "%s topic name %q is not valid", verb, s.topic)
	}
	s.firstVerb, s.time = verb, time.Now().UnixNano()
	return c.authorize(verb, exchange.Address{Topic: s.topic})
}

// store stores the staged messages, and queues an OK for each of their commands.
func (c *conn) store() error {
	s := &c.staged
	if s.commands == 0 {
		return nil
	}
	commands, count := s.commands, len(s.messages)
	err := c.server.exchange.Publish(s.topic, s.messages)
	clear(s.messages)
	if s.commands, s.messages = 0, s.messages[:0]; count > keptStaging {
		s.messages = nil
	}
	if err != nil {
		return protocol.Errorf("E_"+s.firstVerb+"_FAILED", "%s failed %s", s.firstVerb, describe(err))
	}
	for range commands {
		c.replies = protocol.AppendFrame(c.replies, protocol.FrameResponse, "OK")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.published == nil {
		c.published = map[string]uint64{}
	}
	if _, counted := c.published[s.topic]; counted || len(c.published) < maxCountedTopics {
		c.published[s.topic] += uint64(count)
	}
	return nil
}

// describe returns the text of an error for a client, which has no use for our paths.
func describe(err error) string {
	if file, ok := errors.AsType[*fs.PathError](err); ok {
		err = file.Err
	}
	return err.Error()
}
