package broker_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/testkit"
	"github.com/eider-mq/eider/internal/wire"
)

const (
	quiet       = "CONNECT {\"verbose\":false}\n"
	withHeaders = "CONNECT {\"verbose\":false,\"headers\":true,\"no_responders\":true}\n"
)

func crlf(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") }

func TestConversations(t *testing.T) {
	for name, c := range map[string]struct{ send, want string }{
		"verbose by default": {"SUB a 1\nPUB a 2\nhi\nUNSUB 1\nUNSUB 9\n", "+OK\n+OK\nMSG a 1 2\nhi\n+OK\n+OK\n"},
		"reply subject":      {quiet + "SUB a 1\nPUB a r 0\n\n", "MSG a 1 r 0\n\n"},
		"wildcards":          {quiet + "SUB a.* 1\nSUB b.> 2\nPUB a.x.y 0\n\nPUB a.x 0\n\nPUB b 0\n\nPUB b.x.y 0\n\n", "MSG a.x 1 0\n\nMSG b.x.y 2 0\n\n"},
		"no echo":            {"CONNECT {\"verbose\":false,\"echo\":false}\nSUB a 1\nSUB a q 2\nPUB a 0\n\n", ""},
		"unsubscribe":        {quiet + "SUB a 1\nPUB a 1\n1\nUNSUB 1\nPUB a 1\n2\n", "MSG a 1 1\n1\n"},
		"limit from the start": {
			quiet + "SUB a 1\nPUB a 1\n1\nUNSUB 1 2\nPUB a 1\n2\nPUB a 1\n3\nSUB b 1\nPUB b 0\n\n",
			"MSG a 1 1\n1\nMSG a 1 1\n2\nMSG b 1 0\n\n",
		},
		"limit already reached": {quiet + "SUB a q 1\nPUB a 1\n1\nUNSUB 1 1\nPUB a 1\n2\n", "MSG a 1 1\n1\n"},
		"sid in use":            {quiet + "SUB a 1\nSUB b 1\nPUB b 0\n\nPUB a 0\n\n", "MSG a 1 0\n\n"},
		"headers":               {withHeaders + "SUB a 1\nHPUB a 12 14\nNATS/1.0\n\nhi\n", "HMSG a 1 12 14\nNATS/1.0\n\nhi\n"},
		"no responders":         {withHeaders + "SUB r.* 1\nPUB a r.1 0\n\n", "HMSG r.1 1 33 33\nNATS/1.0 503\nNats-Subject: a\n\n\n"},
		"no responders once the limit is reached": {
			withHeaders + "SUB r 1\nSUB a 2\nUNSUB 2 1\nPUB a r 0\n\nPUB a r 0\n\n",
			"MSG a 2 r 0\n\nHMSG r 1 33 33\nNATS/1.0 503\nNats-Subject: a\n\n\n",
		},
		"invalid filter":   {quiet + "SUB a..b 1\nSUB >.a 2\n", "-ERR 'Invalid Subject'\n-ERR 'Invalid Subject'\n"},
		"pedantic":         {quiet + "SUB a.* 1\nPUB a.* 0\n\n", "-ERR 'Invalid Publish Subject'\nMSG a.* 1 0\n\n"},
		"a second CONNECT": {quiet + "SUB a 1\n" + quiet + "PUB a 0\n\n", ""},
	} {
		t.Run(name, func(t *testing.T) {
			b := start(t, broker.Options{})
			whole := testkit.Dial(t, b.ClientURL())
			whole.Send(crlf(c.send + "PING\n"))
			whole.Expect(crlf(c.want + "PONG\n"))

			trickle := testkit.Dial(t, start(t, broker.Options{}).ClientURL())
			for _, char := range crlf(c.send + "PING\n") {
				trickle.Send(string(char))
			}
			trickle.Expect(crlf(c.want + "PONG\n"))
		})
	}
}

func TestFaultsCloseOnlyTheirOwnConnection(t *testing.T) {
	b := start(t, broker.Options{MaxPayload: 10, MaxControlLine: 100})
	bystander := b.raw(t)
	for send, want := range map[string]string{
		"NOPE\n": "-ERR 'Unknown Protocol Operation'\n",
		"PUB a 11\n" + strings.Repeat("x", 1<<20): "-ERR 'Maximum Payload Violation'\n",
		"SUB " + strings.Repeat("a", 101):         "-ERR 'maximum control line exceeded'\n",
		"CONNECT {\"protocol\":2}\n":              "-ERR 'invalid client protocol'\n",
		"CONNECT {\"no_responders\":true}\n":      "-ERR 'no responders requires headers support'\n",
		"CONNECT {\n":                             "",
		"PUB a\n":                                 "",
		"HPUB a 0 0\n\n":                          "",
	} {
		c := b.raw(t)
		c.Send(crlf(send))
		if got := c.Rest(); got != crlf(want) {
			t.Errorf("%.40q: got %q, want %q", send, got, want)
		}
	}
	bystander.Sync()
}

func TestInfo(t *testing.T) {
	b := start(t, broker.Options{ServerName: "first", MaxPayload: 1234})
	c := testkit.Dial(t, b.ClientURL())
	var info wire.ClientInfo
	testkit.Check(t, json.Unmarshal([]byte(c.Info), &info))
	if !nkeys.IsValidPublicServerKey(info.ServerID) || info.ServerID != b.ID() || info.ServerName != "first" ||
		info.MaxPayload != 1234 || !info.Headers || info.ClientIP != "127.0.0.1" {
		t.Errorf("INFO is %s", c.Info)
	}
	c.Send(crlf("CONNECT {\"verbose\":false,\"protocol\":1}\nPING\n"))
	c.Expect("PONG\r\n")
	if second := c.ExpectPrefix("INFO "); !strings.Contains(second, `"remote_account":"$G"`) {
		t.Errorf("the INFO after PONG is %s", second)
	}
}

func TestHeadersAreCutOffForAClientWithoutThem(t *testing.T) {
	b := start(t, broker.Options{})
	subscriber, publisher := b.raw(t), b.raw(t, `"headers":true`)
	subscriber.Send("SUB a 1\r\n")
	subscriber.Sync()
	for _, payload := range []string{"hi", strings.Repeat("large", 100_000)} {
		publisher.Send(fmt.Sprintf("HPUB a 12 %d\r\nNATS/1.0\r\n\r\n%s\r\n", 12+len(payload), payload))
		subscriber.Expect(fmt.Sprintf("MSG a 1 %d\r\n%s\r\n", len(payload), payload))
	}
}

func TestMaxConnections(t *testing.T) {
	b := start(t, broker.Options{MaxConnections: 1})
	first := b.raw(t)
	if got := testkit.Dial(t, b.ClientURL()).Rest(); got != "-ERR 'maximum connections exceeded'\r\n" {
		t.Errorf("got %q", got)
	}
	first.Sync()
}

func TestASilentClientIsPingedAndThenClosed(t *testing.T) {
	b := start(t, broker.Options{PingInterval: 20 * time.Millisecond})
	if got := testkit.Dial(t, b.ClientURL()).Rest(); got != crlf("PING\nPING\n-ERR 'Stale Connection'\n") {
		t.Errorf("got %q", got)
	}
}

func TestStockClientRequests(t *testing.T) {
	b := start(t, broker.Options{})
	requester, responder := b.stock(t), b.stock(t)
	if _, err := requester.Request("help", nil, testkit.Patience); !errors.Is(err, nats.ErrNoResponders) {
		t.Fatalf("got %v, want no responders", err)
	}
	_, err := responder.Subscribe("help", func(m *nats.Msg) { _ = m.Respond([]byte(m.Header.Get("Who") + "!")) })
	testkit.Check(t, errors.Join(err, responder.Flush()))
	reply, err := requester.RequestMsg(&nats.Msg{Subject: "help", Header: nats.Header{"Who": {"me"}}}, testkit.Patience)
	if err != nil || string(reply.Data) != "me!" {
		t.Fatalf("got %v, %v", reply, err)
	}
}

func get(t *testing.T, url string) (status int, body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	testkit.Check(t, err)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	testkit.Check(t, err)
	content, err := io.ReadAll(response.Body)
	testkit.Check(t, errors.Join(err, response.Body.Close()))
	return response.StatusCode, strings.TrimSpace(string(content))
}

func TestHealth(t *testing.T) {
	b := start(t, broker.Options{HTTPPort: broker.AnyPort})
	for _, path := range []string{"/healthz", "/healthz?js-enabled-only=true", "/readyz"} {
		if status, body := get(t, b.HTTPURL()+path); status != http.StatusOK || body != `{"status":"ok"}` {
			t.Errorf("%s: %d %s", path, status, body)
		}
	}
}
