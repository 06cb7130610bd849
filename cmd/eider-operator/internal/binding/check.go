// Package binding tries out a cluster the way an application would, from its mounted binding Secret.
package binding

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	subject  = "eider.check"
	patience = time.Minute
	retry    = 500 * time.Millisecond
)

// Check connects two clients, and has one answer the other's request. It tries for a minute, as the cluster may be starting.
//
// Besides the binding's uri and ca.crt, the directory may hold a login: username and password,
// token, creds or nkey, and tls.crt with tls.key. A file named handshake-first turns that option on.
func Check(ctx context.Context, directory string, out io.Writer) error {
	uri, options, err := read(directory)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		if err = roundTrip(uri, options, out); err == nil || errors.Is(err, nats.ErrAuthorization) {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(retry):
		}
	}
}

func read(directory string) (uri string, options []nats.Option, err error) {
	path := func(name string) string { return filepath.Join(directory, name) }
	files := map[string]string{}
	for _, name := range []string{"uri", "ca.crt", "username", "password", "token", "creds", "nkey", "tls.crt", "handshake-first"} {
		content, err := os.ReadFile(path(name))
		if err == nil {
			files[name] = string(content)
		} else if name == "uri" || !errors.Is(err, os.ErrNotExist) {
			return "", nil, err
		}
	}
	for name, option := range map[string]nats.Option{
		"ca.crt":          nats.RootCAs(path("ca.crt")),
		"username":        nats.UserInfo(files["username"], files["password"]),
		"token":           nats.Token(files["token"]),
		"creds":           nats.UserCredentials(path("creds")),
		"tls.crt":         nats.ClientCert(path("tls.crt"), path("tls.key")),
		"handshake-first": nats.TLSHandshakeFirst(),
	} {
		if _, given := files[name]; given {
			options = append(options, option)
		}
	}
	if _, given := files["nkey"]; given {
		option, err := nats.NkeyOptionFromSeed(path("nkey"))
		if err != nil {
			return "", nil, err
		}
		options = append(options, option)
	}
	return files["uri"], options, nil
}

func roundTrip(uri string, options []nats.Option, out io.Writer) error {
	var clients [2]*nats.Conn
	for i := range clients {
		conn, err := nats.Connect(uri, options...)
		if err != nil {
			return fmt.Errorf("connecting to %s: %w", uri, err)
		}
		defer conn.Close()
		clients[i] = conn
	}
	asker, responder := clients[0], clients[1]
	_, err := responder.Subscribe(subject, func(request *nats.Msg) { _ = request.Respond(nil) }) // a failure shows at the asker
	if err := errors.Join(err, responder.Flush()); err != nil {
		return fmt.Errorf("subscribing to %s: %w", subject, err)
	}
	if _, err := asker.Request(subject, nil, 2*time.Second); err != nil {
		return fmt.Errorf("asking on %s: %w", subject, errors.Join(err, asker.LastError(), responder.LastError()))
	}
	_, err = fmt.Fprintf(out, "A client of %s answered a client of %s.\n", responder.ConnectedServerName(), asker.ConnectedServerName())
	return err
}
