package queue

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"pgregory.net/rapid"

	"github.com/eider-mq/eider/internal/testkit"
)

// plant writes a topic with one segment, whose base is 1 and whose salt is 0.
func plant(t failer, dir string, segment, journal []byte) {
	topic := filepath.Join(dir, "topics", dirNames.EncodeToString([]byte("t")))
	must(t, os.MkdirAll(topic, 0o700))
	must(t, os.WriteFile(filepath.Join(dir, "format"), fmt.Appendf(nil, formatPattern, 1, 0), 0o600))
	must(t, os.WriteFile(filepath.Join(topic, fmt.Sprintf(segmentPattern, 1, 0)), segment, 0o600))
	must(t, os.WriteFile(filepath.Join(topic, "journal"), journal, 0o600))
}

// FuzzOpen reads any segment under any journal entries. Whatever they hold, the topic must work afterwards.
func FuzzOpen(f *testing.F) {
	two := appendRecord(appendRecord(nil, 0, &record{Message{Seq: 1, Body: []byte("a")}, true}), 0, &record{Message: Message{Seq: 2}})
	var j journal
	j.add(entry{kind: entryCursor, channel: 1, position: position{2, headerSize + 1}})
	j.add(entry{kind: entryHold, channel: 1, position: position{Seq: 1}})
	j.add(span{2, 3, 0}.entry())
	f.Add(two, j.entries)
	f.Add(two[3:], []byte{})
	f.Fuzz(func(t *testing.T, segment, entries []byte) {
		journal := appendRecord(nil, 0, &record{Message: Message{Body: []byte(`{"last_id":1,"channels":{"c":1}}`)}})
		dir := testkit.MemoryDir(t)
		plant(t, dir, segment, appendRecord(journal, 0, &record{Message: Message{Body: entries}}))
		s, topic := open(t, dir, Options{})
		defer s.Close()
		c := topic.Channels()["c"]
		for _, m := range collect(takeAll(t, c), everything) {
			if !bytes.Contains(segment, m.Body) {
				t.Fatalf("made up %q", m.Body)
			}
		}
		must(t, publish(topic, "new"))
		expect(t, consume(c), "new")
	})
}

func TestOneBadByteCostsOneMessage(t *testing.T) {
	parent := testkit.MemoryDir(t)
	testkit.Property(t, func(t *rapid.T) {
		bodies := rapid.SliceOfN(rapid.String(), 1, 8).Draw(t, "bodies")
		victim := rapid.IntRange(0, len(bodies)-1).Draw(t, "victim")
		var segment []byte
		var want []string
		for i, body := range bodies {
			data := appendRecord(nil, 0, &record{Message: Message{Seq: uint64(i + 1), Body: []byte(body)}})
			if i == victim {
				data[rapid.IntRange(0, len(data)-1).Draw(t, "at")] ^= rapid.ByteMin(1).Draw(t, "flip")
			} else {
				want = append(want, body)
			}
			segment = append(segment, data...)
		}
		dir, err := os.MkdirTemp(parent, "")
		must(t, err)
		plant(t, dir, segment, nil)
		s, topic := open(t, dir, Options{}, "c")
		defer s.Close()
		expect(t, consume(topic.Channels()["c"]), want...)
	})
}
