// Command eider-operator runs the controller for NatsCluster resources.
// As `eider-operator check DIRECTORY`, it instead tries out a cluster, for helm test.
package main

import (
	"flag"
	"fmt"
	"log/slog"
	"os"

	"github.com/go-logr/logr"
	"k8s.io/klog/v2"
	ctrl "sigs.k8s.io/controller-runtime"

	"github.com/eider-mq/eider/controllers"
	"github.com/eider-mq/eider/controllers/binding"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "eider-operator:", err)
		os.Exit(1)
	}
}

func run() error {
	var options controllers.Options
	flag.StringVar(&options.BrokerImage, "broker-image", "", "image of the brokers of new clusters that name none (required)")
	flag.StringVar(&options.Namespace, "namespace", "", "namespace in which the operator runs (required)")
	flag.StringVar(&options.WatchNamespace, "watch-namespace", "", "the only namespace to serve (default all)")
	flag.BoolVar(&options.LeaderElection, "leader-elect", true, "act only while holding the Lease")
	flag.DurationVar(&options.KeyOverlap, "key-overlap", controllers.DefaultKeyOverlap, "least length of each stage in a renewal of the generated keys")
	flag.StringVar(&options.HealthAddress, "health-address", ":8081", "address on which to serve /healthz")
	flag.StringVar(&options.MetricsAddress, "metrics-address", ":8080", "address on which to serve /metrics; empty for none")
	flag.Parse()
	if flag.NArg() == 2 && flag.Arg(0) == "check" {
		return binding.Check(ctrl.SetupSignalHandler(), flag.Arg(1), os.Stdout)
	}
	if options.BrokerImage == "" || options.Namespace == "" || options.KeyOverlap <= 0 || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}

	logger := logr.FromSlogHandler(slog.NewJSONHandler(os.Stderr, nil))
	ctrl.SetLogger(logger)
	klog.SetLogger(logger)
	return controllers.Run(ctrl.SetupSignalHandler(), ctrl.GetConfigOrDie(), options)
}
