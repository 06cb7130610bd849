// Package wire parses and formats the NATS client and route protocols. It does
// no I/O, and what it parses points into the caller's buffer.
package wire

import "errors"

// Kind names a protocol operation.
type Kind uint8

// The operations. Pub stands for every verb that carries a message.
const (
	Pub Kind = iota + 1
	Sub
	Unsub
	Connect
	Info
	Ping
	Pong
	OK
	Err
	Extension
)

// Fixed lines.
const (
	PingLine = "PING\r\n"
	PongLine = "PONG\r\n"
	OKLine   = "+OK\r\n"
	crlf     = "\r\n"
)

// Parse errors. Each ends the connection.
var (
	ErrUnknownOp   = errors.New("unknown protocol operation")
	ErrControlLine = errors.New("maximum control line exceeded")
	ErrMaxPayload  = errors.New("maximum payload exceeded")
	ErrArguments   = errors.New("malformed arguments")
)

// Subscription is what a client's SUB asks for.
type Subscription struct {
	SID, Filter, Queue string
}

// Message is a published message.
type Message struct {
	Subject []byte
	Reply   []byte
	// Body is the header block, HeaderLen bytes long, followed by the payload.
	Body      []byte
	HeaderLen int

	// tail is the frame from the end of the subject to the end, if it arrived
	// spelled as we would send it. Every outgoing frame ends the same way, so
	// it is copied in one piece.
	tail []byte
}

// Set makes m a copy of from. Assigning the struct is slower: it reads the
// fields in wider pieces than the parser has just written, which stalls the processor.
func (m *Message) Set(from *Message) {
	m.Subject, m.Reply, m.Body = from.Subject, from.Reply, from.Body
	m.HeaderLen, m.tail = from.HeaderLen, from.tail
}

// Op is one parsed operation. Only the fields named for its Kind are meaningful.
type Op struct {
	Kind Kind

	// Message is set by Pub. Sub, and Unsub on a route, set its Subject.
	Message
	// WithHeaders is set by Pub if the verb was one that declares a header size.
	WithHeaders bool

	// SID is set by Sub and Unsub from a client.
	SID []byte
	// Queue is set by Sub, and by Unsub on a route. Pub on a route sets it to
	// the blank-separated names of the groups to deliver to.
	Queue []byte
	// Count is the message limit of a client's Unsub, or the weight of a route's Sub.
	// Pub on a route sets it to the number of routes that the message has crossed before this one.
	Count int

	// Account is set by Pub, Sub and Unsub on a route.
	Account []byte
	// Origin is set by Sub and Unsub on a route, for interest from a leaf node.
	Origin []byte

	// Text is the JSON of Connect and Info, the text of Err, or the kind of an Extension, which also has a Body.
	Text []byte
}

// Limits bounds what a parser accepts.
type Limits struct {
	// ControlLine limits the text that follows a verb.
	ControlLine int
	// Payload limits headers and payload together.
	Payload int
}
