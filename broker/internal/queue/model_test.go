package queue

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/eider-mq/eider/internal/testkit"
)

type modelMessage struct {
	attempts        uint16
	deferred, taken bool
	seq             uint64
}

// model is what a topic should hold: its own backlog, and each channel's messages by body.
type model struct {
	held     map[string]modelMessage
	channels map[string]map[string]modelMessage
	paused   bool
}

func (m *model) passOn() {
	if !m.paused && len(m.channels) > 0 {
		for _, c := range m.channels {
			maps.Copy(c, m.held)
		}
		clear(m.held)
	}
}

func dueIf(deferred bool) int64 {
	if deferred {
		return farFuture
	}
	return 0
}

func TestTopicAgreesWithAModel(t *testing.T) {
	parent := testkit.MemoryDir(t)
	testkit.Property(t, func(t *rapid.T) {
		dir, err := os.MkdirTemp(parent, "")
		must(t, err)
		options := Options{SegmentSize: 200, SyncInterval: time.Hour}
		s, topic := open(t, dir, options)
		defer func() { s.Close() }()
		m, count := model{held: map[string]modelMessage{}, channels: map[string]map[string]modelMessage{}}, 0
		onChannel := func(do func(*rapid.T, string, *Channel, map[string]modelMessage)) func(*rapid.T) {
			return func(t *rapid.T) {
				if name := rapid.SampledFrom([]string{"a", "b"}).Draw(t, "channel"); m.channels[name] != nil {
					do(t, name, topic.Channels()[name], m.channels[name])
				} else {
					topic.AddChannels(map[string]bool{name: false})
					m.channels[name] = map[string]modelMessage{}
				}
			}
		}
		fresh := func(t *rapid.T, into map[string]modelMessage) (batch []Message) {
			for _, deferred := range rapid.SliceOfN(rapid.Bool(), 1, 4).Draw(t, "deferred") {
				count++
				batch = append(batch, Message{Body: fmt.Append(nil, count), Due: dueIf(deferred)})
				into[fmt.Sprint(count)] = modelMessage{deferred: deferred}
			}
			return batch
		}
		t.Repeat(map[string]func(*rapid.T){
			"append": func(t *rapid.T) {
				_, err := topic.Append(fresh(t, m.held))
				must(t, err)
			},
			"adopt": onChannel(func(t *rapid.T, _ string, c *Channel, want map[string]modelMessage) {
				if !m.paused {
					_, err := c.Append(fresh(t, want))
					must(t, err)
				}
			}),
			"take": onChannel(func(t *rapid.T, _ string, c *Channel, want map[string]modelMessage) {
				checkTake(t, c.Take, rapid.IntRange(1, 5).Draw(t, "count"), false, want)
			}),
			"settle": onChannel(func(t *rapid.T, _ string, c *Channel, want map[string]modelMessage) {
				for _, body := range slices.Sorted(maps.Keys(want)) {
					if w := want[body]; w.taken {
						w.taken, w.deferred = false, rapid.Bool().Draw(t, "deferred")
						outcome := Outcome(rapid.IntRange(0, 2).Draw(t, "outcome"))
						c.Settle([]Verdict{{w.seq, outcome, dueIf(w.deferred)}})
						if outcome == Unsent {
							w.attempts--
						}
						if want[body] = w; outcome == Finish {
							delete(want, body)
						}
					}
				}
			}),
			"drop": onChannel(func(t *rapid.T, name string, c *Channel, want map[string]modelMessage) {
				switch rapid.IntRange(0, 5).Draw(t, "what") {
				case 0:
					c.Empty()
					clear(want)
				case 1:
					topic.DeleteChannel(name)
					delete(m.channels, name)
				case 2:
					topic.Empty()
					clear(m.held)
				}
			}),
			"pause":  func(*rapid.T) { m.paused = !m.paused; topic.SetPaused(m.paused) },
			"upkeep": func(*rapid.T) { topic.upkeep() },
			"reopen": func(t *rapid.T) {
				s.Close()
				s, topic = open(t, dir, options)
				for _, c := range m.channels {
					for body, w := range c {
						w.taken = false
						c[body] = w
					}
				}
			},
			"": func(t *rapid.T) {
				m.passOn()
				if got := topic.Stats().Depth; got != uint64(len(m.held)) {
					t.Fatalf("the topic holds %d, want %d", got, len(m.held))
				}
				for name, c := range topic.Channels() {
					if got := c.Stats(); got.Depth+got.Taken+got.Deferred != uint64(len(m.channels[name])) {
						t.Fatalf("%s has %+v, want %v", name, got, m.channels[name])
					}
				}
			},
		})
		for name, want := range m.channels {
			checkTake(t, takeAll(t, topic.Channels()[name]), count, true, want)
		}
		if s.Damaged() > 0 {
			t.Fatalf("damage was reported")
		}
	})
}

func checkTake(t *rapid.T, take func(Limits, func(*Message)), limit int, all bool, want map[string]modelMessage) {
	due := 0
	for _, w := range want {
		if !w.taken && (all || !w.deferred) {
			due++
		}
	}
	got := collect(take, Limits{limit, 1 << 20})
	if len(got) != min(due, limit) {
		t.Fatalf("took %d of %d, with a limit of %d", len(got), due, limit)
	}
	for _, m := range got {
		w, known := want[string(m.Body)]
		if !known || w.taken || m.Due != dueIf(w.deferred) || m.Attempts != w.attempts+1 {
			t.Fatalf("took %+v, which is %+v (known: %v)", m, w, known)
		}
		want[string(m.Body)] = modelMessage{m.Attempts, w.deferred, true, m.Seq}
	}
}
