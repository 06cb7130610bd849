package nsq

import (
	"errors"
	"net/http"
	"slices"

	"github.com/eider-mq/eider/broker/internal/nsq/exchange"
	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
)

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
	// What is done to a topic is done to the messages of all its channels.
	if kind == "topic" && action != "create" &&
		slices.ContainsFunc(s.exchange.Channels(at.Topic), func(channel string) bool { return !r.grant.CanManage(at.Topic, channel) }) {
		return errForbidden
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
