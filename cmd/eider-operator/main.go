// Command eider-operator runs the controller for NatsCluster resources.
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
)

func main() {
	var options controllers.Options
	flag.StringVar(&options.BrokerImage, "broker-image", "", "image of the brokers of clusters that name none (required)")
	flag.StringVar(&options.HealthAddress, "health-address", ":8081", "address on which to serve /healthz")
	flag.Parse()
	if options.BrokerImage == "" || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}

	logger := logr.FromSlogHandler(slog.NewJSONHandler(os.Stderr, nil))
	ctrl.SetLogger(logger)
	klog.SetLogger(logger)

	if err := controllers.Run(ctrl.SetupSignalHandler(), ctrl.GetConfigOrDie(), options); err != nil {
		fmt.Fprintln(os.Stderr, "eider-operator:", err)
		os.Exit(1)
	}
}
