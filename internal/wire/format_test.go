package wire

import (
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/eider-mq/eider/internal/testkit"
)

func parsed(t failer, frame string) *Message {
	var op Op
	if n, err := testLimits.ParseClient([]byte(frame), &op); err != nil || n != len(frame) {
		t.Fatalf("%q: size %d, %v", frame, n, err)
	}
	return &op.Message
}

func TestFrames(t *testing.T) {
	plain, request := parsed(t, "PUB a 2\r\nhi\r\n"), parsed(t, "HPUB a r 1 3\r\nHhi\r\n")
	untidy := parsed(t, "pub a  r 02\nhi\r\n")
	status := NoResponders(request)
	for _, c := range []struct {
		got  []byte
		want string
	}{
		{AppendMsg(nil, plain, "7", true), "MSG a 7 2\r\nhi\r\n"},
		{AppendMsg(nil, untidy, "7", true), "MSG a 7 r 2\r\nhi\r\n"},
		{AppendMsg(nil, request, "7", true), "HMSG a 7 r 1 3\r\nHhi\r\n"},
		{AppendMsg(nil, request, "7", false), "MSG a 7 r 2\r\nhi\r\n"},
		{AppendMsg(nil, &status, "7", true), "HMSG r 7 33 33\r\nNATS/1.0 503\r\nNats-Subject: a\r\n\r\n\r\n"},
		{AppendRouted(nil, plain, "$G", nil, true), "RMSG $G a 2\r\nhi\r\n"},
		{AppendRouted(nil, plain, "$G", []string{"q", "p"}, true), "RMSG $G a | q p 2\r\nhi\r\n"},
		{AppendRouted(nil, request, "$G", []string{"q"}, true), "HMSG $G a + r q 1 3\r\nHhi\r\n"},
		{AppendRouted(nil, request, "$G", nil, false), "RMSG $G a r 2\r\nhi\r\n"},
		{AppendInterest(nil, true, "$G", "a.*", "", 5), "RS+ $G a.*\r\n"},
		{AppendInterest(nil, true, "$G", "a", "q", 5), "RS+ $G a q 5\r\n"},
		{AppendInterest(nil, false, "$G", "a", "q", 0), "RS- $G a q\r\n"},
		{AppendRequeuedLine(nil, request, 2, "$G", []string{"q"}), "QMSG 2 $G a + r q 1 3\r\n"},
		{[]byte(ExtensionFrame("load", []byte("{}"))), "XMSG load 2\r\n{}\r\n"},
	} {
		if string(c.got) != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}

func TestAMessageCrossesARouteUnchanged(t *testing.T) {
	word := rapid.StringMatching(`[a-z0-9.|+]{1,6}`)
	testkit.Property(t, func(t *rapid.T) {
		body := rapid.SliceOfN(rapid.Byte(), 0, testLimits.Payload).Draw(t, "body")
		m := parsed(t, fmt.Sprintf("HPUB %s%s %d %d\r\n%s\r\n", word.Draw(t, "subject"),
			rapid.SampledFrom([]string{"", " r", " |", " +"}).Draw(t, "reply"),
			rapid.IntRange(0, len(body)).Draw(t, "header"), len(body), body))
		queues := rapid.SliceOfN(word, 0, 3).Draw(t, "queues")

		frame := AppendRouted(nil, m, "A", queues, true)
		var op Op
		if n, err := testLimits.ParseRoute(frame, &op); err != nil || n != len(frame) {
			t.Fatalf("%q: size %d, %v", frame, n, err)
		}
		want := fmt.Sprintf("pub A %s reply=%s queues=%s header=%d %q", m.Subject, m.Reply, queues, m.HeaderLen, m.Body)
		if got := describe(&op, true); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
		local, routed := AppendMsg(nil, m, "1", true), AppendMsg(nil, &op.Message, "1", true)
		if string(local) != string(routed) || len(local) > m.FrameSize()+len("1") {
			t.Fatalf("local %q, routed %q, bound %d", local, routed, m.FrameSize())
		}
	})
}
