package report

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/eider-mq/eider/broker/internal/client"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/subject"
)

const defaultLimit = 1024

// Which says whether open connections are listed, or closed ones, or both.
type Which int

// The choices, numbered as in system requests.
const (
	Open Which = iota
	Closed
	OpenAndClosed
)

// ConnzOptions narrows and orders Connz.
type ConnzOptions struct {
	Sort    string `json:"sort"`
	Offset  int    `json:"offset"`
	Limit   int    `json:"limit"`
	State   Which  `json:"state"`
	CID     uint64 `json:"cid"`
	User    string `json:"user"`
	Account string `json:"acc"`
	// Subject keeps the connections that subscribe within this filter.
	Subject string `json:"filter_subject"`

	WithUser          bool `json:"auth"`
	WithSubscriptions bool `json:"subscriptions"`
	WithDetail        bool `json:"subscriptions_detail"`
}

// Connz is a page of client connections.
type Connz struct {
	ID          string       `json:"server_id"`
	Now         time.Time    `json:"now"`
	Count       int          `json:"num_connections"`
	Total       int          `json:"total"`
	Offset      int          `json:"offset"`
	Limit       int          `json:"limit"`
	Connections []Connection `json:"connections"`
}

// Connection is one client connection.
type Connection struct {
	CID           uint64    `json:"cid"`
	Kind          string    `json:"kind"`
	Type          string    `json:"type"`
	IP            string    `json:"ip"`
	Port          int       `json:"port"`
	Start         time.Time `json:"start"`
	LastActivity  time.Time `json:"last_activity"`
	Stop          time.Time `json:"stop,omitzero"`
	Reason        string    `json:"reason,omitempty"`
	RTT           string    `json:"rtt,omitempty"`
	Uptime        string    `json:"uptime"`
	Idle          string    `json:"idle"`
	Pending       int       `json:"pending_bytes"`
	Subscriptions int       `json:"subscriptions"`
	Counts
	Name       string `json:"name,omitempty"`
	Lang       string `json:"lang,omitempty"`
	Version    string `json:"version,omitempty"`
	TLSVersion string `json:"tls_version,omitempty"`
	TLSCipher  string `json:"tls_cipher_suite,omitempty"`

	User    string         `json:"authorized_user,omitempty"`
	Account string         `json:"account,omitempty"`
	Filters []string       `json:"subscriptions_list,omitempty"`
	Detail  []Subscription `json:"subscriptions_list_detail,omitempty"`
}

// rankings gives each order as a number. The highest comes first, and ties go by cid.
var rankings = map[string]func(s *client.Status, now time.Time) int64{
	"cid":        func(*client.Status, time.Time) int64 { return 0 },
	"start":      func(s *client.Status, now time.Time) int64 { return int64(now.Sub(s.Started)) },
	"subs":       func(s *client.Status, _ time.Time) int64 { return int64(s.Subscriptions) },
	"pending":    func(s *client.Status, _ time.Time) int64 { return int64(s.Pending) },
	"msgs_to":    func(s *client.Status, _ time.Time) int64 { return s.OutMsgs },
	"msgs_from":  func(s *client.Status, _ time.Time) int64 { return s.InMsgs },
	"bytes_to":   func(s *client.Status, _ time.Time) int64 { return s.OutBytes },
	"bytes_from": func(s *client.Status, _ time.Time) int64 { return s.InBytes },
	"last":       func(s *client.Status, now time.Time) int64 { return int64(s.LastActive.Sub(now)) },
	"idle":       func(s *client.Status, now time.Time) int64 { return int64(now.Sub(s.LastActive)) },
	"uptime":     func(s *client.Status, now time.Time) int64 { return int64(s.Started.Sub(cmp.Or(s.Stopped, now))) },
	"stop":       func(s *client.Status, now time.Time) int64 { return int64(s.Stopped.Sub(now)) },
	"reason":     func(*client.Status, time.Time) int64 { return 0 },
	"rtt":        func(s *client.Status, _ time.Time) int64 { return int64(s.RTT()) },
}

// Connz returns the report for /connz. An error is the caller's.
func (s *Source) Connz(o ConnzOptions) (*Connz, error) {
	rank := rankings[cmp.Or(o.Sort, "cid")]
	switch {
	case rank == nil:
		return nil, fmt.Errorf("invalid sorting option: %q", o.Sort)
	case o.State < Open || o.State > OpenAndClosed:
		return nil, errors.New("state must be open, closed or all")
	case (o.Sort == "stop" || o.Sort == "reason") && o.State != Closed:
		return nil, fmt.Errorf("sort by %s only valid on closed connections", o.Sort)
	case o.Subject != "" && !subject.ValidFilter(o.Subject):
		return nil, fmt.Errorf("filter_subject %q is not a valid subject", o.Subject)
	}
	var statuses []client.Status
	if o.State != Closed {
		statuses = s.Clients.Open()
	}
	if o.State != Open {
		statuses = append(statuses, s.Clients.Closed()...)
	}

	type ranked struct {
		*client.Status
		rank int64
	}
	now, list := time.Now(), make([]ranked, 0, len(statuses))
	for i := range statuses {
		if status := &statuses[i]; o.keeps(status) {
			list = append(list, ranked{status, rank(status, now)})
		}
	}
	slices.SortFunc(list, func(a, b ranked) int {
		if o.Sort == "reason" && a.Reason != b.Reason {
			return cmp.Compare(a.Reason, b.Reason)
		}
		return cmp.Or(cmp.Compare(b.rank, a.rank), cmp.Compare(a.ID, b.ID))
	})

	r := &Connz{ID: s.ID, Now: now.UTC(), Total: len(list), Connections: []Connection{}}
	list, r.Offset, r.Limit = page(list, o.Offset, o.Limit)
	for _, entry := range list {
		r.Connections = append(r.Connections, o.describe(entry.Status, now))
	}
	r.Count = len(r.Connections)
	return r, nil
}

func page[T any](list []T, offset, limit int) (part []T, usedOffset, usedLimit int) {
	if offset = max(offset, 0); limit <= 0 {
		limit = defaultLimit
	}
	list = list[min(offset, len(list)):]
	return list[:min(limit, len(list))], offset, limit
}

func (o *ConnzOptions) keeps(s *client.Status) bool {
	within := func(sub hub.SubscriptionStatus) bool { return subject.Covers(o.Subject, sub.Filter) }
	return cmp.Or(o.CID, s.ID) == s.ID && cmp.Or(o.User, s.User) == s.User && cmp.Or(o.Account, s.Account) == s.Account &&
		(o.Subject == "" || o.Subject == ">" || slices.ContainsFunc(s.SubscriptionList(), within))
}

func (o *ConnzOptions) describe(s *client.Status, now time.Time) Connection {
	end := cmp.Or(s.Stopped, now)
	c := Connection{
		CID: s.ID, Kind: client.Kind, Type: s.Transport.String(), IP: s.Host, Port: s.Port,
		Start: s.Started.UTC(), LastActivity: s.LastActive.UTC(), Stop: s.Stopped.UTC(), Reason: s.Reason,
		RTT: spellRTT(s.RTT()), Uptime: spell(end.Sub(s.Started)), Idle: spell(end.Sub(s.LastActive)),
		Pending: s.Pending, Subscriptions: s.Subscriptions, Counts: Counts(s.Traffic),
		Name: s.Name, Lang: s.Lang, Version: s.Version, TLSVersion: s.TLSVersion, TLSCipher: s.TLSCipher,
	}
	if o.WithUser {
		c.User, c.Account = s.User, s.Account
	}
	if o.WithDetail {
		c.Detail = subscriptionsOf(s)
	} else if o.WithSubscriptions {
		for _, sub := range subscriptionsOf(s) {
			c.Filters = append(c.Filters, sub.Subject)
		}
	}
	return c
}
