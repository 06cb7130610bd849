package websocket

import (
	"bytes"
	"compress/flate"
	"errors"
	"io"
	"net"
	"testing"

	"github.com/gobwas/ws"
	"pgregory.net/rapid"

	"github.com/eider-mq/eider/internal/socket"
	"github.com/eider-mq/eider/internal/testkit"
)

// trickle gives its input a few bytes at a time, with a pause after each.
type trickle struct {
	net.Conn
	input   []byte
	step    int
	paused  bool
	written bytes.Buffer
}

func (c *trickle) Read(into []byte) (int, error) {
	if c.paused = !c.paused; c.paused {
		return 0, socket.ErrWouldBlock
	}
	if len(c.input) == 0 {
		return 0, io.ErrUnexpectedEOF
	}
	n := copy(into, c.input[:min(c.step, len(c.input))])
	c.input = c.input[n:]
	return n, nil
}

func (c *trickle) Write(data []byte) (int, error) { return c.written.Write(data) }

// unframe returns the payload of frames, what was written in answer, and the error that ended it.
func unframe(frames []byte, step int) (payload, answers []byte, err error) {
	lower := &trickle{input: bytes.Clone(frames), step: step}
	c := newConn(lower)
	c.compressing = true
	into := make([]byte, step+3)
	for err == nil || errors.Is(err, socket.ErrWouldBlock) {
		var n int
		n, err = c.Read(into)
		payload = append(payload, into[:n]...)
	}
	return payload, lower.written.Bytes(), err
}

func masked(frame ws.Frame) []byte { return ws.MustCompileFrame(ws.MaskFrame(frame)) }

func deflate(data []byte) []byte {
	var deflated bytes.Buffer
	w, _ := flate.NewWriter(&deflated, flate.BestSpeed)
	_, _ = w.Write(data)
	_ = w.Flush()
	return deflated.Bytes()[:deflated.Len()-4]
}

func TestAnyFramingGivesTheSameStream(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		var frames, want, wantAnswers []byte
		for _, message := range rapid.SliceOf(rapid.SliceOfN(rapid.Byte(), 0, 300)).Draw(t, "messages") {
			want = append(want, message...)
			op, compressed := ws.OpBinary, rapid.Bool().Draw(t, "compressed")
			if compressed {
				message = deflate(message)
			}
			for last := false; !last; op, compressed = ws.OpContinuation, false {
				size := len(message)
				if last = rapid.Bool().Draw(t, "last"); !last {
					size = rapid.IntRange(0, size).Draw(t, "size")
				}
				frame := ws.NewFrame(op, last, message[:size])
				frame.Header.Rsv = ws.Rsv(compressed, false, false)
				frames, message = append(frames, masked(frame)...), message[size:]
				if rapid.Bool().Draw(t, "ping") {
					frames = append(frames, masked(ws.NewPingFrame([]byte("hi")))...)
					wantAnswers = append(wantAnswers, ws.MustCompileFrame(ws.NewPongFrame([]byte("hi")))...)
				}
			}
		}
		got, answers, err := unframe(append(frames, masked(ws.NewCloseFrame(nil))...), rapid.IntRange(1, 400).Draw(t, "step"))
		if !bytes.Equal(got, want) || !bytes.Equal(answers, wantAnswers) || !errors.Is(err, io.EOF) {
			t.Fatalf("got %q and answers %q, then %v", got, answers, err)
		}
	})
}

func TestWrongFramesAreRefused(t *testing.T) {
	tooLarge, broken := ws.NewBinaryFrame(make([]byte, strangerLimit+1)), ws.NewBinaryFrame([]byte{0xff, 0xff})
	tooLarge.Header.Rsv, broken.Header.Rsv = ws.Rsv(true, false, false), ws.Rsv(true, false, false)
	for name, frames := range map[string][]byte{
		"unmasked":           ws.MustCompileFrame(ws.NewBinaryFrame([]byte("x"))),
		"stray continuation": masked(ws.NewFrame(ws.OpContinuation, true, nil)),
		"long ping":          masked(ws.NewPingFrame(make([]byte, 126))),
		"too large":          masked(tooLarge),
		"not deflate":        masked(broken),
	} {
		if _, _, err := unframe(frames, 64); !errors.Is(err, ErrProtocol) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzFrames(f *testing.F) {
	f.Add(append(masked(ws.NewTextFrame([]byte("PING\r\n"))), masked(ws.NewPingFrame(nil))...))
	f.Fuzz(func(t *testing.T, frames []byte) {
		whole, _, wholeErr := unframe(frames, len(frames)+1)
		split, _, splitErr := unframe(frames, 1)
		if !bytes.Equal(whole, split) || wholeErr.Error() != splitErr.Error() {
			t.Fatalf("whole: %q, %v; byte by byte: %q, %v", whole, wholeErr, split, splitErr)
		}
	})
}
