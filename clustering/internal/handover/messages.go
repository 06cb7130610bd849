package handover

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/eider-mq/eider/internal/move"
)

// The messages between desks, in the order of a move. Brokers of different
// releases exchange them, so fields and kinds can be added but never changed.
const (
	kindTicket  = "ticket"  // old broker to all: a ticket is new, or has a new state
	kindClaim   = "claim"   // new broker to old
	kindVerdict = "verdict" // old broker to new
	kindCut     = "cut"     // new broker to all: send your marks
	kindMark    = "mark"    // each broker to the old and the new
	kindLetters = "letters" // old broker to new: a part of what it kept
	kindEnd     = "end"     // old broker to new: that was all
)

// note is the body of a claim, verdict, cut, mark or end.
type note struct {
	Ticket  ticketID     `json:"ticket"`
	Profile move.Profile `json:"profile,omitzero"`
	Granted bool         `json:"granted,omitempty"`
	// Sources is, in a claim, the brokers that will be asked for marks, and in an end, those whose marks came.
	Sources []string      `json:"sources,omitempty"`
	Permits []move.Permit `json:"permits,omitempty"`
}

type body interface {
	handleAt(d *Desk, from, kind string)
}

// send passes a message to a peer that can take it, or to ourselves. The caller holds the lock.
func (d *Desk) send(to, kind string, message body) {
	if to == d.config.ID {
		message.handleAt(d, to, kind)
	} else if p := d.peers[to]; p != nil && p.extended {
		encoded, _ := json.Marshal(message) // strings and numbers always encode
		p.link.SendExtension(kind, encoded)
	}
}

func (d *Desk) broadcast(t *ticket) {
	t.handleAt(d, d.config.ID, kindTicket)
	encoded, _ := json.Marshal(t)
	for _, p := range d.peers {
		if p.extended {
			p.link.SendExtension(kindTicket, encoded)
		}
	}
}

// Receive handles a message from a peer, after all that the peer sent before
// has been delivered. It ignores a kind that it does not know.
func (d *Desk) Receive(from, kind string, encoded []byte) error {
	var message body
	var err error
	switch kind {
	case kindTicket:
		message = new(ticket)
		err = json.Unmarshal(encoded, message)
	case kindClaim, kindVerdict, kindCut, kindMark, kindEnd:
		message = new(note)
		err = json.Unmarshal(encoded, message)
	case kindLetters:
		message, err = decodeParcel(from, encoded)
	default:
		return nil
	}
	switch {
	case err != nil:
		return fmt.Errorf("malformed %s: %w", kind, err)
	case kind == kindCut:
		d.cut(message.(*note).Ticket, from)
	default:
		d.mu.Lock()
		defer d.mu.Unlock()
		message.handleAt(d, from, kind)
	}
	return nil
}

// cut marks one point in what this broker sends to both ends of a move.
func (d *Desk) cut(id ticketID, newBroker string) {
	d.config.Pause(func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.send(id.Broker, kindMark, &note{Ticket: id}); newBroker != id.Broker {
			d.send(newBroker, kindMark, &note{Ticket: id})
		}
	})
}

func (t *ticket) handleAt(d *Desk, from, _ string) {
	if t.ID.Broker == from {
		d.tickets.update(t)
		d.wake()
	}
}

func (n *note) handleAt(d *Desk, from, kind string) {
	departure, landing := d.departures[n.Ticket], d.landings[n.Ticket]
	switch {
	case kind == kindClaim:
		granted := departure != nil && departure.grant(d, from, n)
		d.send(from, kindVerdict, &note{Ticket: n.Ticket, Granted: granted})
	case kind == kindMark:
		if departure != nil {
			departure.mark(from, d.source(from))
		}
		if landing != nil {
			landing.mark(from, d.source(from))
		}
	case landing != nil && from == n.Ticket.Broker:
		landing.hear(kind, n)
	}
}

// parcelSize is about how much of a replay goes in one message.
const parcelSize = 256 << 10

// parcel is some of a ticket's letters. On a route it is the ticket's number, then
// for each letter the header size and five fields, with each number and length as a varint.
type parcel struct {
	ticket  ticketID
	letters []move.Letter
}

func (p *parcel) handleAt(d *Desk, _, _ string) {
	if landing := d.landings[p.ticket]; landing != nil {
		for i := range p.letters {
			landing.replay.Add(move.Here, &p.letters[i])
		}
	}
}

// encodeParcel encodes the first of the letters, and returns the rest.
func encodeParcel(number uint64, letters []move.Letter) (encoded []byte, rest []move.Letter) {
	encoded = binary.AppendUvarint(nil, number)
	for ; len(letters) > 0 && len(encoded) < parcelSize; letters = letters[1:] {
		l := &letters[0]
		encoded = binary.AppendUvarint(encoded, uint64(l.HeaderLen))
		for _, field := range [][]byte{[]byte(l.SID), []byte(l.Queue), l.Subject, l.Reply, l.Body} {
			encoded = append(binary.AppendUvarint(encoded, uint64(len(field))), field...)
		}
	}
	return encoded, letters
}

var errParcel = errors.New("a length is wrong")

func decodeParcel(from string, encoded []byte) (*parcel, error) {
	rest, valid := encoded, true
	number := func() uint64 {
		n, size := binary.Uvarint(rest)
		rest, valid = rest[max(size, 0):], valid && size > 0
		return n
	}
	field := func() (text []byte) {
		size := number()
		if valid = valid && size <= uint64(len(rest)); valid {
			text, rest = rest[:size:size], rest[size:]
		}
		return text
	}
	p := &parcel{ticket: ticketID{from, number()}}
	for valid && len(rest) > 0 {
		headerLen := number()
		l := move.Letter{SID: string(field()), Queue: string(field()), Subject: field(), Reply: field(), Body: field(), HeaderLen: int(headerLen)}
		valid = valid && headerLen <= uint64(len(l.Body)) && len(l.Subject) > 0
		p.letters = append(p.letters, l)
	}
	if !valid {
		return nil, errParcel
	}
	return p, nil
}
