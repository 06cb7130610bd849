package monitor

import (
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"runtime/pprof"
	"time"
)

const longestProfile = 5 * time.Minute

// ServeProfiles answers `go tool pprof` on listener until Stop. Package
// net/http/pprof would also put its handlers on the default mux of a program that embeds the broker.
func ServeProfiles(listener net.Listener, log *slog.Logger) *Server {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /debug/pprof/profile", profileCPU)
	mux.HandleFunc("GET /debug/pprof/{name}", func(w http.ResponseWriter, r *http.Request) {
		profile, q := pprof.Lookup(r.PathValue("name")), query{values: r.URL.Query()}
		if profile == nil {
			http.NotFound(w, r)
			return
		}
		// As in net/http/pprof. Without it the heap is that of the last collection, which may be minutes old.
		if q.number("gc") > 0 {
			runtime.GC()
		}
		_ = profile.WriteTo(w, q.number("debug")) // fails only if the caller has gone
	})
	return serve(listener, mux, longestProfile+requestTimeout, log)
}

func profileCPU(w http.ResponseWriter, r *http.Request) {
	const usual = 30 * time.Second
	q := query{values: r.URL.Query()}
	duration := min(time.Duration(q.number("seconds"))*time.Second, longestProfile)
	if duration <= 0 {
		duration = usual
	}
	if err := pprof.StartCPUProfile(w); err != nil {
		http.Error(w, fmt.Sprint("cannot profile: ", err), http.StatusConflict)
		return
	}
	defer pprof.StopCPUProfile()
	select {
	case <-time.After(duration):
	case <-r.Context().Done():
	}
}
