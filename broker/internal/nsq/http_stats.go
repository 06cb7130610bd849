package nsq

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"

	"github.com/eider-mq/eider/broker/internal/nsq/exchange"
	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
)

type stats struct {
	Version   string            `json:"version"`
	Health    string            `json:"health"`
	StartTime int64             `json:"start_time"`
	Topics    []topicStats      `json:"topics"`
	Memory    map[string]uint64 `json:"memory,omitempty"`
	Producers []clientStats     `json:"producers"`
}

// latency is never measured, but nsqadmin and nsq_stat crash without it.
type latency struct {
	Count       int        `json:"count"`
	Percentiles []struct{} `json:"percentiles"`
}

// backlog is what topics and channels both report. All of a backlog is on disk.
type backlog struct {
	Depth        uint64  `json:"depth"`
	BackendDepth uint64  `json:"backend_depth"`
	MessageCount uint64  `json:"message_count"`
	Paused       bool    `json:"paused"`
	Latency      latency `json:"e2e_processing_latency"`
}

type topicStats struct {
	Name string `json:"topic_name"`
	backlog
	MessageBytes uint64         `json:"message_bytes"`
	Channels     []channelStats `json:"channels"`
}

type channelStats struct {
	Name string `json:"channel_name"`
	backlog
	InFlight    uint64        `json:"in_flight_count"`
	Deferred    uint64        `json:"deferred_count"`
	Requeues    uint64        `json:"requeue_count"`
	Timeouts    uint64        `json:"timeout_count"`
	ClientCount int           `json:"client_count"`
	Clients     []clientStats `json:"clients"`
}

type clientStats struct {
	ClientID      string `json:"client_id"`
	Hostname      string `json:"hostname"`
	Version       string `json:"version"`
	RemoteAddress string `json:"remote_address"`
	State         state  `json:"state"`
	Ready         int    `json:"ready_count"`
	InFlight      int    `json:"in_flight_count"`
	Delivered     uint64 `json:"message_count"`
	Finished      uint64 `json:"finish_count"`
	Requeued      uint64 `json:"requeue_count"`
	ConnectTime   int64  `json:"connect_ts"`
	SampleRate    int32  `json:"sample_rate"`
	Deflate       bool   `json:"deflate"`
	Snappy        bool   `json:"snappy"`
	UserAgent     string `json:"user_agent"`

	Authed      bool       `json:"authed,omitempty"`
	Identity    string     `json:"auth_identity,omitempty"`
	IdentityURL string     `json:"auth_identity_url,omitempty"`
	Published   []pubCount `json:"pub_counts,omitempty"`

	TLS         bool   `json:"tls"`
	CipherSuite string `json:"tls_cipher_suite"`
	TLSVersion  string `json:"tls_version"`
	Protocol    string `json:"tls_negotiated_protocol"`
	Mutual      bool   `json:"tls_negotiated_protocol_is_mutual"`
}

type pubCount struct {
	Topic string `json:"topic"`
	Count uint64 `json:"count"`
}

// stats returns the connection's, with its publishes to the given topics, and the channel that it consumes.
func (c *conn) stats(topics []string) (clientStats, exchange.Address) {
	c.mu.Lock()
	p, grant, published := c.profile, c.grant, maps.Clone(c.published)
	c.mu.Unlock()
	i, host := &p.identify, p.claim.Address.String()
	s := clientStats{
		ClientID: cmp.Or(i.ClientID, host), Hostname: cmp.Or(i.Hostname, host), UserAgent: i.UserAgent, SampleRate: i.SampleRate,
		Version: "V2", RemoteAddress: c.socket.RemoteAddr().String(), State: p.state, ConnectTime: c.since.Unix(),
		Deflate: p.deflate, Snappy: p.snappy,
	}
	if grant != nil && p.claim.Secret != "" {
		s.Authed, s.Identity, s.IdentityURL = true, grant.Identity, grant.IdentityURL
	}
	if p.tls != nil {
		s.TLS, s.Mutual, s.CipherSuite, s.Protocol = true, true, tls.CipherSuiteName(p.tls.CipherSuite), p.tls.NegotiatedProtocol
		s.TLSVersion = strings.ReplaceAll(tls.VersionName(p.tls.Version), " ", "")
	}
	for _, topic := range slices.Sorted(maps.Keys(published)) {
		if _, shown := slices.BinarySearch(topics, topic); shown {
			s.Published = append(s.Published, pubCount{topic, published[topic]})
		}
	}
	if p.consumer == nil {
		return s, exchange.Address{}
	}
	counts := p.consumer.Stats()
	s.Ready, s.InFlight, s.Delivered, s.Finished, s.Requeued = counts.Ready, counts.InFlight, counts.Delivered, counts.Finished, counts.Requeued
	return s, p.at
}

func (s *Server) getStats(r *request) any {
	all := stats{Version: protocol.Version, Health: s.health(), StartTime: s.started.Unix()}
	topics, withClients := s.visibleTopics(r), r.flag("include_clients", true)
	consumers := map[exchange.Address][]clientStats{}
	for _, c := range s.allConns() {
		client, at := c.stats(topics)
		if consumers[at] = append(consumers[at], client); withClients && len(client.Published) > 0 {
			all.Producers = append(all.Producers, client)
		}
	}
	onlyTopic, onlyChannel := r.query.Get("topic"), r.query.Get("channel")
	if onlyTopic == "" || slices.Contains(topics, onlyTopic) { // nsqd has null only for an unknown topic
		all.Topics = []topicStats{}
	}
	for _, name := range topics {
		if onlyTopic != "" && name != onlyTopic {
			continue
		}
		t, exists := s.exchange.Stats(name)
		topic := topicStats{name, backlog{Depth: t.Depth, BackendDepth: t.Depth, MessageCount: t.Messages, Paused: t.Paused}, t.Bytes, []channelStats{}}
		for _, c := range t.Channels {
			if onlyChannel == "" || c.Name == onlyChannel {
				topic.Channels = append(topic.Channels, statsOfChannel(c, consumers[exchange.Address{Topic: name, Channel: c.Name}], withClients))
			}
		}
		if exists && (onlyChannel == "" || len(topic.Channels) > 0) {
			all.Topics = append(all.Topics, topic)
		}
	}
	if r.flag("include_mem", true) {
		all.Memory = memoryStats()
	}
	if r.query.Get("format") == "json" {
		return all
	}
	return all.text()
}

func statsOfChannel(c exchange.ChannelStats, clients []clientStats, withClients bool) channelStats {
	s := channelStats{
		Name: c.Name, InFlight: c.Taken, Deferred: c.Deferred, Requeues: c.Requeues, Timeouts: c.Timeouts, ClientCount: len(clients),
		backlog: backlog{Depth: c.Depth, BackendDepth: c.Depth, MessageCount: c.Finished + c.Depth + c.Taken + c.Deferred, Paused: c.Paused},
	}
	if withClients {
		s.Clients = orEmpty(clients)
	}
	return s
}

func memoryStats() map[string]uint64 {
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	pauses := slices.Sorted(slices.Values(m.PauseNs[:min(max(int(m.NumGC), 1), len(m.PauseNs))]))
	pause := func(percent int) uint64 { return pauses[(len(pauses)-1)*percent/100] / 1000 }
	return map[string]uint64{
		"heap_objects": m.HeapObjects, "heap_idle_bytes": m.HeapIdle, "heap_in_use_bytes": m.HeapInuse, "heap_released_bytes": m.HeapReleased,
		"gc_pause_usec_100": pause(100), "gc_pause_usec_99": pause(99), "gc_pause_usec_95": pause(95),
		"next_gc_bytes": m.NextGC, "gc_total_runs": uint64(m.NumGC),
	}
}

// text is the form for people.
func (s *stats) text() string {
	var out strings.Builder
	paused := map[bool]string{true: " (paused)"}
	fmt.Fprintf(&out, "eider, as nsqd v%s\nHealth: %s\n", s.Version, s.Health)
	for _, t := range s.Topics {
		fmt.Fprintf(&out, "\n[%s]%s depth: %d msgs: %d\n", t.Name, paused[t.Paused], t.Depth, t.MessageCount)
		for _, c := range t.Channels {
			fmt.Fprintf(&out, "    [%s]%s depth: %d inflt: %d def: %d re-q: %d timeout: %d msgs: %d\n",
				c.Name, paused[c.Paused], c.Depth, c.InFlight, c.Deferred, c.Requeues, c.Timeouts, c.MessageCount)
			for _, client := range c.Clients {
				fmt.Fprintf(&out, "        [%s %q] inflt: %d rdy: %d fin: %d re-q: %d msgs: %d\n",
					client.RemoteAddress, client.ClientID, client.InFlight, client.Ready, client.Finished, client.Requeued, client.Delivered)
			}
		}
	}
	return out.String()
}
