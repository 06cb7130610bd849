// Command bench measures eider against nats-server and nsqd, all as processes with
// default settings, under one load generator that checks every delivery.
// It needs Linux, and eider, nats-server, nats and nsqd on PATH.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"
	"time"
)

type settings struct {
	rounds   int
	duration time.Duration
	only     *regexp.Regexp
	chart    string
	alone    bool
}

func main() {
	log.SetFlags(0)
	s := settings{only: regexp.MustCompile("")}
	flag.IntVar(&s.rounds, "rounds", 5, "runs of each load; the median is reported")
	flag.DurationVar(&s.duration, "duration", time.Second, "how long each run publishes")
	flag.StringVar(&s.chart, "chart", "", "write an SVG chart to this file")
	flag.BoolVar(&s.alone, "alone", false, "run only eider, as when profiling it")
	flag.Func("only", "run only the loads whose names match this regular expression", func(text string) (err error) {
		s.only, err = regexp.Compile(text)
		return err
	})
	relayPort := flag.Int("relay", 0, "act as the byte relay on this port")
	responderPort := flag.Int("responder", 0, "act as the bare NSQ responder on this port")
	flag.Parse()

	var err error
	switch {
	case *relayPort != 0:
		err = runRelay(*relayPort)
	case *responderPort != 0:
		err = runResponder(*responderPort)
	default:
		err = run(&s)
	}
	if err != nil {
		log.Fatal("bench: ", err)
	}
}

func run(s *settings) error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	selected := slices.DeleteFunc(loads(), func(l load) bool { return !s.only.MatchString(l.name) })
	queued := slices.DeleteFunc(nsqLoads(), func(l nsqLoad) bool { return !s.only.MatchString(l.name) })
	if len(selected)+len(queued) == 0 || s.rounds < 1 {
		return fmt.Errorf("nothing to run: -only is %q and -rounds is %d", s.only, s.rounds)
	}

	var results []result
	for i, l := range selected {
		fmt.Fprintf(os.Stderr, "[%d/%d] %s ", i+1, len(selected), l.name)
		r, err := measure(ctx, s, l)
		fmt.Fprintln(os.Stderr)
		if err != nil {
			return fmt.Errorf("%s: %w", l.name, err)
		}
		results = append(results, r)
	}
	fmt.Print(report(results))
	if err := reportNSQ(ctx, s, queued); err != nil {
		return err
	}
	if s.chart == "" {
		return nil
	}
	return os.WriteFile(s.chart, []byte(chart(results)), 0o600)
}

// measure runs a load on each server in turn, round after round, so that the
// machine's drift falls on all alike. Each run has fresh processes.
func measure(ctx context.Context, s *settings, l load) (result, error) {
	kinds := []serverKind{eider, natsServer}
	switch {
	case s.alone:
		kinds = kinds[:1]
	case l.relayable:
		kinds = append(kinds, relay)
	}
	r := result{load: l, samples: map[serverKind][]sample{}}
	dir, err := os.MkdirTemp("", "eider-bench")
	if err != nil {
		return r, err
	}
	defer os.RemoveAll(dir)
	for range s.rounds {
		for _, kind := range kinds {
			servers, err := startServers(ctx, kind, l, dir)
			if err != nil {
				return r, err
			}
			got, err := l.run(ctx, servers, s.duration)
			servers.stop()
			if err != nil {
				return r, fmt.Errorf("%s: %w\n%s", kind, err, servers.logs())
			}
			r.samples[kind] = append(r.samples[kind], got)
			fmt.Fprint(os.Stderr, ".")
		}
	}
	return r, nil
}
