package broker

import (
	"cmp"
	"crypto/tls"
	"fmt"

	"github.com/eider-mq/eider/broker/internal/client"
	"github.com/eider-mq/eider/broker/internal/monitor"
	"github.com/eider-mq/eider/broker/internal/report"
	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/socket"
)

// startMonitoring starts the system account's service, and the HTTP ports that are asked for.
func (b *Broker) startMonitoring(p *plan) error {
	o := &p.options
	source := &report.Source{
		ID: b.id, Name: b.name, Started: p.made, Clients: b.clients, Hub: b.hub, Budget: b.budget, Mesh: b.mesh, Facts: b.facts,
		Queues: b.queues,
	}
	if port := cmp.Or(o.HTTPPort, o.HTTPSPort); port != 0 {
		listener, err := socket.Listen(address.Join(o.HTTPHost, max(port, 0)))
		if err != nil {
			return fmt.Errorf("listening for HTTP: %w", err)
		}
		_, b.httpPort = address.Of(listener.Addr())
		b.httpURL = localURL("http", o.HTTPSPort != 0, listener.Addr().String())
		if o.HTTPSPort != 0 {
			listener = tls.NewListener(listener, &tls.Config{GetConfigForClient: b.monitorTLS})
		}
		b.monitor = monitor.Serve(listener, monitor.Config{BasePath: o.file.httpBasePath, Source: source, System: &b.system, Ready: b.Ready, Log: b.log})
		b.log.Info("Listening for HTTP", "address", listener.Addr())
	}
	if o.ProfilePort != 0 {
		listener, err := socket.Listen(address.Join(o.HTTPHost, max(o.ProfilePort, 0)))
		if err != nil {
			return fmt.Errorf("listening for pprof: %w", err)
		}
		b.profiler = monitor.ServeProfiles(listener, b.log)
		b.log.Info("Listening for pprof", "address", listener.Addr())
	}
	b.system.Start(source, p.clients.Authority.System, b.reloadFiles, b.log)
	return nil
}

// monitorTLS follows reloads, and asks for no certificate, since probes have none.
func (b *Broker) monitorTLS(*tls.ClientHelloInfo) (*tls.Config, error) {
	config := b.plan.Load().clients.Listeners[client.Plain].TLS.Config.Clone()
	config.ClientAuth, config.VerifyConnection = tls.NoClientCert, nil
	return config, nil
}

func (b *Broker) facts() report.Facts {
	p := b.plan.Load()
	o := &p.options
	f := report.Facts{
		State: report.Ready, ConnectionsAtDrain: int(b.connectionsAtDrain.Load()),
		Host: o.Host, HTTPHost: o.HTTPHost, HTTPBasePath: o.file.httpBasePath, HTTPPort: b.httpPort,
		Cluster: o.Cluster.Name, Tags: o.file.tags, Metadata: o.file.metadata, Clients: &p.clients,
		Loaded: p.made, ReloadFailing: b.reloadFailing.Load(), Expiry: p.expiry,
	}
	if _, f.Port = address.Of(b.listeners[client.Plain].Addr()); o.HTTPSPort != 0 {
		f.HTTPPort, f.HTTPSPort = 0, b.httpPort
	}
	for _, route := range p.mesh.Routes {
		f.RouteURLs = append(f.RouteURLs, route.String())
	}
	switch {
	case b.draining.Load() || b.stopping.Load():
		f.State = report.Draining
	case b.Ready() != nil:
		f.State = report.Starting
	}
	return f
}
