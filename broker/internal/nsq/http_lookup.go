package nsq

import (
	"slices"

	"github.com/eider-mq/eider/broker/internal/nsq/exchange"
	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
	"github.com/eider-mq/eider/internal/address"
)

// producer is a broker, as nsqlookupd describes an nsqd.
type producer struct {
	RemoteAddress    string `json:"remote_address"`
	Hostname         string `json:"hostname"`
	BroadcastAddress string `json:"broadcast_address"`
	TCPPort          int    `json:"tcp_port"`
	HTTPPort         int    `json:"http_port"`
	Version          string `json:"version"`
}

func producerOf(n exchange.Node) producer {
	return producer{address.Join(n.Host, n.TCPPort), n.Name, n.Host, n.TCPPort, n.HTTPPort, protocol.Version}
}

// orEmpty keeps a list from being null in JSON.
func orEmpty[T any](list []T) []T { return append([]T{}, list...) }

func (s *Server) visibleTopics(r *request) []string {
	return orEmpty(slices.DeleteFunc(s.exchange.Topics(), func(topic string) bool { return !r.grant.CanSee(topic, s.exchange.Channels(topic)) }))
}

func (s *Server) visibleChannels(r *request) []string {
	topic := r.query.Get("topic")
	if channels := s.exchange.Channels(topic); r.grant.CanSee(topic, channels) {
		return orEmpty(channels)
	}
	return []string{}
}

// getLookup lists every broker, also for a topic that does not exist yet: a consumer then
// makes its channel before the first publish, and not at its next poll a minute later.
func (s *Server) getLookup(r *request) any {
	if !r.query.Has("topic") {
		return errNoTopicArgument
	}
	producers := []producer{}
	for _, n := range s.exchange.Nodes() {
		producers = append(producers, producerOf(n))
	}
	return map[string]any{"channels": s.visibleChannels(r), "producers": producers}
}

func (s *Server) getTopics(r *request) any { return map[string]any{"topics": s.visibleTopics(r)} }

func (s *Server) getChannels(r *request) any {
	if !r.query.Has("topic") {
		return errNoTopicArgument
	}
	return map[string]any{"channels": s.visibleChannels(r)}
}

func (s *Server) getNodes(r *request) any {
	type node struct {
		producer
		Topics     []string `json:"topics"`
		Tombstones []bool   `json:"tombstones"`
	}
	nodes, topics := []node{}, s.visibleTopics(r)
	for _, n := range s.exchange.Nodes() {
		nodes = append(nodes, node{producerOf(n), topics, make([]bool, len(topics))})
	}
	return map[string]any{"producers": nodes}
}

func (s *Server) getInfo(*request) any {
	self := s.exchange.Self()
	return map[string]any{
		"version": protocol.Version, "broadcast_address": self.Host, "hostname": self.Name,
		"tcp_port": self.TCPPort, "http_port": self.HTTPPort, "start_time": s.started.Unix(),
		"max_heartbeat_interval": protocol.MaxHeartbeat, "max_output_buffer_size": protocol.MaxOutputBuffer,
		"max_output_buffer_timeout": protocol.MaxOutputBufferTimeout, "max_deflate_level": protocol.MaxDeflateLevel,
	}
}
