package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// The ways to run a queue. Their stores go in the directory for temporary files, which should be on a real disk.
const (
	eiderInterval serverKind = "Eider, sync 200ms"
	eiderSync     serverKind = "Eider, fsync"
	nsqdDefault   serverKind = "nsqd"
	nsqdOnDisk    serverKind = "nsqd -mem-queue-size 0"
	responder     serverKind = "Bare OK"
)

type nsqLoad struct {
	name string
	// once is for the loads that take too long to repeat, and vary little.
	once bool
	// answerable says that answering each read with OK does the same job, but for the storing.
	answerable bool
	run        func(ctx context.Context, on *queueServer, duration time.Duration) (sample, error)
}

func nsqLoads() []nsqLoad {
	return []nsqLoad{
		{name: "NSQ PUB, 1 publisher", answerable: true, run: queueStream{publishers: 1, batch: 1}.run},
		{name: "NSQ PUB, 32 publishers", answerable: true, run: queueStream{publishers: 32, batch: 1}.run},
		{name: "NSQ MPUB of 100, 2 publishers", run: queueStream{publishers: 2, batch: 100}.run},
		{name: "NSQ PUB, 32 publishers and a consumer", run: queueStream{publishers: 32, batch: 1, consumer: true}.run},
		{name: "NSQ MPUB of 100, 2 publishers and a consumer", run: queueStream{publishers: 2, batch: 100, consumer: true}.run},
		{name: "NSQ consume a backlog", run: consumeBacklog},
		{name: "NSQ backlog of 1 million", once: true, run: restartWith(1_000_000)},
		{name: "NSQ backlog of 10 million", once: true, run: restartWith(10_000_000)},
	}
}

// queueServer is a server with a store, which outlasts its process.
type queueServer struct {
	*server
	dir string
}

func (q *queueServer) start(ctx context.Context) error {
	ports, err := freePorts(ctx, 1)
	if err != nil {
		return err
	}
	address := "127.0.0.1:" + ports[0]
	program, args := "nsqd", []string{"-tcp-address", address, "-http-address", "127.0.0.1:0", "-data-path", q.dir, "-log-level", "warn"}
	switch q.kind {
	case responder:
		program, args = os.Args[0], []string{"-responder", ports[0]}
	case nsqdOnDisk:
		args = append(args, "-mem-queue-size", "0")
	case eiderInterval, eiderSync:
		config, sync := filepath.Join(q.dir, "nats.conf"), map[serverKind]string{eiderInterval: "200ms", eiderSync: "always"}[q.kind]
		text := fmt.Appendf(nil, "listen: \"127.0.0.1:-1\"\nstore_dir: %q\nnsq { listen: %q, sync: %q }\n", q.dir, address, sync)
		if err := os.WriteFile(config, text, 0o600); err != nil {
			return err
		}
		program, args = string(eider), []string{"-c", config}
	}
	s := &server{kind: q.kind, address: address, process: exec.CommandContext(ctx, program, args...)}
	s.process.Stderr = &s.log
	if err := s.process.Start(); err != nil {
		return err
	}
	q.server = s
	return s.awaitListening(ctx)
}

func runOnQueue(ctx context.Context, kind serverKind, l nsqLoad, duration time.Duration) (sample, error) {
	dir, err := os.MkdirTemp("", "eider-bench")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	q := &queueServer{&server{kind: kind}, dir}
	var got sample
	if err = q.start(ctx); err == nil {
		got, err = l.run(ctx, q, duration)
	}
	if q.process != nil {
		servers{q.server}.stop()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %s: %w\n%s", l.name, kind, err, &q.log)
	}
	return got, nil
}

// restartWith measures memory with a backlog, and the time from a start to its first message.
func restartWith(backlog int) func(context.Context, *queueServer, time.Duration) (sample, error) {
	return func(ctx context.Context, on *queueServer, _ time.Duration) (sample, error) {
		if err := fill(ctx, on.address, backlog); err != nil {
			return nil, err
		}
		memory, err := on.resident()
		if err != nil {
			return nil, err
		}
		// nsqd needs a clean stop to keep its messages. Eider's start is the same after any stop.
		_ = on.process.Process.Signal(syscall.SIGTERM)
		_ = on.process.Wait()
		started := time.Now()
		if err := on.start(ctx); err != nil {
			return nil, err
		}
		c, err := subscribeNSQ(ctx, on.address, 1)
		if err != nil {
			return nil, err
		}
		defer c.Close()
		_, err = c.frame()
		return sample{{"memory", "B", memory}, {"restart", "ns", float64(time.Since(started))}}, err
	}
}

// reportNSQ runs the loads on each server in turn, round after round, and prints a table.
func reportNSQ(ctx context.Context, s *settings, loads []nsqLoad) error {
	kinds := []serverKind{eiderInterval, eiderSync, nsqdDefault, nsqdOnDisk, responder}
	if s.alone {
		kinds = kinds[:2]
	}
	var rows, text strings.Builder
	for _, l := range loads {
		fmt.Fprintln(os.Stderr, l.name)
		r := result{samples: map[serverKind][]sample{}}
		for round := 0; round < s.rounds && (round == 0 || !l.once); round++ {
			for _, kind := range kinds {
				if kind == responder && !l.answerable {
					continue
				}
				got, err := runOnQueue(ctx, kind, l, s.duration)
				if err != nil {
					return err
				}
				r.samples[kind] = append(r.samples[kind], got)
			}
		}
		for i, f := range r.samples[eiderInterval][0] {
			cell := func(kind serverKind) string { return format(r.median(kind, i), f.unit) }
			ratio := func(kind serverKind) string { return format(r.median(eiderInterval, i)/r.median(kind, i), "×") }
			row(&rows, strings.TrimSuffix(l.name+": "+f.name, ": "),
				cell(eiderInterval), cell(eiderSync), cell(nsqdDefault), ratio(nsqdDefault), cell(nsqdOnDisk), ratio(nsqdOnDisk), cell(responder))
		}
	}
	table(&text, rows.String(), "Load", string(eiderInterval), string(eiderSync), string(nsqdDefault), "Ratio", string(nsqdOnDisk), "Ratio", string(responder))
	fmt.Print(text.String())
	return nil
}
