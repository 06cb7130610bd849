package queue

import (
	"errors"
	"io/fs"
	"os"
	"testing"
)

func TestTakeAllTellsOfMessagesThatItCannotRead(t *testing.T) {
	for _, requeued := range []bool{false, true} {
		dir := t.TempDir()
		s, topic := open(t, dir, Options{SegmentSize: 1}, "c")
		must(t, publish(topic, "a"))
		must(t, publish(topic, "b"))
		if requeued {
			collect(topic.Channels()["c"].Take, everything)
		}
		s.Close()
		s, topic = open(t, dir, Options{SegmentSize: 1})
		c, first := topic.Channels()["c"], segmentFiles(dir)[0]
		must(t, os.Rename(first, first+".away"))
		if err := c.TakeAll(everything, func(*Message) {}); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("requeued %v: got %v", requeued, err)
		}
		must(t, os.Rename(first+".away", first))
		if got := collect(takeAll(t, c), everything); len(got) != 2 {
			t.Errorf("requeued %v: got %v once the file was back", requeued, got)
		}
		s.Close()
	}
}
