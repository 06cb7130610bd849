package report

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/eider-mq/eider/broker/internal/client"
	"github.com/eider-mq/eider/internal/subject"
)

// SubszOptions narrows Subsz.
type SubszOptions struct {
	Offset  int    `json:"offset"`
	Limit   int    `json:"limit"`
	List    bool   `json:"subscriptions"`
	Account string `json:"account"`
	// Test keeps the subscriptions that a message on this subject would reach.
	Test string `json:"test"`
}

// Subsz is the clients' subscriptions. It has none of nats-server's figures about a cache, since matching uses none.
type Subsz struct {
	ID     string         `json:"server_id"`
	Now    time.Time      `json:"now"`
	Count  int            `json:"num_subscriptions"`
	Total  int            `json:"total"`
	Offset int            `json:"offset"`
	Limit  int            `json:"limit"`
	List   []Subscription `json:"subscriptions_list,omitempty"`
}

// Subscription is one of a client's.
type Subscription struct {
	Account string `json:"account,omitempty"`
	Subject string `json:"subject"`
	Queue   string `json:"qgroup,omitempty"`
	SID     string `json:"sid"`
	Msgs    int64  `json:"msgs"`
	Max     int64  `json:"max,omitempty"`
	CID     uint64 `json:"cid"`
}

func subscriptionsOf(s *client.Status) (list []Subscription) {
	for _, sub := range s.SubscriptionList() {
		list = append(list, Subscription{s.Account, sub.Filter, sub.Queue, sub.SID, sub.Delivered, sub.Limit, s.ID})
	}
	slices.SortFunc(list, func(a, b Subscription) int {
		return cmp.Or(cmp.Compare(len(a.SID), len(b.SID)), cmp.Compare(a.SID, b.SID))
	})
	return list
}

// Subsz returns the report for /subsz. An error is the caller's.
func (s *Source) Subsz(o SubszOptions) (*Subsz, error) {
	if o.Test != "" && !subject.ValidLiteral([]byte(o.Test)) {
		return nil, fmt.Errorf("test %q is not a subject that can be published to", o.Test)
	}
	r := &Subsz{ID: s.ID, Now: time.Now().UTC()}
	_, r.Offset, r.Limit = page([]Subscription{}, o.Offset, o.Limit)
	statuses := s.Clients.Open()
	slices.SortFunc(statuses, func(a, b client.Status) int { return cmp.Compare(a.ID, b.ID) })
	for i := range statuses {
		status := &statuses[i]
		if cmp.Or(o.Account, status.Account) != status.Account {
			continue
		}
		if r.Count += status.Subscriptions; !o.List {
			continue
		}
		for _, sub := range subscriptionsOf(status) {
			if o.Test == "" || subject.Covers(sub.Subject, o.Test) {
				if r.Total++; r.Total > r.Offset && len(r.List) < r.Limit {
					r.List = append(r.List, sub)
				}
			}
		}
	}
	return r, nil
}
