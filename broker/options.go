package broker

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"
	"unicode"

	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/memory"
)

// AnyPort, as a port, asks for any free one.
const AnyPort = -1

const (
	defaultPort       = 4222
	defaultRoutePort  = 6222
	defaultHTTPPort   = 8222
	defaultGossipPort = 7946

	// largestPayload is the most that nine digits can declare.
	largestPayload = 999_999_999
	// budgetShare is the part of the memory limit that backlogs may hold by default.
	budgetShare = 4
	// maxNameLength is what fits in a gossip label.
	maxNameLength = 255
)

// Options configures a broker. A zero field has its default, and the zero
// Options is a broker on port 4222 with no cluster. Each comment gives the
// field's key in a configuration file.
type Options struct {
	// Host and Port (host, port) are where clients connect: by default, every interface and 4222.
	Host string
	Port int
	// ClientAdvertise (client_advertise) is the host or host:port that clients are told instead.
	ClientAdvertise string
	// ServerName (server_name) defaults to the server id.
	ServerName string
	// HTTPHost and HTTPPort (http, http_port) are where the monitor listens. It
	// is off without a port, and on Host by default.
	HTTPHost string
	HTTPPort int

	// MaxPayload (max_payload) limits a message's headers and payload. The default is 1 MiB.
	MaxPayload int
	// MaxControlLine (max_control_line) limits a protocol line. The default is 4096.
	MaxControlLine int
	// MaxConnections (max_connections) defaults to 65,536.
	MaxConnections int
	// MaxPending (max_pending) is the backlog at which a client is cut. The default is 64 MiB.
	MaxPending int
	// MaxPendingTotal (max_pending_total) limits all backlogs together, routes
	// included. The default is a quarter of the memory that the process may use.
	MaxPendingTotal int
	// WriteDeadline (write_deadline) is how long a connection with a backlog
	// may take nothing before it is cut. The default is 10 s.
	WriteDeadline time.Duration
	// PingInterval (ping_interval) is how often a silent client is pinged. The default is 2 min.
	PingInterval time.Duration
	// PingMax (ping_max) is how many pings may go unanswered. The default is 2.
	PingMax int

	// Cluster (cluster) connects the broker to others.
	Cluster ClusterOptions

	// Logger defaults to slog.Default().
	Logger *slog.Logger
}

// ClusterOptions configures routes. They are off without a Port.
type ClusterOptions struct {
	// Name (name) must be the same on all brokers.
	Name string
	// Host and Port (listen) are where peers connect. Host defaults to every interface.
	Host string
	Port int
	// Advertise (advertise) is the host or host:port that peers are told instead.
	Advertise string
	// NoAdvertise (no_advertise) keeps brokers' client addresses from clients.
	NoAdvertise bool
	// Routes (routes) are URLs of peers to dial, such as nats://user:password@host:6222.
	Routes []string
	// User and Password (authorization) are required of peers, and offered to
	// those whose URL has none.
	User, Password string
	// Gossip (gossip) finds peers without a list of them.
	Gossip GossipOptions
}

// GossipOptions configures discovery by gossip. It is off without Listen.
type GossipOptions struct {
	// Listen (listen) is the host:port for both TCP and UDP.
	Listen string
	// Advertise (advertise) is the host or host:port that members are told instead.
	Advertise string
	// Seeds (seeds) are the host:port of members to join. A name may have many addresses.
	Seeds []string
	// Keys (keys) encrypt the gossip, and have 16, 24 or 32 bytes each. The
	// first is used to send, and all to receive.
	Keys [][]byte
}

func (o Options) withDefaults() Options {
	o.Host = cmp.Or(o.Host, "0.0.0.0")
	o.Port = cmp.Or(o.Port, defaultPort)
	o.HTTPHost = cmp.Or(o.HTTPHost, o.Host)
	o.MaxPayload = cmp.Or(o.MaxPayload, 1<<20)
	o.MaxControlLine = cmp.Or(o.MaxControlLine, 4096)
	o.MaxConnections = cmp.Or(o.MaxConnections, 1<<16)
	o.MaxPending = cmp.Or(o.MaxPending, 64<<20)
	if o.MaxPendingTotal == 0 {
		o.MaxPendingTotal = max(int(memory.Limit()/budgetShare), minBudget(o.MaxPayload))
	}
	o.WriteDeadline = cmp.Or(o.WriteDeadline, 10*time.Second)
	o.PingInterval = cmp.Or(o.PingInterval, 2*time.Minute)
	o.PingMax = cmp.Or(o.PingMax, 2)
	o.Logger = cmp.Or(o.Logger, slog.Default())
	return o
}

// minBudget leaves room for a few of the largest messages, in buffers of up to twice their size.
func minBudget(maxPayload int) int { return 4 * max(maxPayload, 1<<20) }

// validate returns every problem with options that have their defaults.
func (o *Options) validate() error {
	var problems problems
	problems.port("port", o.Port)
	problems.port("http_port", o.HTTPPort)
	problems.name("server_name", o.ServerName)
	problems.hostPort("client_advertise", o.ClientAdvertise)
	for key, value := range map[string]int{
		"max_payload": o.MaxPayload, "max_control_line": o.MaxControlLine, "max_connections": o.MaxConnections,
		"max_pending": o.MaxPending, "ping_max": o.PingMax,
		"write_deadline": int(o.WriteDeadline), "ping_interval": int(o.PingInterval),
	} {
		problems.require(value > 0, "%s must be positive", key)
	}
	problems.require(o.MaxPayload <= largestPayload, "max_payload cannot exceed %d", largestPayload)
	problems.require(o.MaxPayload <= o.MaxPending, "max_payload (%d) cannot exceed max_pending (%d)", o.MaxPayload, o.MaxPending)
	problems.require(o.MaxPendingTotal >= minBudget(o.MaxPayload), "max_pending_total must be at least %d", minBudget(o.MaxPayload))
	o.Cluster.validate(&problems)
	return errors.Join(problems...)
}

func (c *ClusterOptions) validate(problems *problems) {
	problems.port("cluster port", c.Port)
	problems.name("cluster name", c.Name)
	problems.hostPort("cluster advertise", c.Advertise)
	problems.require((c.User == "") == (c.Password == ""), "cluster authorization needs both a user and a password")
	problems.require(c.Port != 0 || (len(c.Routes) == 0 && c.Gossip.Listen == ""),
		"routes and gossip need a route listener: set cluster.listen or --cluster")
	_, err := c.endpoints()
	problems.add(err)

	g := &c.Gossip
	problems.require(g.Listen != "" || (len(g.Seeds)+len(g.Keys) == 0 && g.Advertise == ""),
		"gossip needs a listener: set cluster.gossip.listen or --gossip")
	problems.hostPort("gossip listen", g.Listen)
	problems.hostPort("gossip advertise", g.Advertise)
	for _, seed := range g.Seeds {
		problems.hostPort("gossip seed", seed)
	}
	for i, key := range g.Keys {
		problems.require(len(key) == 16 || len(key) == 24 || len(key) == 32,
			"gossip key %d has %d bytes; it needs 16, 24 or 32", i+1, len(key))
	}
}

func (c *ClusterOptions) endpoints() ([]address.Endpoint, error) {
	endpoints := make([]address.Endpoint, len(c.Routes))
	for i, url := range c.Routes {
		var err error
		if endpoints[i], err = address.ParseURL(url, defaultRoutePort); err != nil {
			return nil, fmt.Errorf("route %d: %w", i+1, err)
		}
		if endpoints[i].Host == "" || endpoints[i].Port <= 0 {
			return nil, fmt.Errorf("route %d needs a host and a port above zero", i+1)
		}
	}
	return endpoints, nil
}

// problems collects what is wrong with options, so that all are reported at once.
type problems []error

func (p *problems) add(err error) {
	if err != nil {
		*p = append(*p, err)
	}
}

func (p *problems) require(holds bool, format string, args ...any) {
	if !holds {
		p.add(fmt.Errorf(format, args...))
	}
}

func (p *problems) port(key string, port int) {
	p.require(port >= AnyPort && port <= 65535, "%s %d is not between 1 and 65535, or -1 for any free port", key, port)
}

func (p *problems) name(key, name string) {
	p.require(!strings.ContainsFunc(name, unicode.IsSpace), "%s %q cannot contain spaces", key, name)
	p.require(len(name) <= maxNameLength, "%s is longer than %d bytes", key, maxNameLength)
}

func (p *problems) hostPort(key, text string) {
	if _, _, err := address.Split(text, 0); err != nil {
		p.add(fmt.Errorf("%s: %w", key, err))
	}
}
