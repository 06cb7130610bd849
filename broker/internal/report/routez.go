package report

import (
	"cmp"
	"time"

	"github.com/eider-mq/eider/internal/address"
)

// Routez is the broker's routes.
type Routez struct {
	ID        string    `json:"server_id"`
	Name      string    `json:"server_name"`
	Now       time.Time `json:"now"`
	NumRoutes int       `json:"num_routes"`
	Routes    []Route   `json:"routes"`
}

// Route is a route that has come up.
type Route struct {
	RID           uint64    `json:"rid"`
	RemoteID      string    `json:"remote_id"`
	RemoteName    string    `json:"remote_name"`
	DidSolicit    bool      `json:"did_solicit"`
	IsConfigured  bool      `json:"is_configured"`
	IP            string    `json:"ip"`
	Port          int       `json:"port"`
	Start         time.Time `json:"start"`
	LastActivity  time.Time `json:"last_activity"`
	RTT           string    `json:"rtt,omitempty"`
	Uptime        string    `json:"uptime"`
	Idle          string    `json:"idle"`
	Pending       int       `json:"pending_size"`
	Subscriptions int       `json:"subscriptions"`
	Counts

	IsEider  bool `json:"is_eider"`
	LameDuck bool `json:"lame_duck,omitempty"`
}

// Routez returns the report for /routez.
func (s *Source) Routez() *Routez {
	now := time.Now()
	r := &Routez{ID: s.ID, Name: s.Name, Now: now.UTC(), Routes: []Route{}}
	statuses, _ := s.Hub.Routes()
	for _, p := range s.mesh().Peers {
		status := statuses[p.ID]
		active := cmp.Or(status.LastActive, p.Since)
		host, port := address.Of(p.Address)
		r.Routes = append(r.Routes, Route{
			RID: uint64(status.Number), RemoteID: p.ID, RemoteName: p.Name, DidSolicit: p.Dialled, IsConfigured: p.Configured,
			IP: host, Port: port, Start: p.Since.UTC(), LastActivity: active.UTC(),
			RTT: spellRTT(p.RTT), Uptime: spell(now.Sub(p.Since)), Idle: spell(now.Sub(active)),
			Pending: status.Pending, Subscriptions: status.Subscriptions, Counts: Counts(status.Traffic),
			IsEider: p.Eider, LameDuck: p.Leaving,
		})
	}
	r.NumRoutes = len(r.Routes)
	return r
}
