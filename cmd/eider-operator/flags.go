package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"
	ctrl "sigs.k8s.io/controller-runtime"

	"github.com/eider-mq/eider/controllers"
)

const usage = `eider-operator is the Kubernetes operator for Eider, a NATS-compatible broker.
It turns each NatsCluster (nats.eider.io/v1alpha1) into a cluster of brokers.
The Helm chart eider-operator installs it, with its CRD and its rights.

Usage:
  eider-operator --broker-image IMAGE --operator-namespace NAME [flags]
  eider-operator check DIRECTORY

Flags:
  --broker-image IMAGE        Image for new clusters that name none (required)
  --operator-namespace NAME   Namespace of the operator's pods and of its Lease (required)
  --watch-namespace NAME      The only namespace to serve (default: all)
  --kubeconfig FILE           Default: $KUBECONFIG, the pod's account, then ~/.kube/config
  --leader-elect=false        Act without holding the Lease; for a single copy only
  --key-overlap DURATION      Least length of each stage of a key renewal (default 10m)
  --health-address HOST:PORT  Where to serve /healthz; empty for nowhere (default :8081)
  --metrics-address HOST:PORT Where to serve /metrics; empty for nowhere (default :8080)
  --version                   Print the version
  -h, --help                  Print this

check connects two clients to a cluster, and has one answer the other on the subject
eider.check. It tries for a minute, and is what helm test runs. DIRECTORY holds the files
of the cluster's binding Secret (uri, ca.crt) and of a login, if one is needed: username
and password, token, creds or nkey; tls.crt and tls.key. A file named handshake-first
has TLS begin before the broker's INFO.

Example, from a machine that can reach the pods, with the CRD installed:
  eider-operator --broker-image registry.example.com/eider:dev --operator-namespace default

The exit code is 1 for a failure, and 2 for a mistake on the command line.
`

// command is what the command line asks for.
type command struct {
	options controllers.Options
	version bool
	// bindingDirectory is empty unless the command is check.
	bindingDirectory string
}

// flags has no descriptions, since usage has them.
func (c *command) flags() *flag.FlagSet {
	flags := flag.NewFlagSet("eider-operator", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.StringVar(&c.options.BrokerImage, "broker-image", "", "")
	flags.StringVar(&c.options.OperatorNamespace, "operator-namespace", "", "")
	flags.StringVar(&c.options.WatchNamespace, "watch-namespace", "", "")
	flags.BoolVar(&c.options.LeaderElection, "leader-elect", true, "")
	flags.DurationVar(&c.options.KeyOverlap, "key-overlap", controllers.DefaultKeyOverlap, "")
	flags.StringVar(&c.options.HealthAddress, "health-address", ":8081", "")
	flags.StringVar(&c.options.MetricsAddress, "metrics-address", ":8080", "")
	flags.BoolVar(&c.version, "version", false, "")
	ctrl.RegisterFlags(flags) // --kubeconfig
	return flags
}

// parseFlags returns flag.ErrHelp if help is asked for.
func parseFlags(args []string) (*command, error) {
	c := &command{}
	flags := c.flags()
	switch err := flags.Parse(args); {
	case err != nil || c.version:
		return c, err
	case flags.NArg() == 0:
		return c, checkOptions(&c.options)
	case flags.Arg(0) != "check":
		return nil, fmt.Errorf("there is no command %q", flags.Arg(0))
	}

	check := flag.NewFlagSet("check", flag.ContinueOnError)
	check.SetOutput(io.Discard)
	if err := check.Parse(flags.Args()[1:]); err != nil {
		return nil, err
	}
	if c.bindingDirectory = check.Arg(0); c.bindingDirectory == "" || check.NArg() > 1 || flags.NFlag() > 0 {
		return nil, errors.New("check takes one directory, and no flags")
	}
	return c, nil
}

func checkOptions(options *controllers.Options) error {
	var problems []string
	if options.BrokerImage == "" {
		problems = append(problems, "--broker-image is required")
	}
	if options.OperatorNamespace == "" {
		problems = append(problems, "--operator-namespace is required")
	}
	// A list such as a,b would be taken for one namespace, and the operator would serve nothing.
	for _, given := range []struct{ flag, namespace string }{
		{"--operator-namespace", options.OperatorNamespace}, {"--watch-namespace", options.WatchNamespace},
	} {
		if given.namespace != "" && len(validation.IsDNS1123Label(given.namespace)) > 0 {
			problems = append(problems, fmt.Sprintf("%s must be the name of one namespace, not %q", given.flag, given.namespace))
		}
	}
	if options.KeyOverlap <= 0 {
		problems = append(problems, "--key-overlap must be longer than 0s")
	}
	if len(problems) > 0 {
		return errors.New(strings.Join(problems, "; "))
	}
	return nil
}
