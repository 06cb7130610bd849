package nsq

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"encoding/json"
	"io"
	"time"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/s2"

	"github.com/eider-mq/eider/broker/internal/certs"
	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
)

const (
	// snappyBlock is the most that the snappy stream format puts in a chunk.
	snappyBlock = 64 << 10

	defaultOutputBuffer        = 16 << 10
	defaultOutputBufferTimeout = 250
)

func (c *conn) onIdentify(rest []byte, settings *Settings) (int, error) {
	if c.state != stateNew {
		return 0, wrongState("IDENTIFY")
	}
	body, size, err := protocol.BodyRule{Verb: "IDENTIFY", Noun: "body", Max: protocol.MaxGreeting}.Parse(rest)
	if body == nil {
		return size, err
	}
	i, err := protocol.ParseIdentify(body, settings.MaxMsgTimeout)
	if err != nil {
		return 0, err
	}
	c.update(func() { c.identify = i })
	c.timeout = cmp.Or(time.Duration(i.MsgTimeout)*time.Millisecond, c.timeout)
	if i.HeartbeatInterval != 0 {
		c.heartbeat.Store(int64(time.Duration(max(i.HeartbeatInterval, 0)) * time.Millisecond))
		c.schedulePulse()
	}
	if !i.FeatureNegotiation {
		return size, c.reply(protocol.FrameResponse, "OK")
	}

	f := c.features(&i, settings)
	upgrades := f.TLS || f.Snappy || f.Deflate
	switch {
	case f.Snappy && f.Deflate:
		return 0, protocol.Errorf("E_IDENTIFY_FAILED", "cannot enable both deflate and snappy compression")
	case upgrades && (c.tls != nil || c.snappy || c.deflate):
		return 0, wrongState("IDENTIFY")
	}
	text, err := json.Marshal(f)
	if err != nil {
		return 0, err
	}
	if !upgrades {
		return size, c.reply(protocol.FrameResponse, string(text))
	}
	c.upgrade = func(unread []byte) error { return c.changeStream(string(text), &f, settings.TLS, unread) }
	return size, nil
}

func (c *conn) features(i *protocol.Identify, settings *Settings) protocol.Features {
	f := protocol.Features{
		MaxRdyCount: settings.MaxReady, Version: protocol.Version,
		MaxMsgTimeout: settings.MaxMsgTimeout.Milliseconds(), MsgTimeout: c.timeout.Milliseconds(),
		TLS: i.TLS && settings.TLS != nil, Snappy: i.Snappy, Deflate: i.Deflate, SampleRate: i.SampleRate,
		DeflateLevel: protocol.MaxDeflateLevel, MaxDeflateLevel: protocol.MaxDeflateLevel,
		OutputBufferSize:    cmp.Or(i.OutputBufferSize, defaultOutputBuffer),
		OutputBufferTimeout: max(cmp.Or(i.OutputBufferTimeout, defaultOutputBufferTimeout), 0),
	}
	f.AuthRequired = settings.Gate.NeedsSecret(f.TLS && settings.TLS.MapUser)
	if i.Deflate && i.DeflateLevel > 0 {
		f.DeflateLevel = min(i.DeflateLevel, protocol.MaxDeflateLevel)
	}
	if i.OutputBufferSize == -1 {
		f.OutputBufferSize, f.OutputBufferTimeout = 1, 0
	}
	return f
}

// changeStream answers IDENTIFY, then adds TLS and compression, each with its OK. It holds the lock to keep heartbeats out.
func (c *conn) changeStream(answer string, f *protocol.Features, policy *certs.Policy, unread []byte) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	c.writeLocked(protocol.AppendFrame(nil, protocol.FrameResponse, answer))
	ok := protocol.AppendFrame(nil, protocol.FrameResponse, "OK")
	if f.TLS {
		secure := tls.Server(&primed{c.socket, unread}, policy.Config)
		c.allow(c.socket.SetDeadline, policy.Timeout)
		if err := secure.Handshake(); err != nil {
			c.server.log.Warn("NSQ client failed its TLS handshake", "address", c.socket.RemoteAddr(), "error", err)
			return err
		}
		state := secure.ConnectionState()
		c.update(func() {
			c.tls, c.claim.TLS, c.claim.Certificate = &state, true, certs.Leaf(state)
			c.grantedBy = nil // the certificate may make it someone else
		})
		c.in, c.out, unread = secure, secure, nil
		c.writeLocked(ok)
	}
	source := io.MultiReader(bytes.NewReader(unread), c.in)
	switch {
	case f.Snappy:
		w := s2.NewWriter(c.out, s2.WriterSnappyCompat(), s2.WriterConcurrency(1), s2.WriterBlockSize(snappyBlock))
		c.in, c.out, c.push = s2.NewReader(source, s2.ReaderMaxBlockSize(snappyBlock)), w, w.Flush
	case f.Deflate:
		w, err := flate.NewWriter(c.out, f.DeflateLevel)
		if err != nil {
			return err
		}
		c.in, c.out, c.push = flate.NewReader(source), w, w.Flush
	default:
		return nil
	}
	c.update(func() { c.snappy, c.deflate = f.Snappy, f.Deflate })
	c.writeLocked(ok)
	return nil
}
