package protocol

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestACommandIsWholeOnlyAtItsLastByte(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		words := rapid.SliceOfN(rapid.StringMatching(`[!-~]{0,9}`), 1, 5).Draw(t, "words")
		bodies := rapid.SliceOfN(rapid.StringN(1, 9, -1), 1, 5).Draw(t, "bodies")
		data := []byte(strings.Join(words, " ") + rapid.SampledFrom([]string{"\n", "\r\n"}).Draw(t, "end") + testkit.Sized(testkit.NSQBatch(bodies...)))
		for end := range len(data) + 1 {
			var c Command
			line, err := ParseLine(data[:end], &c)
			body, need, bodyErr := BodyRule{"MPUB", "body", 1 << 10}.Parse(data[line:end])
			if err != nil || (line > 0 && (bodyErr != nil || line+need > len(data) || (body != nil) != (end == len(data)))) {
				t.Fatalf("at %d of %d: %v, %v, need %d", end, len(data), err, bodyErr, need)
			}
			if end < len(data) {
				continue
			}
			messages, err := SplitBatch(body, 1<<10, 1<<10)
			same := func(got []byte, want string) bool { return string(got) == want }
			if err != nil || !slices.EqualFunc(messages, bodies, same) ||
				!slices.EqualFunc(append([][]byte{c.Verb}, c.Args[:c.Count]...), words[:min(len(words), 3)], same) {
				t.Fatalf("got %q and %q (%v)", c.Args, messages, err)
			}
		}
	})
}

func TestAnIDSurvivesTheWire(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		id := rapid.Uint64().Draw(t, "id")
		if got, ok := ParseID(AppendMessage(nil, id, 0, 1, nil)[18:]); !ok || got != id {
			t.Fatalf("got %x", got)
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("MPUB t\n" + testkit.Sized(testkit.NSQBatch("a", "bc"))))
	f.Add([]byte("IDENTIFY\r\n" + testkit.Sized(`{"msg_timeout":1000,"sample_rate":5}`)))
	f.Add([]byte("REQ 0123456789abcdef 99999999999999999999\n\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var c Command
		line, _ := ParseLine(data, &c)
		ParseID(c.Args[0])
		if n, _ := ParseNumber(c.Args[1]); n < 0 || (ValidName(string(c.Args[0])) && bytes.ContainsAny(c.Args[0], "/ \x00")) {
			t.Fatalf("took %q", c.Args)
		}
		body, _, _ := BodyRule{"MPUB", "body", 256}.Parse(data[line:])
		if i, err := ParseIdentify(body, time.Minute); err == nil && (i.MsgTimeout < 0 || i.MsgTimeout > 60_000 || i.SampleRate > 99) {
			t.Fatalf("took %+v", i)
		}
		if messages, err := SplitBatch(body, 16, 256); err == nil {
			var bodies []string
			for _, m := range messages {
				bodies = append(bodies, string(m))
			}
			if testkit.NSQBatch(bodies...) != string(body) {
				t.Fatalf("%q became %q", body, bodies)
			}
		}
	})
}
