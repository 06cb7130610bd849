package nsq

import (
	"bytes"
	"context"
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
	errMessageTooBig = fail(http.StatusRequestEntityTooLarge, "MSG_TOO_BIG")
	errUnreadable    = fail(http.StatusBadRequest, "INVALID_REQUEST")
	errNoRoom        = &failure{status: http.StatusServiceUnavailable, Message: "PUB_FAILED", Reason: "too many large publishes are under way"}
)

// awaitRoom leaves the request half of its time for the rest of its work.
func (s *Server) awaitRoom(in *share, amount int) bool {
	ctx, cancel := context.WithTimeout(s.ctx, requestTime/2)
	defer cancel()
	return in.await(ctx, amount) == nil
}

// readBody returns the body, or more than limit bytes of one that is too long.
func (s *Server) readBody(r *request, limit int) ([]byte, *failure) {
	start, err := io.ReadAll(io.LimitReader(r.Body, int64(min(limit, busyBuffer))+1))
	switch {
	case err != nil:
		return nil, errUnreadable
	case len(start) <= busyBuffer:
		return start, nil
	}
	size := limit + 1
	if r.ContentLength >= 0 {
		size = int(r.ContentLength)
	}
	if !s.awaitRoom(&r.bodyShare, size) {
		return nil, errNoRoom
	}
	// With MinRead to spare, the buffer never grows.
	body := bytes.NewBuffer(append(make([]byte, 0, size+bytes.MinRead), start...))
	rest := &steadyBody{r, s.intake.bodyPause, time.Now().Add(s.intake.bodyTime)}
	if _, err := body.ReadFrom(io.LimitReader(rest, int64(size-len(start)))); err != nil {
		return nil, errUnreadable
	}
	return body.Bytes(), nil
}

// steadyBody reads a body that may neither pause for long nor go on past an end.
type steadyBody struct {
	of    *request
	pause time.Duration
	end   time.Time
}

func (b *steadyBody) Read(into []byte) (int, error) {
	if err := b.of.control.SetReadDeadline(time.Now().Add(min(b.pause, time.Until(b.end)))); err != nil {
		return 0, err
	}
	return b.of.Body.Read(into)
}

// publishable returns the topic and the body of a request to publish.
func (s *Server) publishable(r *request, limit int, tooBig *failure) (topic string, body []byte, f *failure) {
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
	if body, f = s.readBody(r, limit); len(body) > limit {
		return "", nil, tooBig
	}
	return topic, body, f
}

func (s *Server) postMessage(r *request) any {
	topic, body, f := s.publishable(r, r.settings.MaxMessage, errMessageTooBig)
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
	topic, body, f := s.publishable(r, r.settings.MaxBody, fail(http.StatusRequestEntityTooLarge, "BODY_TOO_BIG"))
	if f != nil {
		return f
	}
	binary, count := r.flag("binary", false), batchCount(body)
	if !binary {
		count = bytes.Count(body, []byte{'\n'}) + 1
	}
	if count > freeMessages && !s.awaitRoom(&r.messageShare, count) {
		return errNoRoom
	}
	if binary {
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
