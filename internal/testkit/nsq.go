package testkit

import (
	"bufio"
	"crypto/tls"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"
)

// NSQ is a raw connection to an NSQ port.
type NSQ struct {
	net.Conn
	t  testing.TB
	in *bufio.Reader
}

// NSQMessage is a delivery.
type NSQMessage struct {
	ID, Body string
	Attempts int
}

// NSQClosed is what Next returns at the end of the connection.
const NSQClosed = "<closed>"

// DialNSQ connects, and sends nothing.
func DialNSQ(t testing.TB, address string) *NSQ {
	t.Helper()
	conn, err := net.DialTimeout("tcp", address, Patience)
	Check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return &NSQ{conn, t, bufio.NewReader(conn)}
}

// ConnectNSQ connects, and sends the protocol's magic.
func ConnectNSQ(t testing.TB, address string) *NSQ {
	t.Helper()
	return DialNSQ(t, address).Send("  V2")
}

// Secure returns the connection with TLS, which IDENTIFY must have agreed on.
func (c *NSQ) Secure(config *tls.Config) *NSQ {
	conn := tls.Client(c.Conn, config)
	return &NSQ{conn, c.t, bufio.NewReader(conn)}
}

// Sized returns a body with its size in front.
func Sized(body string) string {
	return string(binary.BigEndian.AppendUint32(nil, uint32(len(body)))) + body
}

// NSQBatch returns the body of an MPUB, without its size.
func NSQBatch(bodies ...string) string {
	batch := binary.BigEndian.AppendUint32(nil, uint32(len(bodies)))
	for _, body := range bodies {
		batch = append(batch, Sized(body)...)
	}
	return string(batch)
}

// Send writes text. A failure shows in what Next returns.
func (c *NSQ) Send(text string) *NSQ {
	_, _ = io.WriteString(c, text)
	return c
}

// Next returns the text of the next response or error, or the next message.
func (c *NSQ) Next() (string, *NSQMessage) {
	c.t.Helper()
	Check(c.t, c.SetReadDeadline(time.Now().Add(Patience)))
	var header struct{ Size, Kind uint32 }
	if err := binary.Read(c.in, binary.BigEndian, &header); err != nil {
		if timeout, ok := err.(net.Error); ok && timeout.Timeout() { //nolint:errorlint // binary.Read does not wrap
			c.t.Fatal("timed out waiting for a frame")
		}
		return NSQClosed, nil
	}
	data := make([]byte, header.Size-4)
	_, err := io.ReadFull(c.in, data)
	if Check(c.t, err); header.Kind != 2 {
		return string(data), nil
	}
	m := &NSQMessage{string(data[10:26]), string(data[26:]), int(binary.BigEndian.Uint16(data[8:]))}
	return fmt.Sprintf("message %s, attempt %d", m.Body, m.Attempts), m
}

// Expect fails the test unless the next frames begin with these texts.
func (c *NSQ) Expect(prefixes ...string) *NSQ {
	c.t.Helper()
	for _, prefix := range prefixes {
		if got, _ := c.Next(); !strings.HasPrefix(got, prefix) {
			c.t.Fatalf("got %q, want %q", got, prefix)
		}
	}
	return c
}

// Receive fails the test unless the next frame is this message, and returns its id.
func (c *NSQ) Receive(body string, attempts int) string {
	c.t.Helper()
	got, m := c.Next()
	if m == nil || m.Body != body || m.Attempts != attempts {
		c.t.Fatalf("got %q, want message %s, attempt %d", got, body, attempts)
	}
	return m.ID
}

// Publish publishes, and waits for the OK.
func (c *NSQ) Publish(topic string, bodies ...string) *NSQ {
	c.t.Helper()
	return c.Send("MPUB " + topic + "\n" + Sized(NSQBatch(bodies...))).Expect("OK")
}

// Subscribe subscribes, and makes room for so many messages.
func (c *NSQ) Subscribe(topic, channel string, ready int) *NSQ {
	c.t.Helper()
	return c.Send(fmt.Sprintf("SUB %s %s\nRDY %d\n", topic, channel, ready)).Expect("OK")
}

// Sync returns once a consumer's earlier commands have taken effect. It fails the test if a message comes first.
func (c *NSQ) Sync() *NSQ {
	c.t.Helper()
	for range 2 { // the first answer can overtake what came in the same read
		c.Send("TOUCH ----------------\n").Expect("E_TOUCH_FAILED")
	}
	return c
}

// Request makes an HTTP request with pairs of header names and values, and returns the status and the body.
func Request(t testing.TB, method, url, body string, headers ...string) (int, string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	Check(t, err)
	for request.Close = true; len(headers) > 0; headers = headers[2:] {
		request.Header.Set(headers[0], headers[1])
	}
	response, err := (&http.Client{Timeout: Patience}).Do(request)
	Check(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	Check(t, err)
	return response.StatusCode, string(text)
}
