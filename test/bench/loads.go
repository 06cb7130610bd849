package main

import (
	"context"
	"time"
)

// section is the part of the report that a load belongs to.
type section int

const (
	core    section = iota // throughput, in the geometric mean
	stress                 // throughput in harder shapes
	scaled                 // an earlier load at ten times the size
	figures                // anything that is not deliveries a second
)

type load struct {
	name     string
	section  section
	brokers  int
	security security
	// relayable says that copying bytes from the publisher to the subscriber does the same job.
	relayable bool
	run       func(ctx context.Context, on servers, duration time.Duration) (sample, error)
}

// sample is what one run measured. A stream has its rate, then its CPU cost.
type sample []figure

type figure struct {
	name, unit string
	value      float64
}

func loads() []load {
	return []load{
		{name: "1:1, 16 B", section: core, relayable: true, run: stream{size: 16}.run},
		{name: "1:1, 128 B", section: core, relayable: true, run: stream{size: 128}.run},
		{name: "1:1, 4 KB", section: core, relayable: true, run: stream{size: 4 << 10}.run},
		{name: "1:50", section: core, run: stream{subscribers: 50}.run},
		{name: "Queue group of 10", section: core, run: stream{subscribers: 10, queue: true}.run},
		{name: "100,000 subjects", section: core, relayable: true, run: stream{subjects: 100_000}.run},
		{name: "Over a route", section: core, brokers: 2, run: stream{}.run},

		{name: "50:1", section: stress, run: stream{publishers: 50}.run},
		{name: "100 pairs", section: stress, run: stream{publishers: 100, subscribers: 100, paired: true}.run},
		{name: "1:1, 1 MB", section: stress, relayable: true, run: stream{size: 1 << 20}.run},
		{name: "During SUB/UNSUB churn", section: stress, run: stream{bystanders: 10_000, churn: true}.run},
		{name: "Beside a stuck subscriber", section: stress, run: stream{stuck: true}.run},
		{name: "Among 100,000 subscriptions", section: stress, run: stream{bystanders: 100_000}.run},
		{name: "TLS, 128 B", section: stress, security: encrypted, run: stream{}.run},
		{name: "TLS, 4 KB", section: stress, security: encrypted, run: stream{size: 4 << 10}.run},
		{name: "Permissions", section: stress, security: restricted, run: stream{}.run},
		{name: "Permissions, 100,000 subjects", section: stress, security: restricted, run: stream{subjects: 100_000}.run},

		{name: "Among 1,000,000 subscriptions", section: scaled, run: stream{bystanders: 1_000_000}.run},
		{name: "1:500", section: scaled, run: stream{subscribers: 500}.run},
		{name: "1,000 pairs", section: scaled, run: stream{publishers: 1000, subscribers: 1000, paired: true}.run},

		{name: "Request/reply", section: figures, run: requestReply},
		{name: "Request/reply while 100,000 subscriptions close", section: figures, run: requestsDuringClose},
		{name: "10,000 idle connections", section: figures, run: idleConnections},
		{name: "A million subscriptions", section: figures, run: millionSubscriptions},
		{name: "nats bench pub and sub", section: figures, run: stockPubSub},
		{name: "nats bench service", section: figures, run: stockRequests},
	}
}
