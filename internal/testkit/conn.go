package testkit

import (
	"bufio"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"
)

// Conn is a socket on which a test speaks the protocol by hand.
type Conn struct {
	net.Conn
	Reader *bufio.Reader
	// Info is the JSON of the server's first INFO, for a Conn from Dial.
	Info string

	t testing.TB
}

// Wrap returns a Conn that is closed when the test ends.
func Wrap(t testing.TB, socket net.Conn) *Conn {
	t.Cleanup(func() { _ = socket.Close() })
	return &Conn{Conn: socket, Reader: bufio.NewReaderSize(socket, 64<<10), t: t}
}

// Dial connects to a URL or host:port, and reads the INFO.
func Dial(t testing.TB, url string) *Conn {
	t.Helper()
	socket, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(url, "nats://"))
	Check(t, err)
	c := Wrap(t, socket)
	c.Info = c.ExpectPrefix("INFO ")
	return c
}

// Connect is Dial, followed by a quiet CONNECT with any extra JSON fields.
func Connect(t testing.TB, url string, fields ...string) *Conn {
	t.Helper()
	c := Dial(t, url)
	c.Send(`CONNECT {` + strings.Join(append([]string{`"verbose":false,"pedantic":false`}, fields...), ",") + "}\r\n")
	c.Sync()
	return c
}

// Send writes text.
func (c *Conn) Send(text string) {
	c.t.Helper()
	Check(c.t, c.SetWriteDeadline(time.Now().Add(Patience)))
	_, err := io.WriteString(c.Conn, text)
	Check(c.t, err)
}

// Line reads a line, without its end.
func (c *Conn) Line() string {
	c.t.Helper()
	Check(c.t, c.SetReadDeadline(time.Now().Add(Patience)))
	line, err := c.Reader.ReadString('\n')
	if err != nil {
		c.t.Fatalf("read %q, then: %v", line, err)
	}
	return strings.TrimRight(line, "\r\n")
}

// ExpectPrefix reads a line that must start with prefix, and returns the rest.
func (c *Conn) ExpectPrefix(prefix string) string {
	c.t.Helper()
	line := c.Line()
	rest, ok := strings.CutPrefix(line, prefix)
	if !ok {
		c.t.Fatalf("got %q, want a line that starts with %q", line, prefix)
	}
	return rest
}

// Expect reads exactly want.
func (c *Conn) Expect(want string) {
	c.t.Helper()
	Check(c.t, c.SetReadDeadline(time.Now().Add(Patience)))
	got := make([]byte, len(want))
	if n, err := io.ReadFull(c.Reader, got); err != nil || string(got) != want {
		c.t.Fatalf("got %.300q (%v), want %.300q", got[:n], err, want)
	}
}

// Sync sends PING, and requires PONG to be the next thing that arrives.
func (c *Conn) Sync() {
	c.t.Helper()
	c.Send("PING\r\n")
	c.Expect("PONG\r\n")
}

// Rest reads until the server closes the connection.
func (c *Conn) Rest() string {
	c.t.Helper()
	Check(c.t, c.SetReadDeadline(time.Now().Add(Patience)))
	rest, err := io.ReadAll(c.Reader)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.t.Fatalf("the connection stayed open after %.300q", rest)
	}
	_ = c.Close()
	return string(rest)
}
