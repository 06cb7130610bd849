package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"
)

type serverKind string

const (
	eider      serverKind = "eider"
	natsServer serverKind = "nats-server"
	relay      serverKind = "relay"
)

// patience is how long the benchmark waits for anything before it gives up.
const patience = time.Minute

type server struct {
	kind    serverKind
	address string
	access  access
	process *exec.Cmd
	log     bytes.Buffer
}

// servers is one server, or a cluster. Publishers use the first and subscribers the last.
type servers []*server

func (all servers) first() *server { return all[0] }
func (all servers) last() *server  { return all[len(all)-1] }

func startServers(ctx context.Context, kind serverKind, l load, dir string) (servers, error) {
	flags, entry, err := l.security.configure(dir)
	if err != nil {
		return nil, err
	}
	count := max(l.brokers, 1)
	ports, err := freePorts(ctx, 2*count)
	if err != nil {
		return nil, err
	}
	var all servers
	for i := range count {
		program, args := string(kind), append([]string{"-a", "127.0.0.1", "-p", ports[i]}, flags...)
		if kind == relay {
			program, args = os.Args[0], []string{"-relay", ports[i]}
		}
		if count > 1 {
			args = append(args, "--cluster_name", "bench", "--cluster", "nats://127.0.0.1:"+ports[count+i])
		}
		if i > 0 {
			args = append(args, "--routes", "nats://127.0.0.1:"+ports[count])
		}
		s := &server{kind: kind, address: "127.0.0.1:" + ports[i], access: entry, process: exec.CommandContext(ctx, program, args...)}
		s.process.Stderr = &s.log
		if err = s.process.Start(); err == nil {
			all = append(all, s)
			err = s.awaitListening(ctx)
		}
		if err != nil {
			all.stop()
			return nil, fmt.Errorf("starting %s: %w\n%s", kind, err, all.logs())
		}
	}
	return all, nil
}

func freePorts(ctx context.Context, count int) (ports []string, err error) {
	for range count {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer listener.Close() // held until all are chosen, so that they differ
		ports = append(ports, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	}
	return ports, nil
}

func (s *server) awaitListening(ctx context.Context) error {
	return poll(ctx, func() bool {
		probe, err := new(net.Dialer).DialContext(ctx, "tcp", s.address)
		return err == nil && probe.Close() == nil
	})
}

func poll(ctx context.Context, done func() bool) error {
	for deadline := time.Now().Add(patience); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			return errors.New("timed out")
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

func (all servers) stop() {
	for _, s := range all {
		_ = s.process.Process.Kill()
		_ = s.process.Wait()
	}
}

// logs is for after stop.
func (all servers) logs() (text string) {
	for _, s := range all {
		text += s.log.String()
	}
	return text
}

// cpu returns the processor time that the servers have used, in the kernel and out.
func (all servers) cpu() (used time.Duration, err error) {
	const tick = 10 * time.Millisecond
	for _, s := range all {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", s.process.Process.Pid))
		if err != nil {
			return 0, err
		}
		// utime and stime are the 12th and 13th fields after the program's name.
		for _, field := range strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))[11:13] {
			ticks, err := strconv.Atoi(field)
			if err != nil {
				return 0, err
			}
			used += time.Duration(ticks) * tick
		}
	}
	return used, nil
}

// resident returns the server's resident memory in bytes.
func (s *server) resident() (float64, error) {
	statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", s.process.Process.Pid))
	if err != nil {
		return 0, err
	}
	pages, err := strconv.Atoi(strings.Fields(string(statm))[1])
	return float64(pages * os.Getpagesize()), err
}
