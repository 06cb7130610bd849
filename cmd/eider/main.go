// Command eider is a NATS-compatible message broker.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/memory"
)

func main() {
	if err := run(os.Args[1:]); err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "eider:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	options, err := parseFlags(args)
	if err != nil {
		return err
	}
	options.Logger = slog.New(slog.NewTextHandler(os.Stderr, nil))
	if os.Getenv("GOMEMLIMIT") == "" {
		// The rest is for what the Go runtime does not count, such as socket buffers.
		debug.SetMemoryLimit(memory.SystemLimit() / 4 * 3)
	}

	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	b, err := broker.Start(options)
	if err != nil {
		return err
	}
	<-ctx.Done()
	options.Logger.Info("Shutting down")
	b.Shutdown()
	return nil
}
