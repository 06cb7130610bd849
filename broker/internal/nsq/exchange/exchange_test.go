package exchange

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"reflect"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/eider-mq/eider/broker/internal/queue"
	"github.com/eider-mq/eider/internal/meshapi"
	"github.com/eider-mq/eider/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func FuzzDecode(f *testing.F) {
	f.Add((&message{Op: opSettle, verdicts: []queue.Verdict{{Seq: 1, Outcome: queue.Unsent, Due: 2}}}).encode())
	f.Add((&message{Op: opAdopt, Call: 1, messages: []queue.Message{{Seq: 1, Body: []byte("m")}}}).encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := decode(data); err == nil {
			if again, err := decode(m.encode()); err != nil || !bytes.Equal(again.encode(), m.encode()) {
				t.Fatalf("%+v became %+v (%v)", m, again, err)
			}
		}
	})
}

func TestCatalogsAgreeInAnyOrder(t *testing.T) {
	flags := rapid.Custom(func(t *rapid.T) flag {
		return flag{rapid.Bool().Draw(t, "on"), rapid.Int64Range(1, 4).Draw(t, "stamp")}
	})
	entries := rapid.Custom(func(t *rapid.T) entry {
		return entry{Address{"t", rapid.SampledFrom([]string{"", "c"}).Draw(t, "channel")}, flags.Draw(t, "exists"), flags.Draw(t, "paused")}
	})
	testkit.Property(t, func(t *rapid.T) {
		all := rapid.SliceOf(entries).Draw(t, "entries")
		a, b := catalog{entries: map[string]map[string]entry{}}, catalog{entries: map[string]map[string]entry{}}
		a.merge(all)
		b.merge(rapid.Permutation(all).Draw(t, "order"))
		if !reflect.DeepEqual(a, b) || len(a.merge(all)) > 0 {
			t.Fatalf("%v and %v", a, b)
		}
	})
}

// route joins two exchanges in memory. Cutting it loses what is on its way.
type route struct {
	mu     sync.Mutex
	queued [2][][]byte
	links  [2]meshapi.Link
}

func join(a, b *Exchange) *route {
	r := &route{}
	for i, x := range []*Exchange{a, b} {
		r.links[i] = x.PeerUp(func(body []byte) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.queued[1-i] = append(r.queued[1-i], body)
		})
	}
	return r
}

func (r *route) carry(t *rapid.T) {
	r.mu.Lock()
	queued := r.queued
	r.queued = [2][][]byte{}
	r.mu.Unlock()
	for i, bodies := range queued {
		for _, body := range bodies {
			if err := r.links[i].Receive(body); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func (r *route) cut() { r.links[0].Down(); r.links[1].Down() }

// client holds what it is sent.
type client struct {
	*Consumer
	mu   sync.Mutex
	held map[uint64]string
}

func (c *client) Hangup() {}

func (c *client) Deliver(messages []queue.Message, offset uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, m := range messages {
		c.held[m.Seq+offset] = string(m.Body)
	}
}

func (c *client) settle(do func(id uint64, body string)) {
	c.mu.Lock()
	held := c.held
	c.held = map[uint64]string{}
	c.mu.Unlock()
	for id, body := range held {
		do(id, body)
	}
	c.Flush()
}

// The steps are seeded. The goroutines' timing is not, and the outcome must not depend on it.
func TestLostRoutesAndConsumersLoseNoMessage(t *testing.T) {
	parent, at, log := testkit.MemoryDir(t), Address{"t", "c"}, slog.New(slog.DiscardHandler)
	testkit.Property(t, func(t *rapid.T) {
		check := func(err error) {
			if err != nil {
				t.Fatal(err)
			}
		}
		var brokers [2]*Exchange
		var clients [2]*client
		subscribe := func(i int) {
			c := &client{held: map[uint64]string{}}
			var err error
			c.Consumer, err = brokers[i].Subscribe(at, Terms{Timeout: time.Hour}, c)
			check(err)
			clients[i] = c
		}
		for i := range brokers {
			dir, err := os.MkdirTemp(parent, "")
			check(err)
			store, err := queue.Open(dir, queue.Options{Log: log})
			check(err)
			brokers[i], err = Open(store, Node{TCPPort: i}, Policy{}, log)
			check(err)
			subscribe(i)
		}
		r, unfinished, count := join(brokers[0], brokers[1]), map[string]bool{}, 0
		defer func() {
			r.cut()
			for i, x := range brokers {
				clients[i].Close()
				x.Close()
			}
		}()
		finish := func(c *client) {
			c.settle(func(id uint64, body string) { check(c.Finish(id)); delete(unfinished, body) })
		}
		for _, step := range rapid.SliceOfN(rapid.IntRange(0, 15), 20, 80).Draw(t, "steps") {
			switch i, c := step%2, clients[step%2]; step / 2 {
			case 0, 1:
				count++
				unfinished[fmt.Sprint(count)] = true
				check(brokers[i].Publish(at.Topic, []queue.Message{{Body: fmt.Append(nil, count)}}))
			case 2:
				c.SetReady(count % 4)
				c.Flush()
			case 3:
				finish(c)
			case 4:
				c.settle(func(id uint64, _ string) { check(c.Requeue(id, 0)) })
			case 5:
				finish(clients[1-i]) // or a clash of ids would cost a second
				r.cut()
				c.Close()
				subscribe(i)
				r = join(brokers[0], brokers[1])
			default:
				r.carry(t)
			}
		}
		clients[1].SetReady(0)
		clients[0].SetReady(9)
		for deadline := time.Now().Add(testkit.Patience); brokers[0].Totals().Stored()+brokers[1].Totals().Stored() > 0; time.Sleep(100 * time.Microsecond) {
			finish(clients[0])
			finish(clients[1])
			if r.carry(t); time.Now().After(deadline) {
				t.Fatalf("stuck with %+v and %+v", brokers[0].Totals(), brokers[1].Totals())
			}
		}
		if len(unfinished) > 0 {
			t.Fatalf("lost %v", unfinished)
		}
	})
}
