package report

import (
	"fmt"
	"math"
	"os"
	"runtime/metrics"
	"sync"
	"syscall"
	"time"
)

// usage measures the process's share of a core.
type usage struct {
	mu   sync.Mutex
	at   time.Time
	used time.Duration
	last float64
}

// percent returns the use since the last measurement, which is at least a second old.
func (u *usage) percent(started time.Time) float64 {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.at.IsZero() {
		u.at = started
	}
	var now syscall.Rusage
	if elapsed := time.Since(u.at); elapsed >= time.Second && syscall.Getrusage(syscall.RUSAGE_SELF, &now) == nil {
		used := time.Duration(now.Utime.Nano() + now.Stime.Nano())
		u.at, u.used, u.last = time.Now(), used, math.Round(1000*float64(used-u.used)/float64(elapsed))/10
	}
	return u.last
}

// residentBytes asks the kernel, or where that cannot be done, the Go runtime.
func residentBytes() int64 {
	var size, resident int64
	text, _ := os.ReadFile("/proc/self/statm")
	if _, err := fmt.Sscan(string(text), &size, &resident); err == nil {
		return resident * int64(os.Getpagesize())
	}
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}
