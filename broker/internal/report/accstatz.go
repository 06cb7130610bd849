package report

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/eider-mq/eider/broker/internal/client"
)

// Accstatz is totals by account.
type Accstatz struct {
	ID       string         `json:"server_id"`
	Now      time.Time      `json:"now"`
	Accounts []AccountStats `json:"account_statz"`
}

// AccountStats is one account's clients at this broker.
type AccountStats struct {
	Account       string `json:"acc"`
	Name          string `json:"name"`
	Conns         int    `json:"conns"`
	LeafNodes     int    `json:"leafnodes"`
	TotalConns    int    `json:"total_conns"`
	Subscriptions int    `json:"num_subscriptions"`
	Sent          Volume `json:"sent"`
	Received      Volume `json:"received"`
	SlowConsumers int64  `json:"slow_consumers"`
}

// Volume is messages in one direction.
type Volume struct {
	Msgs  int64 `json:"msgs"`
	Bytes int64 `json:"bytes"`
}

// AccstatzOptions narrows Accstatz.
type AccstatzOptions struct {
	Accounts []string `json:"accounts"`
	// Unused includes the accounts that have no connection.
	Unused bool `json:"include_unused"`
}

// Accstatz returns the report for /accstatz.
func (s *Source) Accstatz(o AccstatzOptions) *Accstatz {
	r := &Accstatz{ID: s.ID, Now: time.Now().UTC(), Accounts: []AccountStats{}}
	_, byAccount, _ := s.Clients.Totals()
	for _, name := range slices.Sorted(maps.Keys(s.Facts().Clients.Authority.Routing)) {
		t := cmp.Or(byAccount[name], &client.Totals{})
		if (o.Unused || t.Connections > 0) && (len(o.Accounts) == 0 || slices.Contains(o.Accounts, name)) {
			r.Accounts = append(r.Accounts, AccountStats{
				Account: name, Name: name, Conns: t.Connections, TotalConns: t.Connections, Subscriptions: t.Subscriptions,
				Sent: Volume{t.OutMsgs, t.OutBytes}, Received: Volume{t.InMsgs, t.InBytes}, SlowConsumers: t.SlowConsumers,
			})
		}
	}
	return r
}

// Accountz is the accounts' names.
type Accountz struct {
	ID       string    `json:"server_id"`
	Now      time.Time `json:"now"`
	System   string    `json:"system_account"`
	Accounts []string  `json:"accounts"`
}

// Accountz returns the report for /accountz.
func (s *Source) Accountz() *Accountz {
	authority := s.Facts().Clients.Authority
	return &Accountz{s.ID, time.Now().UTC(), authority.System, slices.Sorted(maps.Keys(authority.Routing))}
}
