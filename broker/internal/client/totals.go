package client

import "github.com/eider-mq/eider/internal/hub"

// Totals is what the clients of one account, or of all, have done since the broker started.
type Totals struct {
	hub.Traffic
	SlowConsumers, Stale, AuthFailures int64
	// These are of the open connections.
	Connections, Subscriptions, Pending int
}

func (t *Totals) include(other *Totals) {
	t.Add(other.Traffic)
	t.SlowConsumers, t.Stale, t.AuthFailures = t.SlowConsumers+other.SlowConsumers, t.Stale+other.Stale, t.AuthFailures+other.AuthFailures
	t.Connections, t.Subscriptions, t.Pending = t.Connections+other.Connections, t.Subscriptions+other.Subscriptions, t.Pending+other.Pending
}

// Totals returns the totals of all, those by account, and how many connections there have been.
func (s *Server) Totals() (all Totals, byAccount map[string]*Totals, ever uint64) {
	byAccount = map[string]*Totals{}
	type open struct {
		conn    *conn
		account string
	}
	// Traffic is read under the lock under which a closing connection's is moved, so that no total ever falls.
	s.mu.Lock()
	ever = s.lastID
	for account, totals := range s.ended {
		byAccount[account] = new(*totals)
	}
	conns := make([]open, 0, len(s.conns))
	for c := range s.conns {
		conns = append(conns, open{c, c.enrolled})
		totalsOf(byAccount, c.enrolled).include(&Totals{Traffic: c.member.Traffic(), Connections: 1})
	}
	s.mu.Unlock()

	for _, o := range conns {
		byAccount[o.account].include(&Totals{Subscriptions: o.conn.member.SubscriptionCount(), Pending: o.conn.out.Pending()})
	}
	for _, totals := range byAccount {
		all.include(totals)
	}
	delete(byAccount, "") // strangers
	return all, byAccount, ever
}

func totalsOf(byAccount map[string]*Totals, account string) *Totals {
	if byAccount[account] == nil {
		byAccount[account] = &Totals{}
	}
	return byAccount[account]
}
