// Package report describes a running broker in the shapes that tools for
// nats-server read. A field of the same name has the same type. No report holds a secret.
package report

import (
	"cmp"
	"fmt"
	"sync"
	"time"

	"github.com/eider-mq/eider/broker/internal/client"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/meshapi"
	"github.com/eider-mq/eider/internal/outbox"
)

// State is where a broker is in its life.
type State string

// The states.
const (
	Starting State = "starting"
	Ready    State = "ready"
	Draining State = "draining"
)

// Facts is what only the broker itself knows, at one moment.
type Facts struct {
	State State
	// ConnectionsAtDrain is how many clients there were when lame duck mode began.
	ConnectionsAtDrain int

	Host, HTTPHost, HTTPBasePath string
	Port, HTTPPort, HTTPSPort    int
	Cluster                      string
	RouteURLs                    []string // without credentials
	Tags                         []string
	Metadata                     map[string]string
	Clients                      *client.Settings

	Loaded time.Time
	// ReloadFailing says that the configuration in force is not the one in the files.
	ReloadFailing bool
	// Expiry is when the first certificate runs out, for each of tls, websocket.tls and cluster.tls that there is.
	Expiry map[string]time.Time
}

// Source is a running broker.
type Source struct {
	ID, Name string
	Started  time.Time
	Clients  *client.Server
	Hub      *hub.Hub
	Budget   *outbox.Budget
	Mesh     meshapi.Mesh // nil without a cluster
	Facts    func() Facts
	Queues   func() *Queues // returns nil if NSQ is off

	usage usage

	mu     sync.Mutex
	sample clientSample
}

func (s *Source) mesh() meshapi.Status {
	if s.Mesh == nil {
		return meshapi.Status{Name: s.Facts().Cluster}
	}
	return s.Mesh.Status()
}

// spell writes a duration as nats-server does, such as 1d2h3m4s.
func spell(d time.Duration) (text string) {
	const day = 24 * time.Hour
	for _, unit := range []struct {
		size time.Duration
		name string
	}{{365 * day, "y"}, {day, "d"}, {time.Hour, "h"}, {time.Minute, "m"}, {time.Second, "s"}} {
		if n := d / unit.size; n > 0 || text != "" {
			text, d = fmt.Sprint(text, int64(n), unit.name), d%unit.size
		}
	}
	return cmp.Or(text, "0s")
}

func spellRTT(rtt time.Duration) string {
	if rtt == 0 {
		return ""
	}
	return rtt.String()
}

// Health is the answer of a probe.
type Health struct {
	Status string `json:"status"`
	Error  string `json:"error,omitempty"`
}

// Health returns the report for /healthz. A broker that answers is alive.
func (*Source) Health() *Health { return &Health{Status: "ok"} }

// Absent is the report on leaf nodes, gateways or JetStream, which Eider does not have.
type Absent struct {
	ID       string    `json:"server_id"`
	Now      time.Time `json:"now"`
	Disabled bool      `json:"disabled"`
}

// Absent returns the report for /leafz, /gatewayz and /jsz, which exporters ask for.
func (s *Source) Absent() *Absent { return &Absent{s.ID, time.Now().UTC(), true} }
