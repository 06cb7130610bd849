// Polling measures what requests to the monitor port cost a broker's clients.
// It starts a broker, connects many idle clients, and times round trips while each report is polled.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

var (
	program     = flag.String("broker", "bin/eider", "the program to measure")
	connections = flag.Int("connections", 10000, "idle clients, each with a subscription")
	pollers     = flag.Int("pollers", 4, "callers, each of which asks again as soon as it has an answer")
	rounds      = flag.Int("rounds", 5, "turns that each report gets, so that a noisy moment does not fall on one")
	turn        = flag.Duration("turn", time.Second, "the length of a turn")
	paths       = flag.String("paths", "varz metrics clusterz connz connz?limit=10000&subs=1&sort=pending", "the reports")
)

func main() {
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

// ports is the broker's ports file.
type ports struct{ Nats, Monitoring []string }

func awaitPorts(dir string) (p ports, err error) {
	for deadline := time.Now().Add(20 * time.Second); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if files, _ := filepath.Glob(filepath.Join(dir, "*.ports")); len(files) > 0 {
			if text, err := os.ReadFile(files[0]); err == nil && json.Unmarshal(text, &p) == nil {
				return p, nil
			}
		}
	}
	return p, fmt.Errorf("%s did not start", *program)
}

func run() error {
	dir, err := os.MkdirTemp("", "polling")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	broker := exec.Command(*program, "-a", "127.0.0.1", "-p", "-1", "-m", "-1", "--ports_file_dir", dir)
	if err := broker.Start(); err != nil {
		return err
	}
	defer func() {
		_ = broker.Process.Kill()
		_ = broker.Wait()
	}()
	urls, err := awaitPorts(dir)
	if err != nil {
		return err
	}

	var last *client
	for i := range *connections + 1 {
		if last, err = connect(strings.TrimPrefix(urls.Nats[0], "nats://"), i); err != nil {
			return fmt.Errorf("client %d: %w", i, err)
		}
		defer last.socket.Close()
	}
	return compare(last, urls.Monitoring[0])
}

func compare(c *client, monitor string) error {
	cases := append([]string{""}, strings.Fields(*paths)...)
	trips, answers := make([][]time.Duration, len(cases)), make([]atomic.Int64, len(cases))
	for range *rounds {
		for i, path := range cases {
			ctx, cancel := context.WithTimeout(context.Background(), *turn)
			var polling sync.WaitGroup
			for range *pollers {
				if path != "" {
					polling.Go(func() { poll(ctx, monitor+"/"+path, &answers[i]) })
				}
			}
			times, err := c.timeTrips(ctx)
			cancel()
			if polling.Wait(); err != nil {
				return err
			}
			trips[i] = append(trips[i], times...)
		}
	}

	fmt.Println("| Polled | Answers a second | Median, µs | 99%, µs | 99.9%, µs | Longest, µs |\n|---|---|---|---|---|---|")
	for i, path := range cases {
		name := "`/" + path + "`"
		if path == "" {
			name = "nothing"
		} else if answers[i].Load() == 0 {
			return fmt.Errorf("/%s never answered within a turn", path)
		}
		slices.Sort(trips[i])
		at := func(share float64) int64 { return trips[i][int(share*float64(len(trips[i])-1))].Microseconds() }
		rate := float64(answers[i].Load()) / turn.Seconds() / float64(*rounds)
		fmt.Printf("| %s | %.0f | %d | %d | %d | %d |\n", name, rate, at(0.5), at(0.99), at(0.999), at(1))
	}
	return nil
}

// poll counts whole answers until ctx ends. A request that is under way then is waited for, so that it burdens no other turn.
func poll(ctx context.Context, url string, answers *atomic.Int64) {
	for ctx.Err() == nil {
		response, err := http.Get(url)
		if err != nil {
			return
		}
		_, err = io.Copy(io.Discard, response.Body)
		if response.Body.Close(); err == nil && response.StatusCode == http.StatusOK && ctx.Err() == nil {
			answers.Add(1)
		}
	}
}
