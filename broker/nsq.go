package broker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/eider-mq/eider/broker/internal/client"
	"github.com/eider-mq/eider/broker/internal/conf"
	"github.com/eider-mq/eider/broker/internal/nsq"
	"github.com/eider-mq/eider/broker/internal/nsq/access"
	"github.com/eider-mq/eider/broker/internal/nsq/exchange"
	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
	"github.com/eider-mq/eider/broker/internal/queue"
	"github.com/eider-mq/eider/broker/internal/report"
	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/meshapi"
	"github.com/eider-mq/eider/internal/subject"
)

const (
	defaultNSQPort     = 4150
	defaultNSQHTTPPort = 4151
	// largestNSQBody keeps a batch within what a route carries.
	largestNSQBody = 32 << 20
	leastNSQQuota  = 1 << 20
	longestDelay   = 21 * 24 * time.Hour
)

// NSQOptions configures the ports for NSQ clients. They are off without Listen, and need a StoreDir.
type NSQOptions struct {
	// Listen (listen) is the host:port for the TCP protocol.
	Listen string
	// HTTP (http) is the host:port for the APIs of nsqd and nsqlookupd. It is off by default.
	HTTP string
	// Sync (sync) is how often messages are synced to disk. By default, each publish waits for that.
	Sync time.Duration

	file nsqFileOptions
}

type nsqFileOptions struct {
	advertise, account  string
	authServers, retire []string
	bridges             []access.Bridge

	maxStore, maxMessage, maxBody, maxReady, maxAttempts int
	msgTimeout, maxMsgTimeout, maxDelay                  time.Duration
}

func (n *NSQOptions) decode(block conf.Value) error {
	f := &n.file
	n.Listen = address.Join("", defaultNSQPort)
	return conf.Keys{
		"listen":    hostAndPort(&n.Listen, defaultNSQPort),
		"http":      hostAndPort(&n.HTTP, defaultNSQHTTPPort),
		"advertise": conf.String(&f.advertise),
		"sync": func(v conf.Value) error {
			if text, _ := v.Text(); text != "always" && (conf.Duration(&n.Sync)(v) != nil || n.Sync < time.Millisecond) {
				return v.Errorf(`must be "always", or a duration of at least 1 ms such as "200ms"`)
			}
			return nil
		},
		"account":           conf.String(&f.account),
		"auth_http_address": conf.Strings(&f.authServers),
		"retire":            conf.Strings(&f.retire),
		"max_store":         conf.Int(&f.maxStore),
		"max_msg_size":      conf.Int(&f.maxMessage),
		"max_body_size":     conf.Int(&f.maxBody),
		"max_rdy_count":     conf.Int(&f.maxReady),
		"max_attempts":      conf.Int(&f.maxAttempts),
		"msg_timeout":       conf.Duration(&f.msgTimeout),
		"max_msg_timeout":   conf.Duration(&f.maxMsgTimeout),
		"max_req_timeout":   conf.Duration(&f.maxDelay),
		"bridge": conf.Append(&f.bridges, func(b *access.Bridge) conf.Decoder {
			return conf.Keys{"subject": conf.String(&b.Subject), "topic": conf.String(&b.Topic)}.Decode
		}),
		"replicas":       conf.Lacking("replicated queues"),
		"mem_queue_size": conf.Lacking("queues in memory"),
	}.Decode(block)
}

func hostAndPort(into *string, defaultPort int) conf.Decoder {
	return func(v conf.Value) error {
		var host string
		var port int
		err := listenAddress(&host, &port, defaultPort)(v)
		*into = address.Join(host, port)
		return err
	}
}

func (p *plan) planNSQ() error {
	o, n, f := &p.options, &p.options.NSQ, &p.options.NSQ.file
	if n.Listen == "" {
		if n.HTTP != "" || o.StoreDir != "" {
			return errors.New("store_dir and --nsq_http are for NSQ alone, since Eider does not have JetStream: set nsq.listen or --nsq")
		}
		return nil
	}
	s := &nsq.Settings{
		Gate: access.Gate{Authority: p.clients.Authority, Account: cmp.Or(f.account, hub.DefaultAccount), Bridges: f.bridges},
		TLS:  p.clients.Listeners[client.Plain].TLS, AllowPlain: o.file.allowPlain,

		Policy:         exchange.Policy{MaxAttempts: f.maxAttempts, Retiring: o.ServerName != "" && slices.Contains(f.retire, o.ServerName)},
		MaxConnections: p.clients.MaxConnections, MaxMessage: cmp.Or(f.maxMessage, 1<<20), MaxBody: cmp.Or(f.maxBody, 5<<20),
		MaxReady: cmp.Or(f.maxReady, 2500), MsgTimeout: cmp.Or(f.msgTimeout, time.Minute),
		MaxMsgTimeout: cmp.Or(f.maxMsgTimeout, 15*time.Minute), MaxDelay: cmp.Or(f.maxDelay, time.Hour),
	}
	p.nsq = s

	var problems problems
	problems.require(o.StoreDir != "", "nsq needs a directory for its messages: set store_dir or --store_dir")
	problems.hostPort("nsq listen", n.Listen)
	problems.hostPort("nsq http", n.HTTP)
	_, port, err := address.Split(f.advertise, 0)
	problems.require(err == nil && port == 0, "nsq advertise must be a host, without a port")
	problems.require(n.Sync >= 0, "nsq sync cannot be negative")
	problems.require(f.maxStore == 0 || f.maxStore >= leastNSQQuota, "nsq max_store must be at least 1MB")
	problems.require(min(s.MaxMessage, s.MaxBody) > 0 && max(s.MaxMessage, s.MaxBody) <= largestNSQBody,
		"nsq max_msg_size and max_body_size must be between 1 and %d", largestNSQBody)
	problems.require(s.MaxReady > 0 && s.MaxReady <= queue.MaxUnfinished, "nsq max_rdy_count must be between 1 and %d", queue.MaxUnfinished)
	problems.require(f.maxAttempts >= 0 && f.maxAttempts < 1<<15, "nsq max_attempts must be between 0 and 32767")
	problems.require(s.MsgTimeout > 0 && s.MsgTimeout <= s.MaxMsgTimeout, "nsq msg_timeout must be positive, and no more than max_msg_timeout")
	problems.require(s.MaxDelay > 0 && s.MaxDelay <= longestDelay, "nsq max_req_timeout must be positive, and no more than %v", longestDelay)
	problems.require(len(f.retire) == 0 || o.ServerName != "", "nsq retire lists brokers by name, so this one needs a server_name")
	_, known := s.Gate.Authority.Routing[s.Gate.Account]
	problems.require(known, "nsq account %q is not an account", s.Gate.Account)
	for i, server := range f.authServers {
		url, err := access.ServerURL(server)
		if s.Gate.Servers = append(s.Gate.Servers, url); err != nil {
			problems.add(fmt.Errorf("nsq auth_http_address %d %w", i+1, err))
		}
	}
	checkBridges(f.bridges, &problems)
	return errors.Join(problems...)
}

func checkBridges(bridges []access.Bridge, problems *problems) {
	for i, b := range bridges {
		valid := subject.ValidFilter(b.Subject) && !strings.ContainsAny(b.Subject, " \t\r\n")
		problems.require(valid, "nsq bridge %d: %q is not a valid subject", i+1, b.Subject)
		problems.require(protocol.ValidName(b.Topic), "nsq bridge %d: %q is not a valid topic", i+1, b.Topic)
		problems.require(!valid || !slices.ContainsFunc(bridges[:i], func(other access.Bridge) bool {
			return other.Topic == b.Topic && subject.Overlap(other.Subject, b.Subject)
		}), "nsq bridge %d overlaps another for topic %s, and would store messages twice", i+1, b.Topic)
	}
}

// fixed returns what a reload cannot change, in a form that can be compared.
func (n *NSQOptions) fixed() string {
	return fmt.Sprintf("%q %d %d %q", []string{n.Listen, n.HTTP, n.file.advertise, n.file.account}, n.Sync, n.file.maxStore, n.file.bridges)
}

func (b *Broker) openNSQ(p *plan) (err error) {
	o, n := &p.options, &p.options.NSQ
	if p.nsq == nil {
		return nil
	}
	// Without a host of its own, a port is where the client port is.
	bound := func(text string, defaultPort int) (host, both string) {
		host, port, _ := address.Split(text, defaultPort) // validated
		host = cmp.Or(host, o.Host)
		return host, address.Join(host, max(port, 0))
	}
	config := nsq.Config{
		Name: b.name, Dir: o.StoreDir, Store: queue.Options{SyncInterval: n.Sync, Quota: int64(n.file.maxStore)}, Hub: b.hub, Log: b.log,
	}
	var host string
	if host, config.Listen = bound(n.Listen, defaultNSQPort); n.HTTP != "" {
		_, config.HTTPListen = bound(n.HTTP, defaultNSQHTTPPort)
	}
	told, _, _ := address.Split(cmp.Or(n.file.advertise, o.ClientAdvertise), 0) // validated
	config.Advertise = append(address.Reachable(cmp.Or(told, host)), "127.0.0.1")[0]
	b.nsq, err = nsq.Open(config, p.nsq)
	return err
}

func (b *Broker) guests() map[string]meshapi.Guest {
	if b.nsq == nil {
		return nil
	}
	return b.nsq.Guests()
}

// drainNSQ begins the drain of the NSQ side, and returns the function that finishes it.
func (b *Broker) drainNSQ(ctx context.Context, limit time.Duration) (finish func()) {
	if b.nsq == nil {
		return func() {}
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	b.nsq.BeginDrain()
	return func() {
		defer cancel()
		b.nsq.FinishDrain(ctx)
	}
}

func (b *Broker) queues() *report.Queues {
	if b.nsq == nil {
		return nil
	}
	s := b.nsq.Status()
	return &report.Queues{
		Connections: s.Connections, Topics: s.Topics, Channels: s.Channels,
		Depth: int64(s.Depth), InFlight: int64(s.InFlight), Deferred: int64(s.Deferred),
		Bytes: s.Bytes, Quota: int64(b.plan.Load().options.NSQ.file.maxStore), Failing: s.Failure != nil,
		Damaged: s.Damaged, DeadLetters: s.DeadLetters, BridgeDropped: s.BridgeDropped, Retiring: s.Retiring, Retired: s.Retired,
	}
}
