package report

import (
	"cmp"
	"slices"
	"time"

	"github.com/eider-mq/eider/broker/internal/client"
)

const (
	// topClients is how many of the busiest, and of the slowest, a Summary has.
	topClients = 8
	// Clients' rates are taken over at least this long, however often they are asked for.
	samplePeriod = time.Second
)

// Statsz is the digest that system requests and heartbeats carry.
type Statsz struct {
	Start            time.Time    `json:"start"`
	Mem              int64        `json:"mem"`
	Cores            int          `json:"cores"`
	CPU              float64      `json:"cpu"`
	GoMaxProcs       int          `json:"gomaxprocs"`
	Connections      int          `json:"connections"`
	TotalConnections uint64       `json:"total_connections"`
	ActiveAccounts   int          `json:"active_accounts"`
	Subscriptions    int          `json:"subscriptions"`
	Sent             Volume       `json:"sent"`
	Received         Volume       `json:"received"`
	SlowConsumers    int64        `json:"slow_consumers"`
	Slow             KindCount    `json:"slow_consumer_stats"`
	Routes           []RouteStats `json:"routes,omitempty"`
	// ActiveServers tells a tool how many answers to wait for.
	ActiveServers int `json:"active_servers"`
}

// RouteStats is a route in Statsz.
type RouteStats struct {
	RID      uint64 `json:"rid"`
	Name     string `json:"name"`
	Sent     Volume `json:"sent"`
	Received Volume `json:"received"`
	Pending  int    `json:"pending"`
}

// Statsz returns the broker's digest.
func (s *Source) Statsz() *Statsz {
	v := s.Varz()
	r := &Statsz{
		Start: v.Start, Mem: v.Mem, Cores: v.Cores, CPU: v.CPU, GoMaxProcs: v.GoMaxProcs,
		Connections: v.Connections, TotalConnections: v.TotalConnections, Subscriptions: v.Subscriptions,
		ActiveAccounts: len(s.Facts().Clients.Authority.Routing),
		Sent:           Volume{v.OutMsgs, v.OutBytes}, Received: Volume{v.InMsgs, v.InBytes},
		SlowConsumers: v.SlowConsumers, Slow: v.Slow, ActiveServers: v.Remotes + 1,
	}
	for _, route := range s.Routez().Routes {
		r.Routes = append(r.Routes, RouteStats{
			route.RID, route.RemoteName, Volume{route.OutMsgs, route.OutBytes}, Volume{route.InMsgs, route.InBytes}, route.Pending,
		})
	}
	return r
}

// Summary is what the status page shows of one broker.
type Summary struct {
	Varz   *Varz   `json:"varz"`
	Routes []Route `json:"routes"`
	// ConnectionsAtDrain is how many clients it had when lame duck mode began.
	ConnectionsAtDrain int          `json:"connections_at_drain"`
	Busiest            []ClientLoad `json:"busiest"`
	Slowest            []ClientLoad `json:"slowest"`
}

// ClientLoad is one client's messages a second, and its backlog.
type ClientLoad struct {
	CID     uint64  `json:"cid"`
	Name    string  `json:"name"`
	Account string  `json:"account"`
	IP      string  `json:"ip"`
	InRate  float64 `json:"in_rate"`
	OutRate float64 `json:"out_rate"`
	Pending int     `json:"pending_bytes"`
}

// clientSample is the open connections' counts at one time, and what followed from them.
type clientSample struct {
	at               time.Time
	counts           map[uint64]Counts
	busiest, slowest []ClientLoad
}

// Summary returns the broker's part of the status page.
func (s *Source) Summary() *Summary {
	s.mu.Lock()
	if time.Since(s.sample.at) >= samplePeriod {
		s.sample = s.sample.next(s.Clients.Open())
	}
	busiest, slowest := s.sample.busiest, s.sample.slowest
	s.mu.Unlock()
	return &Summary{s.Varz(), s.Routez().Routes, s.Facts().ConnectionsAtDrain, busiest, slowest}
}

func (last *clientSample) next(open []client.Status) clientSample {
	const maxName = 256
	next := clientSample{at: time.Now(), counts: make(map[uint64]Counts, len(open))}
	loads := make([]ClientLoad, len(open))
	for i := range open {
		c := &open[i]
		before, known := last.counts[c.ID]
		seconds := next.at.Sub(c.Started).Seconds()
		if known {
			seconds = next.at.Sub(last.at).Seconds()
		}
		next.counts[c.ID] = Counts(c.Traffic)
		loads[i] = ClientLoad{
			c.ID, c.Name[:min(len(c.Name), maxName)], c.Account, c.Host,
			float64(c.InMsgs-before.InMsgs) / max(seconds, 1), float64(c.OutMsgs-before.OutMsgs) / max(seconds, 1), c.Pending,
		}
	}
	next.busiest = top(loads, func(l *ClientLoad) float64 { return l.InRate + l.OutRate })
	next.slowest = top(loads, func(l *ClientLoad) float64 { return float64(l.Pending) })
	return next
}

func top(loads []ClientLoad, measure func(*ClientLoad) float64) []ClientLoad {
	some := slices.DeleteFunc(slices.Clone(loads), func(l ClientLoad) bool { return measure(&l) == 0 })
	slices.SortFunc(some, func(a, b ClientLoad) int {
		return cmp.Or(cmp.Compare(measure(&b), measure(&a)), cmp.Compare(a.CID, b.CID))
	})
	return append([]ClientLoad{}, some[:min(len(some), topClients)]...)
}
