package gossip

import (
	"cmp"
	"encoding/json"
	"net/netip"
	"sync"

	"github.com/hashicorp/memberlist"

	"github.com/eider-mq/eider/internal/address"
)

// Member is another broker, as gossip describes it.
type Member struct {
	ID string
	// Route is the host:port of its route listener.
	Route string

	gossip netip.AddrPort
}

// metadata is what each member says of itself. It is JSON, so that later releases can add to it.
type metadata struct {
	RouteHost string `json:"route_host,omitempty"`
	RoutePort int    `json:"route_port"`
}

// members keeps a copy of memberlist's table. memberlist calls it with its own
// lock held, and goes on changing the nodes that it hands out.
type members struct {
	self    string
	meta    []byte
	changed func()

	mu   sync.Mutex
	byID map[string]Member
}

func newMembers(self string, meta []byte, changed func()) *members {
	return &members{self: self, meta: meta, changed: changed, byID: map[string]Member{}}
}

func (m *members) others() []Member {
	m.mu.Lock()
	defer m.mu.Unlock()
	others := make([]Member, 0, len(m.byID))
	for id, member := range m.byID {
		if id != m.self {
			others = append(others, member)
		}
	}
	return others
}

func (m *members) ownAddress() netip.AddrPort {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.byID[m.self].gossip
}

// NotifyJoin implements memberlist.EventDelegate.
func (m *members) NotifyJoin(node *memberlist.Node) {
	var meta metadata
	ip, valid := netip.AddrFromSlice(node.Addr)
	if !valid || json.Unmarshal(node.Meta, &meta) != nil || meta.RoutePort <= 0 {
		return // not a broker
	}
	ip = ip.Unmap()
	m.mu.Lock()
	m.byID[node.Name] = Member{
		ID:     node.Name,
		Route:  address.Join(cmp.Or(meta.RouteHost, ip.String()), meta.RoutePort),
		gossip: netip.AddrPortFrom(ip, node.Port),
	}
	m.mu.Unlock()
	m.changed()
}

// NotifyUpdate implements memberlist.EventDelegate.
func (m *members) NotifyUpdate(node *memberlist.Node) { m.NotifyJoin(node) }

// NotifyLeave implements memberlist.EventDelegate.
func (m *members) NotifyLeave(node *memberlist.Node) {
	m.mu.Lock()
	delete(m.byID, node.Name)
	m.mu.Unlock()
	m.changed()
}

// NodeMeta implements memberlist.Delegate. The other methods of that interface
// carry application data, which goes over routes instead.
func (m *members) NodeMeta(int) []byte { return m.meta }

func (*members) NotifyMsg([]byte)                {}
func (*members) GetBroadcasts(_, _ int) [][]byte { return nil }
func (*members) LocalState(bool) []byte          { return nil }
func (*members) MergeRemoteState([]byte, bool)   {}
