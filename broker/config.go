package broker

import (
	"encoding/base64"

	"github.com/eider-mq/eider/broker/internal/conf"
	"github.com/eider-mq/eider/internal/address"
)

// LoadConfig reads options from a file in nats-server's format.
func LoadConfig(path string) (Options, error) {
	var options Options
	root, err := conf.Load(path)
	if err == nil {
		err = options.keys().Decode(root)
	}
	return options, err
}

func (o *Options) keys() conf.Keys {
	return conf.Keys{
		"listen":                   listenAddress(&o.Host, &o.Port, defaultPort),
		"host|net":                 conf.String(&o.Host),
		"port":                     conf.Int(&o.Port),
		"client_advertise":         conf.String(&o.ClientAdvertise),
		"server_name":              conf.String(&o.ServerName),
		"http":                     listenAddress(&o.HTTPHost, &o.HTTPPort, defaultHTTPPort),
		"http_port|monitor_port":   conf.Int(&o.HTTPPort),
		"max_payload":              conf.Int(&o.MaxPayload),
		"max_control_line":         conf.Int(&o.MaxControlLine),
		"max_connections|max_conn": conf.Int(&o.MaxConnections),
		"max_pending":              conf.Int(&o.MaxPending),
		"max_pending_total":        conf.Int(&o.MaxPendingTotal),
		"write_deadline":           conf.Duration(&o.WriteDeadline),
		"ping_interval":            conf.Duration(&o.PingInterval),
		"ping_max":                 conf.Int(&o.PingMax),
		"cluster":                  o.Cluster.keys().Decode,
	}
}

func (c *ClusterOptions) keys() conf.Keys {
	return conf.Keys{
		"name":                        conf.String(&c.Name),
		"listen":                      listenAddress(&c.Host, &c.Port, defaultRoutePort),
		"host|net":                    conf.String(&c.Host),
		"port":                        conf.Int(&c.Port),
		"advertise|cluster_advertise": conf.String(&c.Advertise),
		"no_advertise":                conf.Bool(&c.NoAdvertise),
		"routes":                      conf.Strings(&c.Routes),
		"authorization": conf.Keys{
			"user|username": conf.String(&c.User),
			"password|pass": conf.String(&c.Password),
		}.Decode,
		"gossip": c.Gossip.keys().Decode,
	}
}

func (g *GossipOptions) keys() conf.Keys {
	return conf.Keys{
		"listen": func(v conf.Value) error {
			var host string
			var port int
			err := listenAddress(&host, &port, defaultGossipPort)(v)
			g.Listen = address.Join(host, port)
			return err
		},
		"advertise": conf.String(&g.Advertise),
		"seeds":     conf.Strings(&g.Seeds),
		"keys": conf.Each(func(v conf.Value) error {
			text, err := v.Text()
			if err != nil {
				return err
			}
			key, err := base64.StdEncoding.DecodeString(text)
			if err != nil {
				return v.Errorf("is not base64; make one with: openssl rand -base64 32")
			}
			g.Keys = append(g.Keys, key)
			return nil
		}),
	}
}

// listenAddress decodes a port, a host, or host:port.
func listenAddress(host *string, port *int, defaultPort int) conf.Decoder {
	return func(v conf.Value) error {
		if conf.Int(port)(v) == nil {
			return nil
		}
		text, err := v.Text()
		if err != nil {
			return err
		}
		if *host, *port, err = address.Split(text, defaultPort); err != nil {
			return v.Errorf("is wrong: %v", err)
		}
		return nil
	}
}
