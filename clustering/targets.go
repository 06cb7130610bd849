package clustering

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/eider-mq/eider/clustering/internal/route"
	"github.com/eider-mq/eider/internal/address"
	"github.com/eider-mq/eider/internal/wire"
)

const (
	// rememberFor is how long a broker is dialled on the strength of an
	// announcement, or of a route that broke.
	rememberFor = 30 * time.Second
	// maxTargets bounds what announcements can add to the table.
	maxTargets = 4096

	resolveInterval = time.Second
	resolveTimeout  = 2 * time.Second
)

// source says why an address should have a route. From zero up, it is the
// index of a configured route.
type source int

const (
	fromGossip source = -1
	fromInfo   source = -2
)

type targetKey struct {
	source  source
	address string
	id      string // the broker expected there; unknown for a configured route
}

// target is an address that should have a route. The mesh's lock guards it.
type target struct {
	credentials route.Credentials
	found       string    // the broker that last answered there
	expires     time.Time // for fromInfo

	busy     bool // being dialled, or carrying the route
	failures int
	nextDial time.Time
}

// setTargets makes keys the only targets from a source.
func (m *mesh) setTargets(from source, keys []targetKey, credentials route.Credentials) {
	maps.DeleteFunc(m.targets, func(key targetKey, _ *target) bool {
		return key.source == from && !slices.Contains(keys, key)
	})
	for _, key := range keys {
		if m.targets[key] == nil {
			m.targets[key] = &target{credentials: credentials, found: key.id}
		}
	}
}

// remember has the broker that info describes dialled for a while.
func (m *mesh) remember(info *wire.RouteInfo, now time.Time) {
	at, err := address.ParseURL(info.IP, info.Port)
	if err != nil || at.Host == "" || info.ServerID == "" || m.peers[info.ServerID] != nil || len(m.targets) >= maxTargets {
		return
	}
	key := targetKey{fromInfo, at.String(), info.ServerID}
	if m.targets[key] == nil {
		m.targets[key] = &target{credentials: m.credentials(), found: key.id}
	}
	m.targets[key].expires = now.Add(rememberFor)
	m.poke()
}

// forget stops dialling a broker that has left. Gossip may list it a little
// longer, so its target stays, but is not due.
func (m *mesh) forget(id string) {
	for key, t := range m.targets {
		if key.id == id {
			t.failures++
			t.nextDial = time.Now().Add(rememberFor)
		}
	}
}

// followGossip makes the members the gossip targets.
func (m *mesh) followGossip() {
	if m.gossip == nil {
		return
	}
	var keys []targetKey
	for _, member := range m.gossip.Members() {
		keys = append(keys, targetKey{fromGossip, member.Route, member.ID})
	}
	m.setTargets(fromGossip, keys, m.credentials())
}

// resolveLoop makes every address of a configured route's host a target.
func (m *mesh) resolveLoop(ctx context.Context, index int) {
	configured := m.config.Routes[index]
	credentials := m.credentials()
	if configured.User != "" {
		credentials = route.Credentials{User: configured.User, Password: configured.Password}
	}
	for first, failing := true, false; ; first = false {
		keys, err := resolveTargets(ctx, source(index), configured)
		if err != nil && !failing && ctx.Err() == nil {
			m.log.Warn("Cannot resolve a route; still trying", "route", configured.String(), "error", err)
		}
		failing = err != nil

		m.mu.Lock()
		if !failing {
			m.setTargets(source(index), keys, credentials)
		}
		if first {
			m.unresolved--
		}
		m.mu.Unlock()
		m.poke()

		select {
		case <-ctx.Done():
			return
		case <-time.After(resolveInterval):
		}
	}
}

func resolveTargets(ctx context.Context, from source, at address.Endpoint) ([]targetKey, error) {
	ctx, cancel := context.WithTimeout(ctx, resolveTimeout)
	defer cancel()
	resolved, err := address.Resolve(ctx, at.Host, at.Port)
	keys := make([]targetKey, len(resolved))
	for i, ip := range resolved {
		keys[i] = targetKey{source: from, address: ip.String()}
	}
	return keys, err
}
