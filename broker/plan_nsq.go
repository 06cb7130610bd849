package broker

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/eider-mq/eider/broker/internal/client"
	"github.com/eider-mq/eider/broker/internal/nsq"
	"github.com/eider-mq/eider/broker/internal/nsq/access"
	"github.com/eider-mq/eider/broker/internal/nsq/exchange"
	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
	"github.com/eider-mq/eider/broker/internal/queue"
	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/subject"
)

const (
	// largestNSQBody keeps a batch within what a route carries.
	largestNSQBody = 32 << 20
	leastNSQQuota  = 1 << 20
	longestDelay   = 21 * 24 * time.Hour
)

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
