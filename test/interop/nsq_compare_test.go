//go:build interop

package interop

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/eider-mq/eider/internal/testkit"
)

func startBesideNSQD(t *testing.T) (ours, theirs nsqServer) {
	t.Helper()
	ours, _ = startEiderNSQ(t, "nsq { max_msg_size: 100, max_body_size: 1000 }")
	p := testkit.Start(t, "nsqd", "-tcp-address=127.0.0.1:0", "-http-address=127.0.0.1:0", "-broadcast-address=127.0.0.1",
		"-data-path="+testkit.MemoryDir(t), "-max-msg-size=100", "-max-body-size=1000")
	return ours, nsqServer{p.Find(t, `TCP: listening on (\S+)\n`), p.Find(t, `HTTP: listening on (\S+)\n`)}
}

// Steps of a conversation that are not text to send. In text, $ID is the id of the latest message.
const (
	read = "<read>"
	sub  = "SUB $T c\n"
	noID = "0123456789abcdef"
)

// timedConversations is how many of the first conversations may wait for a timer.
const timedConversations = 4

func identify(fields string) string { return "IDENTIFY\n" + testkit.Sized("{"+fields+"}") }

func nsqConversations() [][]string {
	sized, batch, pub := testkit.Sized, testkit.NSQBatch, "PUB $T\n"+testkit.Sized("m")
	all := [][]string{
		{sub, read, pub, read, "RDY 1\n", read, "TOUCH $ID\nREQ $ID 0\n", read, "REQ $ID 50\n", read, "FIN $ID\nFIN $ID\n", read},
		{sub, read, "DPUB $T 20\n" + sized("later"), read, "RDY\n", read, "CLS\n", read, "RDY 9999\nFIN $ID\n"},
		{sub, read, "MPUB $T\n" + sized(batch("a", "b", "c")), read, "RDY 1\n", read, "FIN $ID\n", read, "FIN $ID\n", read},
		{pub, read, identify(`"msg_timeout":1000`), read, sub, read, "RDY 1\n", read, read, "RDY 0\nFIN $ID\n"},
		{pub, read, sub, read, "RDY 1\n", read, "REQ $ID 99999999999\n"},
		{identify(`"heartbeat_interval":-1`), read, sub},
		{identify(`"feature_negotiation":true,"snappy":true,"deflate":true`)},
		{pub + pub + "NOP\r\n" + pub}, {"PUB $T spare\n" + sized("m")},
	}
	for _, fields := range []string{
		``, `"unknown":1`, `"client_id":5`, `"tls_v1":true`, `"deflate_level":3`, `"heartbeat_interval":100`, `"heartbeat_interval":60001`,
		`"heartbeat_interval":-2`, `"output_buffer_size":63`, `"output_buffer_size":64`, `"output_buffer_size":-1`, `"output_buffer_size":65537`,
		`"output_buffer_timeout":24`, `"output_buffer_timeout":-1`, `"output_buffer_timeout":30000`, `"output_buffer_timeout":30001`,
		`"sample_rate":99`, `"sample_rate":100`, `"sample_rate":-1`, `"msg_timeout":999`, `"msg_timeout":-1`, `"msg_timeout":900000`, `"msg_timeout":900001`,
	} {
		all = append(all, []string{identify(fields)}, []string{identify(strings.TrimSuffix(`"feature_negotiation":true,`+fields, ","))})
	}
	for _, command := range []string{
		"\n", "pub t\n", "WHAT\n", "IDENTIFY\n" + sized(""), "IDENTIFY\n" + sized("{"), identify(""), "AUTH\n" + sized("s"), "AUTH x\n", "AUTH\n" + sized(""),
		"SUB\n", "SUB t\n", "SUB t! c\n", "SUB t c!\n", "SUB t \n", "SUB . ..\n", "SUB t#ephemeral c#ephemeral\n", "SUB #ephemeral c\n",
		"SUB " + strings.Repeat("n", 64) + " c\n", "SUB " + strings.Repeat("n", 65) + " c\n", "SUB " + strings.Repeat("n", 55) + "#ephemeral c\n",
		"PUB\n", "PUB \n", "PUB t/u\n", "PUB t\n" + sized(""), "PUB t\n\xff\xff\xff\xff", "PUB t\n" + sized(strings.Repeat("x", 100)), "PUB t\n\x00\x00\x00\x65",
		"DPUB t\n", "DPUB t! 1\n", "DPUB t x\n", "DPUB t -1\n", "DPUB t 3600001\n", "DPUB t 3600000\n" + sized("m"), "DPUB t 0\n" + sized(""), "DPUB t 1\n\x00\x00\x00\x65",
		"MPUB\n", "MPUB t!\n", "MPUB t\n" + sized(""), "MPUB t\n\x00\x00\x03\xe9", "MPUB t\n" + sized(batch()), "MPUB t\n" + sized("\x00\x00\x00\xc8"),
		"MPUB t\n" + sized(batch("a", "")), "MPUB t\n" + sized(batch("a", strings.Repeat("x", 101))),
		"RDY 0\n", "RDY 2500\n", "RDY 2501\n", "RDY -1\n", "RDY x\n", "CLS\n", "CLS\nCLS\n",
		"FIN\n", "FIN short\n", "FIN " + noID + "\n", "FIN ZZZZZZZZZZZZZZZZ\n", "TOUCH\n", "TOUCH short\n", "TOUCH " + noID + "\n",
		"REQ " + noID + "\n", "REQ short 0\n", "REQ " + noID + " x\n", "REQ " + noID + " 0\n", strings.Repeat("x", 17<<10) + "\n",
	} {
		all = append(all, []string{command}, []string{sub, read, command})
	}
	return all
}

// converseNSQ returns all that the server says, up to the close that a last, unknown command earns.
func converseNSQ(t *testing.T, s nsqServer, topic string, steps []string) (heard []string) {
	c, id := testkit.ConnectNSQ(t, s.tcp), noID
	defer c.Close()
	listen := func() bool {
		text, m := c.Next()
		if m != nil {
			id = m.ID
		}
		heard = append(heard, strings.ReplaceAll(text, id, "$ID"))
		return text != testkit.NSQClosed
	}
	for _, step := range append(steps, "END\n") {
		if step == read {
			listen()
		} else {
			c.Send(strings.NewReplacer("$T", topic, "$ID", id).Replace(step))
		}
	}
	for listen() {
	}
	return heard
}

func TestNSQProtocolAgreesWithNSQD(t *testing.T) {
	t.Parallel()
	ours, theirs := startBesideNSQD(t)
	conversations := nsqConversations()
	// nsqd takes up to 5 s to begin watching a new channel's timers. Made now, the channels share that wait.
	for i := range timedConversations {
		for _, s := range []nsqServer{ours, theirs} {
			testkit.Check(t, testkit.ConnectNSQ(t, s.tcp).Subscribe(fmt.Sprint("topic", i), "c", 0).Close())
		}
	}
	for i, steps := range conversations {
		topic := fmt.Sprint("topic", i)
		if got, want := fmt.Sprintf("%q", converseNSQ(t, ours, topic, steps)), fmt.Sprintf("%q", converseNSQ(t, theirs, topic, steps)); got != want {
			t.Errorf("%.80q:\neider: %s\nnsqd:  %s", steps, got, want)
		}
	}
	for _, s := range []nsqServer{ours, theirs} {
		testkit.DialNSQ(t, s.tcp).Send("  V1").Expect("E_BAD_PROTOCOL", testkit.NSQClosed)
	}
	t.Logf("compared %d conversations", len(conversations))
}

// ownValues are the fields that differ between any two servers. Only their presence is compared.
var ownValues = regexp.MustCompile(`"(start_time|hostname|tcp_port|http_port|backend_depth|connect_ts|remote_address|heap_\w+|\w*gc_\w+)":("[^"]*"|\d+)`)

func askNSQ(t *testing.T, s nsqServer, request string) string {
	method, rest, _ := strings.Cut(request, " ")
	path, body, _ := strings.Cut(rest, " ")
	status, text := testkit.Request(t, method, "http://"+s.web+path, body)
	var value any
	if json.Unmarshal([]byte(text), &value) == nil {
		sorted, _ := json.Marshal(value)
		text = ownValues.ReplaceAllString(string(sorted), "$1")
	}
	return fmt.Sprint(status, " ", text)
}

func TestNSQHTTPAgreesWithNSQD(t *testing.T) {
	t.Parallel()
	ours, theirs := startBesideNSQD(t)
	const stats = "GET /stats?format=json&include_mem=false&topic=s"
	large := strings.Repeat("x", 101)
	requests := []string{
		"GET /stats?format=json", "GET /ping", "POST /ping", "GET /info", "GET /nothing", "GET /pub", "POST /stats", stats,
		"POST /pub m", "POST /pub?topic=t! m", "POST /pub?topic= m", "POST /pub?topic=t", "POST /pub?topic=t m", "POST /pub?topic=t " + large, "POST /pub?topic=%zz m",
		"POST /pub?topic=t&defer=x m", "POST /pub?topic=t&defer=-1 m", "POST /pub?topic=t&defer=3600001 m", "POST /pub?topic=t&defer=3600000 m",
		"POST /mpub a", "POST /mpub?topic=t", "POST /mpub?topic=t a\n" + large, "POST /mpub?topic=t " + strings.Repeat("a\n", 501),
		"POST /mpub?topic=t&binary=true " + testkit.NSQBatch("a", "b"), "POST /mpub?topic=t&binary=true " + testkit.NSQBatch(),
		"POST /mpub?topic=t&binary=true " + testkit.NSQBatch(large), "POST /mpub?topic=t&binary=true x", "POST /mpub?topic=t&binary=0 x",
		"POST /mpub?topic=t&binary=yes " + testkit.NSQBatch("abc")[:9],

		"POST /mpub?topic=s a\n\nbc\nd", stats, "POST /channel/create?topic=s&channel=c", stats, "POST /pub?topic=s&defer=60000 m",
		"POST /channel/empty?topic=s&channel=none", "POST /topic/pause?topic=s", "POST /channel/pause?topic=s&channel=c", stats + "&channel=none",
	}
	for _, action := range []string{"create", "pause", "unpause", "empty", "delete"} {
		for _, query := range []string{"", "topic=t!", "topic=missing" + action, "topic=t"} {
			requests = append(requests, "POST /channel/"+action+"?"+query+"&channel=c", "POST /channel/"+action+"?"+query+"&channel=c!",
				"POST /channel/"+action+"?"+query, "POST /topic/"+action+"?"+query)
		}
	}
	requests = append(requests, "POST /channel/create?topic=createmissing&channel=c",
		"POST /mpub?topic=u a\nb", "POST /topic/pause?topic=u", "POST /channel/create?topic=u&channel=c", "GET /stats?format=json&topic=u",
		"POST /topic/empty?topic=u", "GET /stats?format=json&topic=u&include_clients=false")
	for _, request := range requests {
		got, want := askNSQ(t, ours, request), askNSQ(t, theirs, request)
		if strings.HasPrefix(request, http.MethodGet+" /stats") {
			// nsqd moves messages from a topic to its channels in the background.
			for try := 0; got != want && try < 2000; try++ {
				want = askNSQ(t, theirs, request)
			}
		}
		if got != want {
			t.Errorf("%.80q:\neider: %s\nnsqd:  %s", request, got, want)
		}
	}
	t.Logf("compared %d requests", len(requests))
}
