package exchange

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"

	"github.com/eider-mq/eider/broker/internal/queue"
)

// Kind names the messages between exchanges, with the version of their format.
const Kind = "nsq1"

type op string

const (
	opHello   op = "hello"   // Node, IDOffset and all Entries
	opNode    op = "node"    // Node has changed
	opCatalog op = "catalog" // Entries have changed
	opHold    op = "hold"    // the sender has consumers of the Held ephemeral channels
	opEmpty   op = "empty"
	opGuard   op = "guard"
	opBorrow  op = "borrow" // up to Count messages; the reply has them, and says if there are More
	opOffer   op = "offer"  // there are messages again, since the last reply said no more
	opSettle  op = "settle" // verdicts on borrowed messages
	opAdopt   op = "adopt"  // store these messages for good
	opReply   op = "reply"
)

// message goes from one exchange to another, as a line of JSON and then its verdicts or its messages in binary.
type message struct {
	Op op `json:"op"`
	// Call, unless zero, asks for a reply with the same Call.
	Call uint64 `json:"call,omitempty"`
	Address
	Node     *Node     `json:"node,omitempty"`
	IDOffset uint64    `json:"id_offset,omitempty"`
	Entries  []entry   `json:"entries,omitempty"`
	Held     []Address `json:"held,omitempty"`
	Count    int       `json:"count,omitempty"`
	More     bool      `json:"more,omitempty"`
	Error    string    `json:"error,omitempty"`

	verdicts []queue.Verdict
	messages []queue.Message
}

const (
	verdictSize = 8 + 8 + 1
	envelope    = 8 + 8 + 8 + 2 + 4
)

var (
	order        = binary.BigEndian
	errMalformed = errors.New("malformed " + Kind + " message")
)

func (m *message) encode() []byte {
	out, _ := json.Marshal(m) // none of its types can fail
	out = append(out, '\n')
	for _, v := range m.verdicts {
		out = append(order.AppendUint64(order.AppendUint64(out, v.Seq), uint64(v.Due)), byte(v.Outcome))
	}
	for _, q := range m.messages {
		out = order.AppendUint64(order.AppendUint64(order.AppendUint64(out, q.Seq), uint64(q.Time)), uint64(q.Due))
		out = append(order.AppendUint32(order.AppendUint16(out, q.Attempts), uint32(len(q.Body))), q.Body...)
	}
	return out
}

// decode returns a message whose bodies lie in data.
func decode(data []byte) (*message, error) {
	m := &message{}
	line, rest, _ := bytes.Cut(data, []byte{'\n'})
	if json.Unmarshal(line, m) != nil {
		return nil, errMalformed
	}
	for ; m.Op == opSettle && len(rest) >= verdictSize && queue.Outcome(rest[16]) <= queue.Unsent; rest = rest[verdictSize:] {
		m.verdicts = append(m.verdicts, queue.Verdict{Seq: order.Uint64(rest), Due: int64(order.Uint64(rest[8:])), Outcome: queue.Outcome(rest[16])})
	}
	for m.Op != opSettle && len(rest) >= envelope && int64(order.Uint32(rest[26:])) <= int64(len(rest)-envelope) {
		end := envelope + int(order.Uint32(rest[26:]))
		m.messages = append(m.messages, queue.Message{
			Seq: order.Uint64(rest), Time: int64(order.Uint64(rest[8:])), Due: int64(order.Uint64(rest[16:])),
			Attempts: order.Uint16(rest[24:]), Body: rest[envelope:end],
		})
		rest = rest[end:]
	}
	if len(rest) > 0 {
		return nil, errMalformed
	}
	return m, nil
}
