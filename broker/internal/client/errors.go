package client

import (
	"errors"

	"github.com/eider-mq/eider/internal/outbox"
	"github.com/eider-mq/eider/internal/wire"
)

// refusal ends a connection, with its text in an -ERR. Client libraries match
// these texts, so they are nats-server's to the letter.
type refusal string

func (r refusal) Error() string { return string(r) }

const (
	errMaxConnections refusal = "maximum connections exceeded"
	errStale          refusal = "Stale Connection"
	errProtocolLevel  refusal = "invalid client protocol"
	errNeedsHeaders   refusal = "no responders requires headers support"
)

// Errors that leave the connection open.
var (
	invalidSubjectLine = wire.ErrLine("Invalid Subject")
	invalidPublishLine = wire.ErrLine("Invalid Publish Subject")
)

// Reasons for closing that the client is not told.
var (
	errShutdown      = errors.New("broker shutting down")
	errBadConnect    = errors.New("malformed CONNECT")
	errHeadersUnsaid = errors.New("HPUB from a client that did not ask for headers")
	errFromClient    = errors.New("the client sent -ERR")
)

// blame returns the -ERR text for a reason to close, if it has one, and whether
// the client did something that its owner should hear of.
func blame(reason error) (text string, atFault bool) {
	var refused refusal
	switch {
	case errors.As(reason, &refused):
		return string(refused), true
	case errors.Is(reason, wire.ErrUnknownOp):
		return "Unknown Protocol Operation", true
	case errors.Is(reason, wire.ErrControlLine):
		return "maximum control line exceeded", true
	case errors.Is(reason, wire.ErrMaxPayload):
		return "Maximum Payload Violation", true
	}
	for _, fault := range []error{wire.ErrArguments, outbox.ErrSlowConsumer, errBadConnect, errHeadersUnsaid, errFromClient} {
		if errors.Is(reason, fault) {
			return "", true
		}
	}
	return "", false
}
