// Command metrics-server is metrics-server on the k8s.io release of the other tools, with
// which it shares most of its build. Its OpenAPI models are named as an older release
// expects, so it serves none. Autoscalers and kubectl top do not read them.
package main

import (
	"errors"
	"log"

	"github.com/spf13/pflag"
	"k8s.io/apiserver/pkg/server"
	"sigs.k8s.io/metrics-server/cmd/metrics-server/app/options"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	settings := options.NewOptions()
	for _, flags := range settings.Flags().FlagSets {
		pflag.CommandLine.AddFlagSet(flags)
	}
	pflag.Parse()
	if err := errors.Join(settings.Validate()...); err != nil {
		return err
	}
	config, err := settings.ServerConfig()
	if err != nil {
		return err
	}
	config.Apiserver.SkipOpenAPIInstallation = true
	config.Apiserver.OpenAPIV3Config.IgnorePrefixes = []string{"/apis"}
	metrics, err := config.Complete()
	if err != nil {
		return err
	}
	return metrics.RunUntil(server.SetupSignalHandler())
}
