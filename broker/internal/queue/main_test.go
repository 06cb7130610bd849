package queue

import (
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) {
	if dir := os.Getenv(victimVariable); dir != "" {
		runVictim(dir)
	}
	goleak.VerifyTestMain(m)
}

// failer is a *testing.T or a *rapid.T.
type failer interface {
	Helper()
	Fatalf(string, ...any)
}

var everything = Limits{Messages: math.MaxInt, Bytes: math.MaxInt}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// open returns the store in dir, and its topic "t" with the named channels.
func open(t failer, dir string, options Options, channels ...string) (*Store, *Topic) {
	t.Helper()
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	s, err := Open(dir, options)
	must(t, err)
	topic, err := s.Topic("t", false)
	must(t, err)
	for _, name := range channels {
		if topic.Channels()[name] == nil {
			topic.AddChannels(map[string]bool{name: false})
		}
	}
	return s, topic
}

func publish(topic *Topic, bodies ...string) error {
	var messages []Message
	for _, body := range bodies {
		messages = append(messages, Message{Body: []byte(body)})
	}
	receipt, err := topic.Append(messages)
	if err != nil {
		return err
	}
	return topic.Commit(receipt)
}

func collect(take func(Limits, func(*Message)), limits Limits) (messages []Message) {
	take(limits, func(m *Message) {
		messages = append(messages, *m)
		messages[len(messages)-1].Body = slices.Clone(m.Body)
	})
	return messages
}

// takeAll is TakeAll for collect.
func takeAll(t failer, c *Channel) func(Limits, func(*Message)) {
	return func(limits Limits, visit func(*Message)) { must(t, c.TakeAll(limits, visit)) }
}

// consume finishes all that is due, and returns the bodies.
func consume(c *Channel) (bodies []string) {
	for _, m := range collect(c.Take, everything) {
		bodies = append(bodies, string(m.Body))
		c.Settle([]Verdict{{Seq: m.Seq}})
	}
	return bodies
}

func expect(t failer, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func segmentFiles(dir string) []string {
	paths, _ := filepath.Glob(filepath.Join(dir, "topics", "*", "*.v1"))
	return paths
}

func editFile(t failer, path string, edit func([]byte) []byte) {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, edit(data), 0o600))
}
