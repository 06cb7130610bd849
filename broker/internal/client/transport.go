package client

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/eider-mq/eider/broker/internal/auth"
	"github.com/eider-mq/eider/broker/internal/certs"
	"github.com/eider-mq/eider/broker/internal/websocket"
)

const nonceBytes = 11

// greet sets up the connection's layers, and sends INFO at its place among them.
func (c *conn) greet(listener *Listener, greeting auth.Greeting) error {
	c.credentials.WebSocket = c.transport == WebSocket
	c.credentials.Address = c.socket.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap()
	if greeting.Nonce {
		nonce := make([]byte, nonceBytes)
		_, _ = rand.Read(nonce) // it never fails
		c.credentials.Nonce = base64.RawURLEncoding.EncodeToString(nonce)
	}
	info := c.server.greeting(c, greeting.Required)

	var err error
	switch policy := listener.TLS; {
	case c.transport == WebSocket:
		err = c.upgrade(listener)
	case policy == nil:
	case policy.First && (policy.Fallback == 0 || c.speaksWithin(policy.Fallback)):
		err = c.secure(policy)
	default:
		c.out.Send(info)
		return c.secureAfterInfo(listener)
	}
	if c.socket.EndHandshake(); err == nil {
		c.out.Send(info)
	}
	return err
}

func (c *conn) speaksWithin(limit time.Duration) bool {
	c.socket.SetReadDeadline(time.Now().Add(limit))
	defer c.socket.SetReadDeadline(time.Time{})
	_, err := c.socket.Peek()
	return !errors.Is(err, os.ErrDeadlineExceeded)
}

func (c *conn) secureAfterInfo(listener *Listener) error {
	select {
	case <-c.out.Written():
	case <-time.After(listener.TLS.Timeout):
		return errHandshake
	}
	defer c.socket.EndHandshake()
	if listener.AllowPlain {
		if !c.speaksWithin(listener.TLS.Timeout) {
			return nil
		}
		if first, err := c.socket.Peek(); err != nil || first != certs.HandshakeByte {
			return err
		}
	}
	return c.secure(listener.TLS)
}

// shake runs one handshake within a time limit.
func (c *conn) shake(what string, limit time.Duration, run func(lower net.Conn) (net.Conn, error)) error {
	lower := c.socket.Stream()
	c.socket.SetReadDeadline(time.Now().Add(limit))
	_ = lower.SetWriteDeadline(time.Now().Add(limit)) // fails only once closed, which the handshake reports
	layer, err := run(lower)
	c.socket.SetReadDeadline(time.Time{})
	_ = lower.SetWriteDeadline(time.Time{})
	if err != nil {
		return fmt.Errorf("%w for %s: %w", errHandshake, what, err)
	}
	c.socket.Push(layer)
	return nil
}

func (c *conn) secure(policy *certs.Policy) error {
	return c.shake("TLS", policy.Timeout, func(lower net.Conn) (net.Conn, error) {
		layer := tls.Server(lower, policy.Config)
		err := layer.Handshake()
		state := layer.ConnectionState()
		c.credentials.Certificate, c.tlsVersion, c.tlsCipher = certs.Leaf(state), state.Version, state.CipherSuite
		return layer, err
	})
}

func (c *conn) upgrade(listener *Listener) error {
	if listener.TLS != nil {
		if err := c.secure(listener.TLS); err != nil {
			return err
		}
	}
	return c.shake("WebSocket", listener.UpgradeTimeout, func(lower net.Conn) (net.Conn, error) {
		layer, cookies, err := websocket.Upgrade(lower, listener.TLS != nil, &listener.Upgrade)
		c.webSocket = layer
		names, into := &listener.Cookies, &c.credentials
		for _, cookie := range cookies {
			switch cookie.Name {
			case names.User:
				into.User = cookie.Value
			case names.Password:
				into.Password = cookie.Value
			case names.Token:
				into.Token = cookie.Value
			case names.JWT:
				into.JWT = cookie.Value
			}
		}
		return layer, err
	})
}
