//go:build interop

package interop

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nkeys"

	"github.com/eider-mq/eider/internal/testkit"
)

// These stand in an answer for what is not a line from the server.
const (
	closed = "(closed)"
	silent = "(no answer)"
)

// peer is one connection of a conversation.
type peer struct {
	*testkit.Conn
	nonce string
	// reply is the last reply subject delivered.
	reply string
	// spoken is false until the first write. A PING before that would count as a failed login.
	spoken bool
	ended  bool
	// heard is what has arrived during the current step.
	heard []frame
}

// frame is a line from the server and, for a message, what follows it.
type frame struct {
	line string
	// message is nil unless the line is MSG or HMSG.
	message *message
}

type message struct {
	verb, subject, sid, reply string
	header, payload           string
}

func dialPeer(t *testing.T, address string) *peer {
	t.Helper()
	socket, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	testkit.Check(t, err)
	p := &peer{Conn: testkit.Wrap(t, socket), reply: "no.reply"}
	greeting := p.read()
	p.heard = append(p.heard, greeting)
	var info struct{ Nonce string }
	if json.Unmarshal([]byte(strings.TrimPrefix(greeting.line, "INFO ")), &info) == nil {
		p.nonce = info.Nonce
	}
	return p
}

// write ignores errors: the server may have closed the connection, which the next read shows.
func (p *peer) write(text string) {
	p.spoken = true
	_ = p.SetWriteDeadline(time.Now().Add(testkit.Patience))
	_, _ = io.WriteString(p.Conn, text)
}

// sync sends PING, and listens up to its PONG, which comes after those for the earlier PINGs given.
func (p *peer) sync(earlierPings int) {
	if !p.spoken || p.ended {
		return
	}
	p.write("PING\r\n")
	for !p.ended {
		f := p.read()
		if f.line == "PONG" {
			if earlierPings--; earlierPings < 0 {
				return
			}
		}
		p.heard = append(p.heard, f)
	}
}

func (p *peer) listenToEnd() {
	for !p.ended {
		p.heard = append(p.heard, p.read())
	}
}

// read returns the next frame other than a PING, whose timing is the server's own affair.
func (p *peer) read() frame {
	_ = p.SetReadDeadline(time.Now().Add(testkit.Patience))
	line, err := p.Reader.ReadString('\n')
	for line == "PING\r\n" {
		line, err = p.Reader.ReadString('\n')
	}
	if err != nil {
		return p.end(line, err)
	}
	f := frame{line: strings.TrimSuffix(line, "\r\n")}

	fields := strings.FieldsFunc(f.line, func(r rune) bool { return r == ' ' })
	sizes := 1
	if strings.HasPrefix(line, "HMSG ") {
		sizes = 2
	} else if !strings.HasPrefix(line, "MSG ") {
		return f
	}
	if len(fields) < 3+sizes {
		return f
	}
	m := &message{verb: fields[0], subject: fields[1], sid: fields[2], reply: strings.Join(fields[3:len(fields)-sizes], " ")}
	total, _ := strconv.Atoi(fields[len(fields)-1])
	body := make([]byte, max(total, 0)+len("\r\n"))
	if n, err := io.ReadFull(p.Reader, body); err != nil {
		return p.end(line+string(body[:n]), err)
	}
	m.payload = strings.TrimSuffix(string(body), "\r\n")
	if size, _ := strconv.Atoi(fields[len(fields)-2]); sizes == 2 {
		size = min(max(size, 0), len(m.payload))
		m.header, m.payload = m.payload[:size], m.payload[size:]
	}
	f.message = m
	return f
}

func (p *peer) end(partial string, err error) frame {
	p.ended = true
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return frame{line: partial + silent}
	}
	return frame{line: partial + closed}
}

// connectLine makes a CONNECT that is quiet and takes headers, unless the fields say otherwise.
// A field is key=value; a bare name is that user with the password "pw"; seed=S signs the nonce.
func (p *peer) connectLine(t *testing.T, fields string) string {
	t.Helper()
	options := map[string]any{"verbose": false, "pedantic": false, "headers": true, "no_responders": true, "protocol": 1}
	for field := range strings.FieldsSeq(fields) {
		key, value, paired := strings.Cut(field, "=")
		switch {
		case !paired:
			options["user"], options["pass"] = key, "pw"
		case key == "seed" || key == "padded_seed":
			pair, err := nkeys.FromSeed([]byte(value))
			testkit.Check(t, err)
			signature, err := pair.Sign([]byte(p.nonce))
			testkit.Check(t, err)
			options["sig"] = base64.RawURLEncoding.EncodeToString(signature)
			if key == "padded_seed" {
				options["sig"] = base64.StdEncoding.EncodeToString(signature)
			}
		case json.Valid([]byte(value)):
			options[key] = json.RawMessage(value)
		default:
			options[key] = value
		}
	}
	if options["headers"] != true && !strings.Contains(fields, "no_responders") {
		delete(options, "no_responders")
	}
	text, err := json.Marshal(options)
	testkit.Check(t, err)
	return "CONNECT " + string(text)
}
