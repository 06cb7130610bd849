// Package monitor serves a broker's HTTP port.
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
)

const (
	requestTimeout = 10 * time.Second
	idleTimeout    = time.Minute
	maxHeaderBytes = 16 << 10
)

// Broker is what the monitor asks of the broker.
type Broker interface {
	// Ready returns why the broker should get no clients yet, or nil.
	Ready() error
}

// Server is a running HTTP port.
type Server struct {
	http *http.Server
	done chan struct{}
}

// Serve answers requests under basePath on listener until Stop.
func Serve(listener net.Listener, basePath string, broker Broker, log *slog.Logger) *Server {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { writeHealth(w, nil) })
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) { writeHealth(w, broker.Ready()) })

	s := &Server{done: make(chan struct{}), http: &http.Server{
		Handler:     http.StripPrefix(strings.TrimSuffix(path.Join("/", basePath), "/"), routes),
		ReadTimeout: requestTimeout, WriteTimeout: requestTimeout, IdleTimeout: idleTimeout,
		MaxHeaderBytes: maxHeaderBytes,
		ErrorLog:       slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}}
	go func() {
		defer close(s.done)
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("The monitor port failed", "error", err)
		}
	}()
	return s
}

// Stop closes the port and its connections.
func (s *Server) Stop() {
	_ = s.http.Close()
	<-s.done
}

type health struct {
	Status string `json:"status"`
	Error  string `json:"error,omitempty"`
}

func writeHealth(w http.ResponseWriter, problem error) {
	w.Header().Set("Content-Type", "application/json")
	body := health{Status: "ok"}
	if problem != nil {
		body = health{Status: "error", Error: problem.Error()}
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	_ = json.NewEncoder(w).Encode(body) // fails only if the caller has gone
}
