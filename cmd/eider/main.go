// Command eider is a NATS-compatible message broker.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	_ "time/tzdata" // for the hours in users' JWTs, where the system has no zones

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/memory"
	"github.com/eider-mq/eider/internal/version"
	"github.com/eider-mq/eider/internal/wire"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "eider:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	command, err := parseFlags(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		fmt.Print(usage)
		return nil
	case err != nil:
		return err
	case command.version:
		fmt.Printf("eider %s, for clients of nats-server %s\n", version.String(), wire.CompatibleVersion)
		return nil
	case command.signal != "":
		return sendSignal(command.signal)
	case command.check:
		return check(command)
	}
	return serve(command)
}

func check(command *command) error {
	if command.config == "" {
		return errors.New("-t needs a file to check: add -c FILE")
	}
	options, err := command.options()
	if err != nil {
		return err
	}
	warnings, err := options.Check()
	if err != nil {
		return err
	}
	for _, warning := range warnings {
		fmt.Fprintln(os.Stderr, "eider: warning:", warning)
	}
	fmt.Fprintf(os.Stderr, "eider: configuration file %s is valid\n", command.config)
	return nil
}

func serve(command *command) error {
	options, err := command.options()
	if err != nil {
		return err
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		// The rest is for what the Go runtime does not count, such as socket buffers.
		debug.SetMemoryLimit(memory.SystemLimit() / 4 * 3)
	}
	// Caught from before the start, since any of them would otherwise end the process.
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGUSR1, syscall.SIGUSR2)
	b, err := broker.Start(options)
	if err != nil {
		return err
	}

	reload, drained := make(chan struct{}, 1), make(chan struct{}, 1)
	go b.Watch(context.Background(), command.options, reload)
	for {
		select {
		case <-drained:
			return nil
		case received := <-signals:
			switch received {
			case syscall.SIGINT:
				b.Shutdown()
				return nil
			case syscall.SIGHUP:
				notify(reload)
			case syscall.SIGUSR1:
				b.ReopenLog()
			default:
				go func() {
					b.Drain(context.Background())
					notify(drained)
				}()
			}
		}
	}
}

func notify(waiting chan<- struct{}) {
	select {
	case waiting <- struct{}{}:
	default:
	}
}
