// Command eider-operator runs the controller for NatsCluster resources.
// As `eider-operator check DIRECTORY`, it instead tries out a cluster, for helm test.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"os"

	"github.com/go-logr/logr"
	"k8s.io/klog/v2"
	ctrl "sigs.k8s.io/controller-runtime"

	"github.com/eider-mq/eider/cmd/eider-operator/internal/binding"
	"github.com/eider-mq/eider/controllers"
	"github.com/eider-mq/eider/internal/version"
)

const (
	exitFailure = 1
	exitMisuse  = 2
)

func main() {
	os.Exit(run(ctrl.SetupSignalHandler(), os.Args[1:], os.Stdout, os.Stderr))
}

// run returns the exit code.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	command, err := parseFlags(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		_, err = io.WriteString(stdout, usage)
	case err != nil:
		fmt.Fprintf(stderr, "eider-operator: %v\nSee eider-operator --help.\n", err)
		return exitMisuse
	case command.version:
		_, err = fmt.Fprintln(stdout, "eider-operator", version.String())
	case command.bindingDirectory != "":
		err = binding.Check(ctx, command.bindingDirectory, stdout)
	default:
		err = operate(ctx, command.options, stderr)
	}
	if err != nil {
		fmt.Fprintln(stderr, "eider-operator:", err)
		return exitFailure
	}
	return 0
}

func operate(ctx context.Context, options controllers.Options, log io.Writer) error {
	logger := logr.FromSlogHandler(slog.NewJSONHandler(log, nil))
	ctrl.SetLogger(logger)
	klog.SetLogger(logger)
	logger.Info("Starting eider-operator", "version", version.String(), "brokerImage", options.BrokerImage, "watchNamespace", options.WatchNamespace)
	config, err := ctrl.GetConfig()
	if err != nil {
		return fmt.Errorf("finding Kubernetes (outside a pod, set --kubeconfig or KUBECONFIG): %w", err)
	}
	return controllers.Run(ctx, config, options)
}
