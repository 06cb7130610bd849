package queue

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestOneBrokerToADirectory(t *testing.T) {
	dir := t.TempDir()
	s, _ := open(t, dir, Options{})
	defer s.Close()
	if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), "another broker") {
		t.Fatalf("got %v", err)
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	dir := filepath.Dir(testkit.WriteFile(t, "format", "eider queue format 2\n"))
	if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), "format 2") {
		t.Fatalf("got %v", err)
	}
}

func TestNamesStayInTheStore(t *testing.T) {
	parent := t.TempDir()
	dir := filepath.Join(parent, "store")
	s, _ := open(t, dir, Options{})
	names := []string{".", "..", "../../x", "T", strings.Repeat("n", maxNameLength)}
	for _, name := range names {
		topic, err := s.Topic(name, false)
		must(t, err)
		must(t, publish(topic, name))
	}
	s.Close()
	s, _ = open(t, dir, Options{})
	defer s.Close()
	for _, name := range names {
		topic, err := s.Topic(name, false)
		must(t, err)
		topic.AddChannels(map[string]bool{"..": false})
		expect(t, consume(topic.Channels()[".."]), name)
		must(t, s.Delete(topic))
	}
	if entries, _ := os.ReadDir(parent); len(entries) != 1 || len(segmentFiles(dir)) != 1 {
		t.Fatalf("left: %v, %v", entries, segmentFiles(dir))
	}
}

func TestHalfABatchIsCutOff(t *testing.T) {
	dir := t.TempDir()
	s, topic := open(t, dir, Options{}, "c")
	must(t, publish(topic, "kept"))
	must(t, publish(topic, "a", "b", "c"))
	s.Close()
	editFile(t, segmentFiles(dir)[0], func(data []byte) []byte { return data[:len(data)-1] })
	s, topic = open(t, dir, Options{})
	defer s.Close()
	must(t, publish(topic, "new"))
	expect(t, consume(topic.Channels()["c"]), "kept", "new")
	if kept, _ := os.ReadDir(filepath.Join(dir, "damaged")); len(kept) != 1 {
		t.Errorf("%d copies of what was cut off were kept", len(kept))
	}
}

func TestDamageIsSetAsideAndTheRestServed(t *testing.T) {
	dir, log := t.TempDir(), testkit.NewLog(t)
	options := Options{SegmentSize: 3 * (headerSize + 1), Log: log.Logger()}
	s, topic := open(t, dir, options, "c")
	for _, body := range "abcdefgh" {
		must(t, publish(topic, string(body)))
	}
	s.Close()
	files := segmentFiles(dir)
	editFile(t, files[0], func(data []byte) []byte { data[headerSize+1+5] ^= 0xff; return data }) // b's size
	editFile(t, files[1], func(data []byte) []byte { return data[:len(data)-1] })                 // f's body
	editFile(t, files[2], func(data []byte) []byte { data[headerSize] ^= 1; return data })        // g's body

	s, topic = open(t, dir, options)
	defer s.Close()
	expect(t, consume(topic.Channels()["c"]), "a", "c", "d", "e", "h")
	log.Await(t, "set aside")
	if kept, _ := os.ReadDir(filepath.Join(dir, "damaged")); len(kept) != 3 || s.Damaged() != 3 {
		t.Fatalf("%d reported, and kept %v", s.Damaged(), kept)
	}
}

func TestDamagedJournalLosesNoMessage(t *testing.T) {
	dir := t.TempDir()
	s, topic := open(t, dir, Options{}, "c")
	must(t, publish(topic, "a", "b"))
	s.Close()
	editFile(t, topic.journalPath(), func(data []byte) []byte { data[headerSize] ^= 1; return data })
	s, topic = open(t, dir, Options{}, "c")
	defer s.Close()
	expect(t, consume(topic.Channels()["c"]), "a", "b")
}

func TestQuotaRefusesAndRecovers(t *testing.T) {
	s, topic := open(t, t.TempDir(), Options{Quota: 8 << 10, SyncInterval: time.Hour}, "c")
	defer s.Close()
	body, stored := strings.Repeat("x", 500), 0
	for publish(topic, body) == nil {
		stored++
	}
	if !errors.Is(s.Failure(), errFull) || s.Used() > 8<<10 {
		t.Fatalf("%v at %d bytes", s.Failure(), s.Used())
	}
	if got := len(consume(topic.Channels()["c"])); got != stored {
		t.Fatalf("got %d of %d", got, stored)
	}
	testkit.Eventually(t, "the segments to be freed", func() bool { return s.Used() == 0 })
	must(t, publish(topic, body))
	must(t, s.Failure())
}

func TestFullDiskRefusesAndRecovers(t *testing.T) {
	dir := t.TempDir()
	s, topic := open(t, dir, Options{}, "c")
	must(t, publish(topic, "before"))
	full, err := os.OpenFile("/dev/full", os.O_RDWR, 0)
	must(t, err)
	defer full.Close()
	swap := func() {
		topic.mu.Lock()
		defer topic.mu.Unlock()
		topic.active().file, full = full, topic.active().file
	}
	swap()
	if err := publish(topic, "refused"); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("got %v", err)
	}
	swap()
	must(t, publish(topic, "after"))
	s.Close()
	s, topic = open(t, dir, Options{})
	defer s.Close()
	expect(t, consume(topic.Channels()["c"]), "before", "after")
}

func TestOneUnfinishedMessageKeepsOnlyItsSegment(t *testing.T) {
	dir := t.TempDir()
	s, topic := open(t, dir, Options{SegmentSize: 1}, "c")
	defer s.Close()
	for i := range 5 {
		must(t, publish(topic, fmt.Sprint(i)))
	}
	c := topic.Channels()["c"]
	first := collect(c.Take, Limits{1, 1})[0]
	consume(c)
	topic.upkeep()
	if files := segmentFiles(dir); len(files) != 2 {
		t.Fatalf("want the first segment and an empty one, got %v", files)
	}
	c.Settle([]Verdict{{Seq: first.Seq, Outcome: Requeue}})
	expect(t, consume(c), "0")
}

func TestVolatileChannelIsBoundedAndForgotten(t *testing.T) {
	dir := t.TempDir()
	s, topic := open(t, dir, Options{}, "c")
	topic.AddChannels(map[string]bool{"v": true})
	must(t, publish(topic, strings.Split(strings.Repeat("x", volatileDepth+5), "")...))
	if got := topic.Channels()["v"].Stats().Depth; got != volatileDepth {
		t.Fatalf("depth %d", got)
	}
	s.Close()
	s, topic = open(t, dir, Options{})
	defer s.Close()
	if channels := topic.Channels(); len(channels) != 1 || channels["c"].Stats().Depth != volatileDepth+5 {
		t.Fatalf("got %v", channels)
	}
}

func TestVolatileChannelDoesNotSwallowTheBacklog(t *testing.T) {
	s, topic := open(t, t.TempDir(), Options{})
	defer s.Close()
	topic.AddChannels(map[string]bool{"v": true})
	must(t, publish(topic, strings.Split(strings.Repeat("x", volatileDepth+5), "")...))
	collect(topic.Channels()["v"].Take, Limits{1, 1})
	topic.AddChannels(map[string]bool{"c": false})
	if got := topic.Channels()["c"].Stats().Depth; got != volatileDepth+4 {
		t.Fatalf("depth %d", got)
	}
}

var newFixture = flag.String("new-fixture", "", "write a store in today's format to this directory")

const farFuture = 4_000_000_000e9

// The fixture was written by the first release of its format, and must never be written again.
func TestStoredFixture(t *testing.T) {
	if *newFixture != "" {
		writeFixture(t, *newFixture)
	}
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata/format1")))
	s, topic := open(t, dir, Options{})
	defer s.Close()
	var got []string
	for _, name := range []string{"a", "b"} {
		for _, m := range collect(takeAll(t, topic.Channels()[name]), everything) {
			got = append(got, fmt.Sprint(name, " ", string(m.Body), " ", m.Attempts, " ", m.Due == farFuture))
		}
	}
	expect(t, got, "a taken 2 false", "a waiting 1 false", "a deferred 2 true",
		"b finished 1 false", "b taken 1 false", "b deferred 1 false", "b waiting 1 false", "b adopted 8 false")
	note, err := s.Note()
	must(t, err)
	expect(t, []string{string(note)}, "a note")
}

func writeFixture(t *testing.T, dir string) {
	s, topic := open(t, dir, Options{SegmentSize: 100}, "a", "b")
	defer s.Close()
	must(t, publish(topic, "finished", "taken", "deferred"))
	must(t, publish(topic, "waiting"))
	receipt, err := topic.Channels()["b"].Append([]Message{{Body: []byte("adopted"), Attempts: 7}})
	must(t, errors.Join(err, topic.Commit(receipt), s.SaveNote([]byte("a note"))))
	a := topic.Channels()["a"]
	taken := collect(a.Take, Limits{3, 1 << 10})
	a.Settle([]Verdict{{Seq: taken[0].Seq}, {taken[2].Seq, Requeue, farFuture}})
}
