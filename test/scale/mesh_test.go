//go:build scale

package scale

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/eider-mq/eider/internal/testkit"
	"github.com/eider-mq/eider/test/faults/sandbox"
)

// In the sandbox every port is free, and all that loopback carries is ours.
func TestMain(m *testing.M) { sandbox.Main(m) }

const (
	settleFor = 10 * time.Second
	idleFor   = 30 * time.Second // one period of memberlist's full sync
	// ticksPerSecond is the unit of the processor times in /proc.
	ticksPerSecond = 100
)

func clientAddress(n int) string { return fmt.Sprint("127.0.0.1:", 4200+n) }

// startBroker starts broker n, whose only seed is broker 0.
func startBroker(t *testing.T, n int) *testkit.Process {
	t.Helper()
	config := fmt.Sprintf(`listen: %q
		cluster {
			name: scale, listen: "127.0.0.1:%d"
			gossip { listen: "127.0.0.1:%d", seeds: ["127.0.0.1:7900"], keys: ["MDEyMzQ1Njc4OWFiY2RlZg=="] }
		}`, clientAddress(n), 6200+n, 7900+n)
	return testkit.Start(t, os.Getenv("EIDER_BINARY"), "-c", testkit.WriteFile(t, "nats.conf", config))
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	testkit.Check(t, err)
	return string(text)
}

// number returns the first group of pattern in a file.
func number(t *testing.T, path, pattern string) float64 {
	t.Helper()
	n, err := strconv.ParseFloat(regexp.MustCompile(pattern).FindStringSubmatch(read(t, path))[1], 64)
	testkit.Check(t, err)
	return n
}

// mean averages a number from a file in each broker's /proc directory.
func mean(t *testing.T, brokers []*testkit.Process, file, pattern string) (sum float64) {
	t.Helper()
	for _, b := range brokers {
		sum += number(t, fmt.Sprintf("/proc/%d/%s", b.Cmd.Process.Pid, file), pattern)
	}
	return sum / float64(len(brokers))
}

func megabytes(t *testing.T, brokers ...*testkit.Process) float64 {
	t.Helper()
	return mean(t, brokers, "status", `VmRSS:\s+(\d+)`) / 1024
}

func load(t *testing.T) string { t.Helper(); return strings.Fields(read(t, "/proc/loadavg"))[0] }

func awaitFullMesh(t *testing.T, brokers []*testkit.Process) {
	t.Helper()
	for n, b := range brokers {
		testkit.Eventually(t, "routes", func() bool { return strings.Count(b.Log.String(), "Route up") >= len(brokers)-1 })
		// A route that came up twice would fool the count, so ask the broker too.
		testkit.Eventually(t, "every peer's address", func() bool {
			conn := testkit.Dial(t, clientAddress(n))
			defer conn.Close()
			var info struct {
				URLs []string `json:"connect_urls"`
			}
			return json.Unmarshal([]byte(conn.Info), &info) == nil && len(info.URLs) == len(brokers)
		})
	}
}

func TestMesh(t *testing.T) {
	for _, size := range []int{3, 10, 30} {
		t.Run(strconv.Itoa(size), func(t *testing.T) {
			started := time.Now()
			var brokers []*testkit.Process
			for n := range size {
				brokers = append(brokers, startBroker(t, n))
			}
			awaitFullMesh(t, brokers)
			t.Logf("full mesh %.2f s after the first start, at load average %s", time.Since(started).Seconds(), load(t))

			sent := func() float64 { return number(t, "/proc/net/dev", `lo:\s*(\d+)`) / float64(size) }
			ticks := func() float64 {
				return mean(t, brokers, "stat", `\) (?:\S+ ){11}(\d+)`) + mean(t, brokers, "stat", `\) (?:\S+ ){12}(\d+)`)
			}
			time.Sleep(settleFor)
			sentBefore, ticksBefore := sent(), ticks()
			time.Sleep(idleFor)
			t.Logf("each idle broker: %.1f MiB resident, sends %.0f B/s with IP headers, uses %.2f%% of a core",
				megabytes(t, brokers...), (sent()-sentBefore)/idleFor.Seconds(), 100*(ticks()-ticksBefore)/ticksPerSecond/idleFor.Seconds())

			started = time.Now()
			awaitFullMesh(t, append(brokers, startBroker(t, size)))
			t.Logf("one more joined in %.2f s, at load average %s", time.Since(started).Seconds(), load(t))
		})
	}
}
