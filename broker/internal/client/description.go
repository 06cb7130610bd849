package client

import (
	"encoding/json"
	"time"
)

// Kind is nats-server's name for a connection that is not between servers.
const Kind = "Client"

// Description is what events, and services in other accounts, say of a client, in nats-server's names.
type Description struct {
	Start   time.Time `json:"start,omitzero"`
	Stop    time.Time `json:"stop,omitzero"`
	Host    string    `json:"host,omitempty"`
	ID      uint64    `json:"id,omitempty"`
	Account string    `json:"acc"`
	Via     string    `json:"svc,omitempty"`
	User    string    `json:"user,omitempty"`
	Name    string    `json:"name,omitempty"`
	Lang    string    `json:"lang,omitempty"`
	Version string    `json:"ver,omitempty"`
	Server  string    `json:"server,omitempty"`
	Kind    string    `json:"kind,omitempty"`
	Type    string    `json:"client_type,omitempty"`
}

// Description returns who the client is.
func (s *Status) Description() Description {
	return Description{
		Start: s.Started.UTC(), Stop: s.Stopped.UTC(), Host: s.Host, ID: s.ID, Account: s.Account,
		User: s.User, Name: s.Name, Lang: s.Lang, Version: s.Version, Kind: Kind, Type: s.Transport.String(),
	}
}

// RequestInfo implements hub.Requester.
func (c *conn) RequestInfo(share bool, via string) string {
	p := c.Profile()
	info := Description{Account: p.Account}
	if share {
		// Not c.status, which takes locks for its counts.
		who := Status{ID: c.id, Transport: c.transport, Host: c.Address(), Profile: p, Started: c.started}
		info = who.Description()
		info.Server = c.server.config.ServerName
	}
	info.Via = via
	text, _ := json.Marshal(info) // strings and numbers always encode
	return string(text)
}
