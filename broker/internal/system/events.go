package system

import (
	"crypto/rand"
	"time"

	"github.com/eider-mq/eider/broker/internal/client"
	"github.com/eider-mq/eider/broker/internal/report"
	"github.com/eider-mq/eider/internal/subject"
)

// clientEvent is nats-server's advisory of a connection that began or ended.
type clientEvent struct {
	Type      string             `json:"type"`
	ID        string             `json:"id"`
	Timestamp time.Time          `json:"timestamp"`
	Server    server             `json:"server"`
	Client    client.Description `json:"client"`
	// These are from the client's side.
	Sent     *report.Volume `json:"sent,omitempty"`
	Received *report.Volume `json:"received,omitempty"`
	Reason   string         `json:"reason,omitempty"`
}

// Connected implements client.Observer.
func (s *Service) Connected(c *client.Status) { s.tell(*c, "CONNECT", "client_connect") }

// Disconnected implements client.Observer.
func (s *Service) Disconnected(c *client.Status) { s.tell(*c, "DISCONNECT", "client_disconnect") }

func (s *Service) tell(c client.Status, verb, kind string) {
	r, name := s.running.Load(), "$SYS.ACCOUNT."+c.Account+"."+verb
	if r == nil || subject.Check(name) != nil || !r.account.HasInterest(name) {
		return
	}
	at := time.Now()
	r.enqueue(r.events, func() {
		event := clientEvent{
			Type: "io.nats.server.advisory.v1." + kind, ID: rand.Text(), Timestamp: at.UTC(), Server: r.server(), Reason: c.Reason,
			Client: c.Description(),
		}
		if !c.Stopped.IsZero() {
			event.Sent, event.Received = &report.Volume{Msgs: c.InMsgs, Bytes: c.InBytes}, &report.Volume{Msgs: c.OutMsgs, Bytes: c.OutBytes}
		}
		r.publish(name, "", encode(event))
	})
}

// AnnounceLameDuck publishes that event.
func (s *Service) AnnounceLameDuck() {
	if r := s.running.Load(); r != nil {
		r.publish("$SYS.SERVER."+r.source.ID+".LAMEDUCK", "", encode(r.server()))
	}
}
