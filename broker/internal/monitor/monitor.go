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
	// maxReports is how many are made at once, so that polling leaves the cores to delivery. Probes do not wait.
	maxReports = 1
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
	handler := http.StripPrefix(strings.TrimSuffix(path.Join("/", config.BasePath), "/"), routes(&config))
	return serve(listener, handler, requestTimeout, config.Log)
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
	s, mux, turns := config.Source, http.NewServeMux(), make(chan struct{}, maxReports)
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, http.StatusOK, s.Health()) })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := config.Ready(); err != nil {
			writeJSON(w, http.StatusServiceUnavailable, &report.Health{Status: "error", Error: err.Error()})
		} else {
			writeJSON(w, http.StatusOK, s.Health())
		}
	})
	for name, handler := range map[string]http.Handler{
		"varz": always(turns, s.Varz), "routez": always(turns, s.Routez), "accountz": always(turns, s.Accountz),
		"leafz": always(turns, s.Absent), "gatewayz": always(turns, s.Absent), "jsz": always(turns, s.Absent),
		"connz": asked(turns, connzOptions, s.Connz),
		"subsz": asked(turns, subszOptions, s.Subsz), "subscriptionsz": asked(turns, subszOptions, s.Subsz),
		"accstatz": asked(turns, accstatzOptions, func(o report.AccstatzOptions) (*report.Accstatz, error) { return s.Accstatz(o), nil }),
		// This one mostly waits for peers, and is shared among its callers.
		"clusterz": always(make(chan struct{}, 1), config.System.Cluster),
		"metrics":  metricsHandler(s),
	} {
		mux.Handle("GET /"+name, handler)
	}
	return mux
}

func always[R any](turns chan struct{}, build func() R) http.Handler {
	return asked(turns, func(*query) struct{} { return struct{}{} }, func(struct{}) (R, error) { return build(), nil })
}

// asked serves a report whose options are in the query.
func asked[O, R any](turns chan struct{}, parse func(*query) O, build func(O) (R, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		q := query{values: r.URL.Query()}
		options := parse(&q)
		var body R
		if q.err == nil {
			select {
			case turns <- struct{}{}:
			case <-r.Context().Done():
				return
			}
			body, q.err = build(options)
			<-turns
		}
		if q.err != nil {
			http.Error(w, q.err.Error(), http.StatusBadRequest)
		} else {
			writeJSON(w, http.StatusOK, body)
		}
	})
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	encoder := json.NewEncoder(w)
	if _, isProbe := any(body).(*report.Health); !isProbe { // scripts look for that one's exact text
		encoder.SetIndent("", "  ")
	}
	_ = encoder.Encode(body) // fails only if the caller has gone
}
