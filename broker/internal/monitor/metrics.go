package monitor

import (
	"context"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/eider-mq/eider/broker/internal/report"
)

// maxScrapes is how many may wait for a turn.
const maxScrapes = 4

func metricsHandler(turns *turns, source *report.Source) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
			turns.take(context.Background(), func() { collect(source.Varz(), out) })
		}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes, Timeout: requestTimeout})
}

// emitter writes metrics. No label has a value that a client can choose, so there is a fixed number of series.
type emitter chan<- prometheus.Metric

type labels = prometheus.Labels

func (e emitter) emit(kind prometheus.ValueType, name, help string, value int64, with labels) {
	e <- prometheus.MustNewConstMetric(prometheus.NewDesc("eider_"+name, help, nil, with), kind, float64(value))
}

func (e emitter) gauge(name, help string, value int64, with labels) {
	e.emit(prometheus.GaugeValue, name, help, value, with)
}

func (e emitter) counter(name, help string, value int64, with labels) {
	e.emit(prometheus.CounterValue, name+"_total", help, value, with)
}

func oneIf(holds bool) int64 {
	if holds {
		return 1
	}
	return 0
}

func collect(v *report.Varz, e emitter) {
	x := &v.Eider
	e.gauge("build_info", "1, with Eider's release as a label.", 1, labels{"version": x.Version})
	for _, state := range []report.State{report.Starting, report.Ready, report.Draining} {
		e.gauge("state", "1 for the state that the broker is in.", oneIf(x.State == state), labels{"state": string(state)})
	}
	e.gauge("connections", "Open client connections.", int64(v.Connections), nil)
	e.gauge("max_connections", "The limit on client connections.", int64(v.MaxConnections), nil)
	e.counter("accepted_connections", "Client connections accepted.", int64(v.TotalConnections), nil)
	e.counter("stale_connections", "Clients closed for not answering pings.", v.StaleConnections, nil)
	e.counter("auth_failures", "Clients refused at login.", x.AuthFailures, nil)
	e.gauge("subscriptions", "Subscriptions of clients, and interest of peers.", int64(v.Subscriptions), nil)

	clients := x.Clients
	routes := report.Counts{
		InMsgs: v.InMsgs - clients.InMsgs, InBytes: v.InBytes - clients.InBytes,
		OutMsgs: v.OutMsgs - clients.OutMsgs, OutBytes: v.OutBytes - clients.OutBytes,
	}
	for kind, counts := range map[string]report.Counts{"client": clients, "route": routes} {
		with := labels{"kind": kind}
		e.counter("received_messages", "Messages read.", counts.InMsgs, with)
		e.counter("received_bytes", "Bytes of headers and payloads read.", counts.InBytes, with)
		e.counter("sent_messages", "Messages queued for writing.", counts.OutMsgs, with)
		e.counter("sent_bytes", "Bytes of headers and payloads queued for writing.", counts.OutBytes, with)
	}
	for kind, count := range map[string]int64{"client": v.Slow.Clients, "route": v.Slow.Routes} {
		e.counter("slow_consumers", "Connections cut for falling behind.", count, labels{"kind": kind})
	}
	e.gauge("pending_bytes", "Memory held by backlogs and by clients on the move.", x.PendingBytes, nil)
	e.gauge("max_pending_bytes", "The limit on that memory (max_pending_total).", x.PendingLimit, nil)

	e.gauge("routes", "Routes that are up.", int64(v.Routes), nil)
	e.gauge("missing_routes", "Brokers known to be alive that have no route to this one.", int64(x.MissingRoutes), nil)
	e.gauge("gossip_members", "Other brokers that gossip knows of.", int64(len(x.GossipMembers)), nil)
	h := &x.Handover
	for outcome, count := range map[string]int64{"departed": h.Departed, "arrived": h.Arrived, "unclaimed": h.Unclaimed, "failed": h.Failed} {
		e.counter("handovers", "Moves of clients between brokers.", count, labels{"outcome": outcome})
	}
	e.counter("handover_lost_messages", "Messages lost in moves.", h.Lost, nil)

	if x.NSQ != nil {
		collectQueues(x.NSQ, e)
	}

	e.gauge("config_reload_failing", "1 while the configuration in the files cannot be used.", oneIf(x.ReloadFailing), nil)
	e.gauge("config_load_timestamp_seconds", "When the configuration in force was loaded.", v.Loaded.Unix(), nil)
	for block, expiry := range x.CertificateExpiry {
		e.gauge("certificate_expiry_timestamp_seconds", "When the first certificate of a tls block expires.", expiry.Unix(), labels{"block": block})
	}
}

func collectQueues(q *report.Queues, e emitter) {
	for state, count := range map[string]int64{"waiting": q.Depth, "in_flight": q.InFlight, "deferred": q.Deferred} {
		e.gauge("nsq_messages", "Unfinished NSQ messages stored here, once for each channel.", count, labels{"state": state})
	}
	e.gauge("nsq_connections", "Open NSQ connections.", int64(q.Connections), nil)
	e.gauge("nsq_topics", "NSQ topics.", int64(q.Topics), nil)
	e.gauge("nsq_channels", "NSQ channels.", int64(q.Channels), nil)
	e.gauge("nsq_store_bytes", "Bytes in the topics' logs.", q.Bytes, nil)
	e.gauge("nsq_max_store_bytes", "The limit on those bytes (max_store), or 0.", q.Quota, nil)
	e.gauge("nsq_store_failing", "1 while the store refuses messages.", oneIf(q.Failing), nil)
	e.counter("nsq_damaged_ranges", "Damaged ranges of the store that were set aside.", q.Damaged, nil)
	e.counter("nsq_dead_letters", "Messages moved to a dead-letter topic.", q.DeadLetters, nil)
	e.counter("nsq_bridge_dropped_messages", "NATS messages that the bridge could not store.", q.BridgeDropped, nil)
}
