// Package monitor serves a broker's HTTP port. It changes nothing, and shows no secret.
package monitor

import (
	"encoding/json"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"path"
	"strings"
	"time"

	"golang.org/x/net/netutil"

	"github.com/eider-mq/eider/broker/internal/report"
	"github.com/eider-mq/eider/broker/internal/system"
)

const (
	requestTimeout = 10 * time.Second
	idleTimeout    = time.Minute
	maxHeaderBytes = 16 << 10
	maxConnections = 1024
)

// Config is what the monitor reports on.
type Config struct {
	BasePath string
	Source   *report.Source
	System   *system.Service
	// Ready returns why the broker should get no clients now, or nil.
	Ready func() error
	Log   *slog.Logger
}

// Server is a running HTTP port.
type Server struct {
	http *http.Server
	done chan struct{}
}

// Serve answers requests on listener until Stop.
func Serve(listener net.Listener, config Config) *Server {
	return serve(listener, under(config.BasePath, routes(&config)), requestTimeout, config.Log)
}

// under moves handler below a base path.
func under(base string, handler http.Handler) http.Handler {
	base = strings.TrimSuffix(path.Join("/", base), "/")
	handler = http.StripPrefix(base, handler)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case strings.HasPrefix(r.URL.Path, base+"/"):
			handler.ServeHTTP(w, r)
		case r.URL.Path == base: // the page's relative URLs need the slash
			http.Redirect(w, r, base+"/", http.StatusFound)
		default:
			http.NotFound(w, r)
		}
	})
}

func serve(listener net.Listener, handler http.Handler, writeTimeout time.Duration, log *slog.Logger) *Server {
	s := &Server{done: make(chan struct{}), http: &http.Server{
		Handler:     handler,
		ReadTimeout: requestTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		MaxHeaderBytes: maxHeaderBytes,
		ErrorLog:       slog.NewLogLogger(log.Handler(), slog.LevelDebug),
	}}
	go func() {
		defer close(s.done)
		if err := s.http.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
			log.Error("An HTTP port failed", "error", err)
		}
	}()
	return s
}

// Stop closes the port and its connections. It does nothing for nil.
func (s *Server) Stop() {
	if s != nil {
		_ = s.http.Close()
		<-s.done
	}
}

func routes(config *Config) http.Handler {
	s, mux, turns := config.Source, http.NewServeMux(), newTurns()
	// Probes do not wait for a turn.
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { writeHealth(w, http.StatusOK, s.Health()) })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := config.Ready(); err != nil {
			writeHealth(w, http.StatusServiceUnavailable, &report.Health{Status: "error", Error: err.Error()})
		} else {
			writeHealth(w, http.StatusOK, s.Health())
		}
	})
	for name, handler := range map[string]http.Handler{
		"varz": always(turns, s.Varz), "routez": always(turns, s.Routez), "accountz": always(turns, s.Accountz),
		"leafz": always(turns, s.Absent), "gatewayz": always(turns, s.Absent), "jsz": always(turns, s.Absent),
		"connz": asked(turns, connzOptions, s.Connz),
		"subsz": asked(turns, subszOptions, s.Subsz), "subscriptionsz": asked(turns, subszOptions, s.Subsz),
		"accstatz": asked(turns, accstatzOptions, func(o report.AccstatzOptions) (*report.Accstatz, error) { return s.Accstatz(o), nil }),
		// This one mostly waits for peers, and is shared among its callers.
		"clusterz": always(newTurns(), config.System.Cluster),
		"metrics":  metricsHandler(turns, s),
	} {
		mux.Handle("GET /"+name, handler)
	}
	addPage(mux)
	return mux
}

func always[R any](turns *turns, build func() R) http.Handler {
	return asked(turns, func(*query) struct{} { return struct{}{} }, func(struct{}) (R, error) { return build(), nil })
}

// asked serves a report whose options are in the query.
func asked[O, R any](turns *turns, parse func(*query) O, build func(O) (R, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		q := query{values: r.URL.Query()}
		options := parse(&q)
		// Encoding is the larger part of the work, so it is in the turn. Writing is not, since a caller may be slow to read.
		var encoded []byte
		if q.err == nil && !turns.take(r.Context(), func() {
			var body R
			if body, q.err = build(options); q.err == nil {
				encoded, _ = json.MarshalIndent(body, "", "  ") // reports are strings, finite numbers and times
			}
		}) {
			return
		}
		if q.err != nil {
			http.Error(w, q.err.Error(), http.StatusBadRequest)
		} else {
			writeJSON(w, http.StatusOK, encoded)
		}
	})
}

// writeHealth does not indent, since scripts look for the exact text.
func writeHealth(w http.ResponseWriter, status int, health *report.Health) {
	encoded, _ := json.Marshal(health) // two strings
	writeJSON(w, status, encoded)
}

func writeJSON(w http.ResponseWriter, status int, encoded []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_, _ = w.Write(append(encoded, '\n')) // fails only if the caller has gone
}
