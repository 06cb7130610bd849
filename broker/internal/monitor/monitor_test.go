package monitor

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestReportsTakeTurnsAndRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const work = 10 * time.Millisecond
		turns, started := newTurns(), time.Now()
		var callers sync.WaitGroup
		for range 3 {
			callers.Go(func() { turns.take(t.Context(), func() { time.Sleep(work) }) })
		}
		callers.Wait()
		if got, want := time.Since(started), (3+2*restFactor)*work; got != want {
			t.Errorf("three reports took %v, want %v", got, want)
		}

		impatient, cancel := context.WithTimeout(t.Context(), work)
		defer cancel()
		if turns.take(impatient, func() {}) {
			t.Error("a report was made for a caller that had gone")
		}
		if !turns.take(t.Context(), func() {}) {
			t.Error("the turn was not given back")
		}
	})
}

func TestThePageIsServedUnderABasePath(t *testing.T) {
	mux := http.NewServeMux()
	addPage(mux)
	for _, c := range []struct {
		base, path string
		want       int
	}{
		{"", "/", http.StatusOK}, {"", "/page/main.js", http.StatusOK}, {"", "/page/", http.StatusNotFound}, {"", "/other", http.StatusNotFound},
		{"nats/", "/nats/", http.StatusOK}, {"/nats", "/nats/page/style.css", http.StatusOK}, {"/nats", "/nats", http.StatusFound},
		{"/nats", "/", http.StatusNotFound}, {"/nats", "/natspage/main.js", http.StatusNotFound},
	} {
		response := httptest.NewRecorder()
		under(c.base, mux).ServeHTTP(response, httptest.NewRequest(http.MethodGet, c.path, nil))
		if response.Code != c.want {
			t.Errorf("%s under %q gave %d, want %d", c.path, c.base, response.Code, c.want)
		}
	}
}
