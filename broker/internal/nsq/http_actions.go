package nsq

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/eider-mq/eider/broker/internal/nsq/exchange"
	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
	"github.com/eider-mq/eider/broker/internal/queue"
)

var (
	errNoTopicArgument = fail(http.StatusBadRequest, "MISSING_ARG_TOPIC")
	errMessageTooBig   = fail(http.StatusRequestEntityTooLarge, "MSG_TOO_BIG")
)

// publishable returns the topic and the body of a request to publish.
func (r *request) publishable(limit int, tooBig *failure) (topic string, body []byte, f *failure) {
	switch topic = r.query.Get("topic"); {
	case r.ContentLength > int64(limit):
		return "", nil, tooBig
	case !r.query.Has("topic"):
		return "", nil, errNoTopicArgument
	case !protocol.ValidName(topic):
		return "", nil, fail(http.StatusBadRequest, "INVALID_TOPIC")
	case !r.grant.CanPublish(topic):
		return "", nil, errForbidden
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, int64(limit)+1))
	switch {
	case err != nil:
		return "", nil, fail(http.StatusBadRequest, "INVALID_REQUEST")
	case len(body) > limit:
		return "", nil, tooBig
	}
	return topic, body, nil
}

func (s *Server) postMessage(r *request) any {
	topic, body, f := r.publishable(r.settings.MaxMessage, errMessageTooBig)
	if f != nil {
		return f
	}
	if len(body) == 0 {
		return fail(http.StatusBadRequest, "MSG_EMPTY")
	}
	delay, err := strconv.ParseInt(r.query.Get("defer"), 10, 64)
	if r.query.Has("defer") && (err != nil || delay < 0 || delay > r.settings.MaxDelay.Milliseconds()) {
		return fail(http.StatusBadRequest, "INVALID_DEFER")
	}
	return s.publish(topic, [][]byte{body}, time.Duration(delay)*time.Millisecond)
}

func (s *Server) postBatch(r *request) any {
	topic, body, f := r.publishable(r.settings.MaxBody, fail(http.StatusRequestEntityTooLarge, "BODY_TOO_BIG"))
	if f != nil {
		return f
	}
	if r.flag("binary", false) {
		bodies, err := protocol.SplitBatch(body, r.settings.MaxMessage, r.settings.MaxBody)
		if refusal, ok := errors.AsType[*protocol.Error](err); ok {
			return fail(http.StatusRequestEntityTooLarge, strings.TrimPrefix(refusal.Code, "E_"))
		}
		return s.publish(topic, bodies, 0)
	}
	var bodies [][]byte
	for line := range bytes.SplitSeq(body, []byte{'\n'}) {
		if len(line) > r.settings.MaxMessage {
			return errMessageTooBig
		}
		if len(line) > 0 {
			bodies = append(bodies, line)
		}
		if len(bodies) > protocol.MaxBatchCount(r.settings.MaxBody) {
			return fail(http.StatusRequestEntityTooLarge, "BODY_TOO_BIG")
		}
	}
	return s.publish(topic, bodies, 0)
}

// flag reads an argument that is on unless it says false or 0.
func (r *request) flag(name string, absent bool) bool {
	if !r.query.Has(name) {
		return absent
	}
	return r.query.Get(name) != "false" && r.query.Get(name) != "0"
}

func (s *Server) publish(topic string, bodies [][]byte, delay time.Duration) any {
	messages, now, due := make([]queue.Message, len(bodies)), time.Now().UnixNano(), exchange.DueIn(delay)
	for i, body := range bodies {
		messages[i] = queue.Message{Time: now, Due: due, Body: body}
	}
	if err := s.exchange.Publish(topic, messages); err != nil {
		return &failure{status: http.StatusServiceUnavailable, Message: "PUB_FAILED", Reason: describe(err)}
	}
	return "OK"
}

// target returns the topic or the channel that an action is for.
func (r *request) target(kind, action string) (at exchange.Address, f *failure) {
	at.Topic = r.query.Get("topic")
	if kind == "channel" {
		at.Channel = r.query.Get("channel")
	}
	switch {
	case !r.query.Has("topic"):
		f = errNoTopicArgument
	case kind == "topic" && (action == "create" || action == "empty") && !protocol.ValidName(at.Topic):
		f = fail(http.StatusBadRequest, "INVALID_TOPIC")
	case kind == "channel" && !protocol.ValidName(at.Topic):
		f = fail(http.StatusBadRequest, "INVALID_ARG_TOPIC")
	case kind == "channel" && !r.query.Has("channel"):
		f = fail(http.StatusBadRequest, "MISSING_ARG_CHANNEL")
	case kind == "channel" && !protocol.ValidName(at.Channel):
		f = fail(http.StatusBadRequest, "INVALID_ARG_CHANNEL")
	case !r.grant.CanManage(at.Topic, at.Channel):
		f = errForbidden
	}
	return at, f
}

func (s *Server) postAction(r *request, kind, action string) any {
	at, f := r.target(kind, action)
	if f != nil {
		return f
	}
	var err error
	switch x := s.exchange; action {
	case "create":
		if kind == "channel" {
			err = x.Find(exchange.Address{Topic: at.Topic})
		}
		if err == nil {
			err = x.Create(at)
		}
	case "delete":
		for _, channel := range x.Channels(at.Topic) {
			if kind == "topic" && !r.grant.CanManage(at.Topic, channel) {
				return errForbidden
			}
		}
		err = x.Delete(at)
	case "empty":
		err = x.Empty(at)
	default:
		err = x.SetPaused(at, action == "pause")
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, exchange.ErrNoTopic):
		return fail(http.StatusNotFound, "TOPIC_NOT_FOUND")
	case errors.Is(err, exchange.ErrNoChannel):
		return fail(http.StatusNotFound, "CHANNEL_NOT_FOUND")
	case errors.Is(err, exchange.ErrGuarded):
		return &failure{status: http.StatusConflict, Message: "TOMBSTONE_UNSUPPORTED", Reason: err.Error()}
	default:
		return &failure{status: http.StatusInternalServerError, Message: "INTERNAL_ERROR", Reason: describe(err)}
	}
}

func (s *Server) postTombstone(r *request) any {
	at, f := r.target("topic", "tombstone")
	if f != nil {
		return f
	}
	s.exchange.Guard(at.Topic)
	return &failure{status: http.StatusBadRequest, Message: "TOMBSTONE_UNSUPPORTED", Reason: exchange.ErrGuarded.Error()}
}
