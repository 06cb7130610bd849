// Package websocket carries a client's byte stream in WebSocket frames, as a layer of a socket.Conn.
package websocket

import (
	"cmp"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsflate"
)

const (
	maxRequest = 32 << 10
	// noMasking is how nats.go asks to leave out the masking that only browsers need.
	noMasking = "Nats-No-Masking"
)

// Config says which upgrades to accept.
type Config struct {
	Compression bool
	// SameOrigin refuses a page from another host. Origins, if any, lists the pages that are let in.
	SameOrigin bool
	Origins    []*url.URL
	// Headers are added to the response.
	Headers http.Header
}

// Upgrade answers the HTTP request on lower, and returns the connection and the request's cookies.
func Upgrade(lower net.Conn, secure bool, config *Config) (*Conn, []*http.Cookie, error) {
	c := newConn(lower)
	request := http.Request{Header: http.Header{}}
	deflate := wsflate.Extension{Parameters: wsflate.DefaultParameters} // with no context kept between messages
	upgrader := ws.Upgrader{
		Header: ws.HandshakeHeaderHTTP(config.Headers),
		OnRequest: func(uri []byte) error {
			if path, _, _ := strings.Cut(string(uri), "?"); strings.HasSuffix(path, "/mqtt") || strings.HasSuffix(path, "/leafnode") {
				return reject(http.StatusNotFound, "Eider has neither MQTT nor leaf nodes")
			}
			return nil
		},
		OnHost:   func(host []byte) error { request.Host = string(host); return nil },
		OnHeader: func(key, value []byte) error { request.Header.Add(string(key), string(value)); return nil },
		OnBeforeUpgrade: func() (ws.HandshakeHeader, error) {
			if !config.allowsOrigin(&request, secure) {
				return nil, reject(http.StatusForbidden, "origin not allowed")
			}
			answer := http.Header{}
			if c.unmasked = strings.EqualFold(request.Header.Get(noMasking), "true"); c.unmasked {
				answer.Set(noMasking, "true")
			}
			return ws.HandshakeHeaderHTTP(answer), nil
		},
	}
	if config.Compression {
		upgrader.Negotiate = deflate.Negotiate
	}
	if _, err := upgrader.Upgrade(struct {
		io.Reader
		io.Writer
	}{io.LimitReader(lower, maxRequest), lower}); err != nil {
		return nil, nil, err
	}
	_, c.compressing = deflate.Accepted()
	c.browser = strings.HasPrefix(request.UserAgent(), "Mozilla/")
	return c, request.Cookies(), nil
}

func reject(status int, reason string) error {
	return ws.RejectConnectionError(ws.RejectionStatus(status), ws.RejectionReason(reason))
}

func (c *Config) allowsOrigin(request *http.Request, secure bool) bool {
	text := cmp.Or(request.Header.Get("Origin"), request.Header.Get("Sec-Websocket-Origin"))
	if text == "" || (!c.SameOrigin && len(c.Origins) == 0) {
		return true // only browsers send an origin, and only they need the check
	}
	origin, err := url.Parse(text)
	if err != nil {
		return false
	}
	own := &url.URL{Scheme: "http", Host: request.Host}
	if secure {
		own.Scheme = "https"
	}
	same := func(other *url.URL) bool { return canonical(other) == canonical(origin) }
	return (!c.SameOrigin || same(own)) && (len(c.Origins) == 0 || slices.ContainsFunc(c.Origins, same))
}

func canonical(origin *url.URL) string {
	scheme, port := strings.Replace(origin.Scheme, "ws", "http", 1), "80"
	if scheme == "https" {
		port = "443"
	}
	return scheme + "://" + net.JoinHostPort(strings.ToLower(origin.Hostname()), cmp.Or(origin.Port(), port))
}
