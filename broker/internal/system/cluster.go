package system

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eider-mq/eider/broker/internal/report"
	"github.com/eider-mq/eider/internal/hub"
)

const (
	// summaryRequest is the one request that nats-server does not answer.
	summaryRequest = "EIDER"
	gatherTime     = 750 * time.Millisecond
	// However many pages are open, the cluster is asked no more often than this.
	gatherInterval = 500 * time.Millisecond
)

// Cluster is every broker that answered in time, by name. A nats-server has only its Varz.
type Cluster struct {
	Self    string            `json:"self"`
	Brokers []*report.Summary `json:"brokers"`
}

type gatherer struct {
	current atomic.Pointer[gathering]

	mu   sync.Mutex
	at   time.Time
	last *Cluster
}

type gathering struct {
	round   string
	answers chan hub.Tapped
}

func (g *gatherer) take(answer hub.Tapped) {
	if now := g.current.Load(); now != nil && strings.HasSuffix(answer.Subject, now.round) {
		select {
		case now.answers <- answer:
		default:
		}
	}
}

func (r *running) inbox() string { return "$SYS._INBOX." + r.source.ID + "." }

// Cluster asks each peer how it is. It returns nil if the service is not running.
func (s *Service) Cluster() *Cluster {
	r := s.running.Load()
	if r == nil {
		return nil
	}
	g := &r.cluster
	g.mu.Lock()
	defer g.mu.Unlock()
	if time.Since(g.at) >= gatherInterval {
		g.last = r.gather()
		g.at = time.Now()
	}
	return g.last
}

func (r *running) gather() *Cluster {
	own := r.source.Summary()
	cluster := &Cluster{Self: r.source.ID, Brokers: []*report.Summary{own}}
	round := &gathering{"-" + strconv.FormatUint(r.sequence.Add(1), 10), make(chan hub.Tapped, len(own.Routes))}
	r.cluster.current.Store(round)
	for _, route := range own.Routes {
		kind := "VARZ"
		if route.IsEider {
			kind = summaryRequest
		}
		r.publish("$SYS.REQ.SERVER."+route.RemoteID+"."+kind, r.inbox()+kind+round.round, nil)
	}

	limit := time.After(gatherTime)
	for waiting := len(own.Routes); waiting > 0; waiting-- {
		select {
		case tapped := <-round.answers:
			if summary := decodeSummary(&tapped); summary != nil && summary.Varz != nil {
				cluster.Brokers = append(cluster.Brokers, summary)
			}
		case <-limit:
			waiting = 0
		}
	}
	slices.SortFunc(cluster.Brokers, func(a, b *report.Summary) int {
		return cmp.Or(cmp.Compare(len(a.Varz.Name), len(b.Varz.Name)), cmp.Compare(a.Varz.Name, b.Varz.Name))
	})
	return cluster
}

// decodeSummary returns nil for an answer that it cannot read, and that broker then shows as silent.
func decodeSummary(tapped *hub.Tapped) *report.Summary {
	var ours answer[*report.Summary]
	var theirs answer[*report.Varz]
	if strings.Contains(tapped.Subject, "."+summaryRequest+"-") {
		_ = json.Unmarshal(tapped.Payload, &ours)
		return ours.Data
	}
	_ = json.Unmarshal(tapped.Payload, &theirs)
	return &report.Summary{Varz: theirs.Data}
}
