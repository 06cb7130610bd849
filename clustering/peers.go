package clustering

import (
	"errors"
	"io"
	"net"
	"slices"
	"time"

	"github.com/eider-mq/eider/clustering/internal/route"
	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/meshapi"
	"github.com/eider-mq/eider/internal/wire"
)

// Reasons for not keeping a connection that are part of normal life.
var (
	errSelf      = errors.New("route to self")
	errDuplicate = errors.New("duplicate route")
	errDedicated = errors.New("route for a single account")
	errReplaced  = errors.New("replaced by a newer route")
	errRenamed   = errors.New("cluster name changed")
)

var errTooManySockets = errors.New("too many route connections")

// peer is a broker with a route. The mesh's lock guards it.
type peer struct {
	mesh    *mesh
	conn    *route.Conn
	info    wire.RouteInfo // with IP always set
	dialled bool           // by us
	synced  bool
	leaving bool
}

func (m *mesh) accept(socket net.Conn) {
	m.workers.Go(func() {
		err := m.serve(socket, nil)
		// A dialler hangs up in the handshake when it finds that it has a route already.
		if err != nil && !isRoutine(err) && !errors.Is(err, io.EOF) {
			m.log.Warn("Route refused", "address", socket.RemoteAddr(), "reason", err)
		}
	})
}

func isRoutine(err error) bool {
	return slices.ContainsFunc([]error{errSelf, errDuplicate, errDedicated, errShutdown}, func(routine error) bool {
		return errors.Is(err, routine)
	})
}

// serve runs a route on a socket that was accepted, or dialled for t. It returns
// an error only if the route never came up.
func (m *mesh) serve(socket net.Conn, t *target) error {
	conn := route.New(socket, &m.settings)
	self, err := m.track(conn)
	if err != nil {
		conn.Abort(err)
		return err
	}
	defer m.untrack(conn)
	defer conn.Finish()

	var info *wire.RouteInfo
	if t == nil {
		info, err = conn.Accept(&self, m.credentials())
	} else {
		info, err = conn.Dial(&self, t.credentials)
	}
	if err != nil {
		return err
	}
	p := &peer{mesh: m, conn: conn, info: *info, dialled: t != nil}
	if err := m.register(p, t); err != nil {
		return err
	}
	return m.unregister(p, conn.Run(info, p))
}

func (m *mesh) track(conn *route.Conn) (self wire.RouteInfo, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.stopping:
		return self, errShutdown
	case len(m.sockets) >= maxSockets:
		return self, errTooManySockets
	}
	m.sockets[conn] = struct{}{}
	return m.self, nil
}

func (m *mesh) untrack(conn *route.Conn) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.sockets, conn)
}

// register makes p the route to its broker, unless there is a reason not to.
func (m *mesh) register(p *peer, t *target) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	id := p.info.ServerID
	if t != nil {
		t.found = id
	}
	switch {
	case m.stopping:
		return errShutdown
	case id == m.self.ServerID:
		return errSelf
	case p.info.RouteAccount != "":
		return errDedicated
	}
	old := m.peers[id]
	if old != nil && !supersedes(p, old, m.self.ServerID) {
		return errDuplicate
	}
	if err := m.agreeOnName(p); err != nil {
		return err
	}
	if old != nil {
		old.conn.Abort(errReplaced)
	}
	if p.dialled {
		p.conn.Send(m.self.Line())
	}
	if p.info.IP == "" {
		host, _ := address.Of(p.conn.RemoteAddr())
		p.info.IP = routeURL(address.Join(host, p.info.Port))
	}
	m.peers[id] = p
	return nil
}

// supersedes decides between two routes to one broker, so that both ends keep
// the same one, and no interest or message has yet crossed the other.
//
// A dialler that has a route already hangs up without sending its INFO. So a
// second INFO from the same dialler means that it has lost the first route, and
// routes in both directions mean that both ends dialled at once.
func supersedes(fresh, old *peer, self string) bool {
	switch {
	case fresh.dialled, fresh.info.Eider == 0: // nats-server keeps the first
		return false
	case !old.dialled:
		return true
	default:
		return fresh.info.ServerID < self
	}
}

// agreeOnName refuses a peer of another cluster. Without a configured name, a
// broker takes a configured one or the greater of two others, as nats-server does.
func (m *mesh) agreeOnName(p *peer) error {
	theirs := p.info.Cluster
	switch {
	case theirs == "" || theirs == m.self.Cluster:
	case m.self.ClusterDynamic && (!p.info.ClusterDynamic || theirs > m.self.Cluster):
		m.self.Cluster = theirs
		for _, other := range m.peers {
			other.conn.Stop(errRenamed) // they learn the name when they redial
		}
	case !p.info.ClusterDynamic:
		return p.conn.RefuseCluster(theirs, m.self.Cluster)
	}
	return nil
}

// unregister forgets a route that ended for reason, and returns that if it never came up.
func (m *mesh) unregister(p *peer, reason error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	current := m.peers[p.info.ServerID] == p
	if current {
		delete(m.peers, p.info.ServerID)
		m.publishView()
		m.poke()
	}
	switch {
	case !p.synced && !current:
		return errDuplicate
	case !p.synced:
		return reason
	case p.leaving || m.stopping:
		m.log.Info("Route closed", "peer", p.info.ServerName)
	default:
		m.log.Warn("Route lost", "peer", p.info.ServerName, "reason", reason)
		m.remember(&p.info, time.Now())
	}
	return nil
}

// Synced implements route.Observer. Only now is it certain that the peer
// accepted us, so only now is it announced to the other peers and to clients.
func (p *peer) Synced() {
	m := p.mesh
	m.mu.Lock()
	defer m.mu.Unlock()
	p.synced = true
	m.log.Info("Route up", "peer", p.info.ServerName, "id", p.info.ServerID, "address", p.conn.RemoteAddr())

	announcement := p.info
	announcement.Cluster, announcement.ClusterDynamic = m.self.Cluster, m.self.ClusterDynamic
	line := announcement.Line()
	for id, other := range m.peers {
		if id != p.info.ServerID {
			other.conn.Send(line)
		}
	}
	m.publishView()
	m.poke()
}

// Informed implements route.Observer.
func (p *peer) Informed(info *wire.RouteInfo) {
	m := p.mesh
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case info.ServerID != p.info.ServerID:
		m.remember(info, time.Now())
	case info.LameDuck:
		p.leaving = true
		m.forget(info.ServerID)
		m.publishView()
	}
}

// publishView tells the broker what its clients should know. The caller holds the lock.
func (m *mesh) publishView() {
	var urls []string
	for _, p := range m.peers {
		if p.synced && !p.leaving {
			urls = append(urls, p.info.ConnectURLs...)
		}
	}
	slices.Sort(urls)
	m.config.OnView(meshapi.View{Name: m.self.Cluster, Unnamed: m.self.ClusterDynamic, PeerURLs: slices.Compact(urls)})
}
