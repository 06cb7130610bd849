package system

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/eider-mq/eider/broker/internal/client"
	"github.com/eider-mq/eider/broker/internal/report"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/permission"
)

// errSilent means that a request is not for this broker.
var errSilent = errors.New("not for this broker")

// handler returns the whole answer to a request.
type handler func(request *hub.Tapped) []byte

type answer[T any] struct {
	Server server   `json:"server"`
	Data   T        `json:"data,omitzero"`
	Error  *failure `json:"error,omitempty"`
}

type failure struct {
	Code        int    `json:"code"`
	Description string `json:"description"`
}

// filter is how a request to all brokers picks some.
type filter struct {
	Name    string   `json:"server_name"`
	Cluster string   `json:"cluster"`
	Host    string   `json:"host"`
	Tags    []string `json:"tags"`
	Exact   bool     `json:"exact_match"`
}

func (f *filter) picks(s *server) bool {
	fits := func(want, have string) bool {
		return want == "" || want == have || (!f.Exact && strings.Contains(have, want))
	}
	return fits(f.Name, s.Name) && fits(f.Cluster, s.Cluster) && fits(f.Host, s.Host) &&
		!slices.ContainsFunc(f.Tags, func(tag string) bool { return !slices.Contains(s.Tags, strings.ToLower(tag)) })
}

func decode[T any](payload []byte) (options T, err error) {
	if len(bytes.TrimSpace(payload)) > 0 {
		err = json.Unmarshal(payload, &options)
	}
	return options, err
}

// serve makes a handler of a function from a request's options to a report.
func serve[O, R any](r *running, act func(options O, request *hub.Tapped) (R, error)) handler {
	return func(request *hub.Tapped) []byte {
		a := answer[R]{Server: r.server()}
		f, _ := decode[filter](request.Payload) // a fault is reported with the options
		if !f.picks(&a.Server) {
			return nil
		}
		options, err := decode[O](request.Payload)
		if err == nil {
			a.Data, err = act(options, request)
		}
		if errors.Is(err, errSilent) {
			return nil
		} else if err != nil {
			a.Error = &failure{http.StatusBadRequest, err.Error()}
		}
		return encode(a)
	}
}

type none struct{}

// plain is serve for a report that has no options and cannot fail.
func plain[R any](r *running, build func() R) handler {
	return serve(r, func(none, *hub.Tapped) (R, error) { return build(), nil })
}

// bare is plain for an answer that has its own shape.
func bare[R any](r *running, build func() R) handler {
	return func(request *hub.Tapped) []byte {
		if f, _ := decode[filter](request.Payload); !f.picks(new(r.server())) {
			return nil
		}
		return encode(build())
	}
}

type identity struct {
	Name string `json:"name"`
	Host string `json:"host"`
	ID   string `json:"id"`
}

type target struct {
	CID uint64 `json:"cid"`
}

func (r *running) subscribe() {
	s := r.source
	stats := bare(r, r.statsz)
	r.tap("$SYS.REQ.SERVER.PING", stats)
	for name, h := range map[string]handler{
		"STATSZ":  stats,
		"IDZ":     bare(r, func() identity { return identity{s.Name, s.Facts().Host, s.ID} }),
		"VARZ":    plain(r, s.Varz),
		"ROUTEZ":  plain(r, s.Routez),
		"HEALTHZ": plain(r, s.Health),
		"CONNZ":   serve(r, func(o report.ConnzOptions, _ *hub.Tapped) (*report.Connz, error) { return s.Connz(o) }),
		"SUBSZ":   serve(r, func(o report.SubszOptions, _ *hub.Tapped) (*report.Subsz, error) { return s.Subsz(o) }),
		// These say that there is nothing, so that a tool does not wait for us.
		"LEAFZ": plain(r, s.Absent), "GATEWAYZ": plain(r, s.Absent), "JSZ": plain(r, s.Absent),
		"ACCOUNTZ":     plain(r, s.Accountz),
		summaryRequest: plain(r, s.Summary),
	} {
		r.tap("$SYS.REQ.SERVER.PING."+name, h)
		r.tap("$SYS.REQ.SERVER."+s.ID+"."+name, h)
	}
	r.tap("$SYS.REQ.SERVER."+s.ID+".RELOAD", serve(r, func(none, *hub.Tapped) (*none, error) { return nil, r.reload() }))
	for name, act := range map[string]func(*client.Status){"KICK": (*client.Status).Kick, "LDM": (*client.Status).Warn} {
		r.tap("$SYS.REQ.SERVER."+s.ID+"."+name, serve(r, func(t target, _ *hub.Tapped) (*none, error) {
			status, found := s.Clients.Find(t.CID)
			if !found {
				return nil, fmt.Errorf("no client has the id %d", t.CID)
			}
			act(&status)
			return nil, nil
		}))
	}

	// Other accounts reach these through imports, which put their own name in the subject.
	r.tap("$SYS.REQ.ACCOUNT.*.CONNZ", serve(r, func(o report.ConnzOptions, request *hub.Tapped) (*report.Connz, error) {
		o.Account = accountIn(request)
		return s.Connz(o)
	}))
	r.tap("$SYS.REQ.ACCOUNT.*.SUBSZ", serve(r, func(o report.SubszOptions, request *hub.Tapped) (*report.Subsz, error) {
		o.Account, o.List = accountIn(request), true
		return s.Subsz(o)
	}))
	r.tap("$SYS.REQ.ACCOUNT.*.STATZ", serve(r, func(o report.AccstatzOptions, request *hub.Tapped) (*report.Accstatz, error) {
		if name := accountIn(request); name != "PING" {
			o.Accounts = []string{name}
		}
		if stats := s.Accstatz(o); len(stats.Accounts) > 0 {
			return stats, nil
		}
		return nil, errSilent
	}))
	r.tap("$SYS.REQ.USER.*.INFO", serve(r, r.userInfo))
	r.untap = append(r.untap, s.Hub.Tap(r.account.Name(), r.inbox()+"*", r.cluster.take))
}

func accountIn(request *hub.Tapped) string { return strings.Split(request.Subject, ".")[3] }

func (r *running) tap(filter string, h handler) {
	r.untap = append(r.untap, r.source.Hub.Tap(r.account.Name(), filter, func(request hub.Tapped) {
		if request.Reply != "" && len(request.Header)+len(request.Payload) <= maxRequestSize {
			r.enqueue(r.requests, func() {
				if answer := h(&request); answer != nil {
					r.publish(request.Reply, "", answer)
				}
			})
		}
	}))
}

type userInfo struct {
	User        string        `json:"user"`
	Account     string        `json:"account"`
	Permissions *permissions  `json:"permissions,omitempty"`
	Expires     time.Duration `json:"expires,omitempty"`
}

type permissions struct {
	Publish   *list      `json:"publish"`
	Subscribe *list      `json:"subscribe"`
	Responses *responses `json:"responses,omitempty"`
}

type list struct {
	Allow []string `json:"allow,omitempty"`
	Deny  []string `json:"deny,omitempty"`
}

type responses struct {
	Max     int           `json:"max"`
	Expires time.Duration `json:"ttl"`
}

func listOf(l permission.List) *list {
	if len(l.Allow)+len(l.Deny) == 0 {
		return nil
	}
	return (*list)(&l)
}

// userInfo is answered by the requester's own broker, which has put its connection's id in a header.
func (r *running) userInfo(_ none, request *hub.Tapped) (*userInfo, error) {
	_, header, _ := bytes.Cut(request.Header, []byte("\r\n"+hub.RequestInfoHeader+": "))
	var requester struct {
		ID uint64 `json:"id"`
	}
	if request.Routed || json.NewDecoder(bytes.NewReader(header)).Decode(&requester) != nil {
		return nil, errSilent
	}
	status, found := r.source.Clients.Find(requester.ID)
	if !found || status.Account != accountIn(request) {
		return nil, errSilent
	}
	info := &userInfo{User: status.User, Account: status.Account}
	spec, expires := status.Permissions()
	if spec != nil {
		info.Permissions = &permissions{listOf(spec.Publish), listOf(spec.Subscribe), (*responses)(spec.Responses)}
	}
	if !expires.IsZero() {
		info.Expires = time.Until(expires)
	}
	return info, nil
}
