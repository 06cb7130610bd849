package nsq

import (
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/eider-mq/eider/broker/internal/certs"
	"github.com/eider-mq/eider/broker/internal/nsq/access"
)

const (
	headerTime  = 10 * time.Second
	requestTime = time.Minute
	maxHeader   = 64 << 10
)

// request is an HTTP request that has passed the login.
type request struct {
	*http.Request
	control  *http.ResponseController
	query    url.Values
	grant    *access.Grant
	settings *Settings
	// See intake.
	bodyShare, messageShare share
}

// flag reads an argument that is on unless it says false or 0.
func (r *request) flag(name string, absent bool) bool {
	if !r.query.Has(name) {
		return absent
	}
	return r.query.Get(name) != "false" && r.query.Get(name) != "0"
}

// failure is an answer other than 200.
type failure struct {
	status  int
	Message string `json:"message"`
	// Reason is our addition, where nsqd's codes say too little.
	Reason    string `json:"reason,omitempty"`
	HTTPSPort int    `json:"https_port,omitempty"`
}

func fail(status int, code string) *failure { return &failure{status: status, Message: code} }

var (
	errForbidden       = fail(http.StatusForbidden, "FORBIDDEN")
	errNoTopicArgument = fail(http.StatusBadRequest, "MISSING_ARG_TOPIC")
)

// endpoint answers with a *failure, with text as a string, with nil for nothing, or with a value for JSON.
type endpoint struct {
	method string
	answer func(*request) any
}

func (s *Server) newHTTPServer() *http.Server {
	endpoints := map[string]endpoint{
		"/pub": {http.MethodPost, s.postMessage}, "/mpub": {http.MethodPost, s.postBatch},
		"/info": {http.MethodGet, s.getInfo}, "/stats": {http.MethodGet, s.getStats},
		"/lookup": {http.MethodGet, s.getLookup}, "/nodes": {http.MethodGet, s.getNodes},
		"/topics": {http.MethodGet, s.getTopics}, "/channels": {http.MethodGet, s.getChannels},
		"/topic/tombstone": {http.MethodPost, s.postTombstone},
	}
	for _, kind := range []string{"topic", "channel"} {
		for _, action := range []string{"create", "delete", "empty", "pause", "unpause"} {
			endpoints["/"+kind+"/"+action] = endpoint{http.MethodPost, func(r *request) any { return s.postAction(r, kind, action) }}
		}
	}
	return &http.Server{
		ReadHeaderTimeout: headerTime, ReadTimeout: requestTime, WriteTimeout: requestTime, IdleTimeout: requestTime, MaxHeaderBytes: maxHeader,
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/ping" && r.Method == http.MethodGet {
				s.ping(w)
			} else {
				respond(w, s.dispatch(endpoints, w, r))
			}
		}),
	}
}

func (s *Server) ping(w http.ResponseWriter) {
	health := s.health()
	if health != "OK" {
		w.WriteHeader(http.StatusInternalServerError)
	}
	_, _ = io.WriteString(w, health)
}

func (s *Server) health() string {
	if err := s.exchange.Failure(); err != nil {
		return "NOK - " + describe(err)
	}
	return "OK"
}

func (s *Server) dispatch(endpoints map[string]endpoint, w http.ResponseWriter, r *http.Request) any {
	settings := s.settings.Load()
	e, known := endpoints[r.URL.Path]
	query, err := url.ParseQuery(r.URL.RawQuery)
	switch {
	case r.TLS == nil && settings.requiresTLS():
		return &failure{status: http.StatusForbidden, Message: "TLS_REQUIRED", HTTPSPort: s.exchange.Self().HTTPPort}
	case !known && r.URL.Path != "/ping":
		return fail(http.StatusNotFound, "NOT_FOUND")
	case r.Method != e.method:
		return fail(http.StatusMethodNotAllowed, "METHOD_NOT_ALLOWED")
	case err != nil:
		return fail(http.StatusBadRequest, "INVALID_REQUEST")
	}
	grant := s.login(r.Context(), settings, claimOf(r))
	if grant == nil || grant.Count == 0 {
		return fail(http.StatusUnauthorized, "UNAUTHORIZED")
	}
	admitted := &request{r, http.NewResponseController(w), query, grant, settings, share{of: &s.intake.bytes}, share{of: &s.intake.messages}}
	defer admitted.bodyShare.release()
	defer admitted.messageShare.release()
	return e.answer(admitted)
}

func claimOf(r *http.Request) access.Claim {
	claim := access.Claim{Address: remoteAddress(r.RemoteAddr), TLS: r.TLS != nil}
	if r.TLS != nil {
		claim.Certificate = certs.Leaf(*r.TLS)
	}
	if user, password, basic := r.BasicAuth(); basic {
		claim.Secret = user + ":" + password
	} else if secret, bearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer "); bearer {
		claim.Secret = secret
	}
	return claim
}

func respond(w http.ResponseWriter, answer any) {
	// Without this header go-nsq expects an older format, and finds no brokers.
	w.Header().Set("X-NSQ-Content-Type", "nsq; version=1.0")
	if text, isText := answer.(string); isText || answer == nil {
		_, _ = io.WriteString(w, text)
		return
	}
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	if f, failed := answer.(*failure); failed {
		w.WriteHeader(f.status)
	}
	text, _ := json.Marshal(answer) // none of our types can fail
	_, _ = w.Write(text)
}
