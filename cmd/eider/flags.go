package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/address"
)

const usage = `Usage: eider [options]

Eider is a NATS-compatible message broker. Flags override the configuration file.

  -c, --config FILE          configuration file, in nats-server's format
  -a, --addr HOST            address for clients (default: every interface)
  -p, --port PORT            port for clients (default: 4222; -1 for any)
  -m, --http_port PORT       port for /healthz and /readyz (default: off)
  -n, --name NAME            this broker's name (default: its id)

Cluster:
      --cluster URL          address for routes, such as nats://0.0.0.0:6222
      --cluster_name NAME    the cluster's name
      --routes URL,...       peers to dial
      --gossip HOST:PORT     address for gossip, such as 0.0.0.0:7946
      --gossip_seeds A,...   members to join, each as host:port
`

// override is what one flag does to the options.
type override func(o *broker.Options, value string) error

var overrides = map[string]override{
	"a|addr|net":         func(o *broker.Options, v string) error { o.Host = v; return nil },
	"p|port":             func(o *broker.Options, v string) error { return parseNumber(v, &o.Port) },
	"m|http_port":        func(o *broker.Options, v string) error { return parseNumber(v, &o.HTTPPort) },
	"n|name|server_name": func(o *broker.Options, v string) error { o.ServerName = v; return nil },
	"cluster":            setClusterURL,
	"cluster_name":       func(o *broker.Options, v string) error { o.Cluster.Name = v; return nil },
	"routes":             func(o *broker.Options, v string) error { o.Cluster.Routes = splitList(v); return nil },
	"gossip":             func(o *broker.Options, v string) error { o.Cluster.Gossip.Listen = v; return nil },
	"gossip_seeds":       func(o *broker.Options, v string) error { o.Cluster.Gossip.Seeds = splitList(v); return nil },
}

// parseFlags returns the options from the configuration file, if one is named, and the flags.
func parseFlags(args []string) (options broker.Options, err error) {
	flags := flag.NewFlagSet("eider", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	var config string
	flags.StringVar(&config, "c", "", "")
	flags.StringVar(&config, "config", "", "")

	// Flags are applied after the file, wherever -c stands among them.
	var given []func() error
	for names, apply := range overrides {
		for name := range strings.SplitSeq(names, "|") {
			flags.Func(name, "", func(value string) error {
				given = append(given, func() error {
					if err := apply(&options, value); err != nil {
						return fmt.Errorf("flag -%s: %w", name, err)
					}
					return nil
				})
				return nil
			})
		}
	}

	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		fmt.Print(usage)
		return options, err
	case err != nil:
		return options, fmt.Errorf("%w; see eider --help", err)
	case flags.NArg() > 0:
		return options, fmt.Errorf("unexpected argument %q; see eider --help", flags.Arg(0))
	}
	if config != "" {
		if options, err = broker.LoadConfig(config); err != nil {
			return options, err
		}
	}
	for _, apply := range given {
		if err := apply(); err != nil {
			return options, err
		}
	}
	return options, nil
}

func setClusterURL(o *broker.Options, url string) error {
	const defaultPort = 6222
	at, err := address.ParseURL(url, defaultPort)
	o.Cluster.Host, o.Cluster.Port = at.Host, at.Port
	if at.User != "" {
		o.Cluster.User, o.Cluster.Password = at.User, at.Password
	}
	return err
}

func parseNumber(text string, into *int) (err error) {
	if *into, err = strconv.Atoi(text); err != nil {
		return fmt.Errorf("%q is not a number", text)
	}
	return nil
}

func splitList(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' })
}
