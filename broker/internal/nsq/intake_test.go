package nsq

import (
	"bufio"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/eider-mq/eider/broker/internal/auth"
	"github.com/eider-mq/eider/broker/internal/nsq/access"
	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// serve starts a server with room for one large body, and for few messages.
func serve(t *testing.T, bodyTime, bodyPause time.Duration) (s *Server, tcp, web string) {
	t.Helper()
	log := slog.New(slog.DiscardHandler)
	authority, err := auth.New(&auth.Config{}, "", auth.NewSecrets())
	testkit.Check(t, err)
	s, err = Open(Config{Listen: "127.0.0.1:0", HTTPListen: "127.0.0.1:0", Dir: testkit.MemoryDir(t), Hub: hub.New(log), Log: log}, &Settings{
		Gate: access.Gate{Authority: authority, Account: hub.DefaultAccount}, MaxConnections: 100, MaxMessage: 1 << 20, MaxBody: 1 << 20,
	})
	testkit.Check(t, err)
	s.intake = intake{newPool(2 * busyBuffer), newPool(4 * freeMessages), bodyTime, bodyPause}
	s.Serve(nil)
	t.Cleanup(func() {
		s.Stop()
		for _, p := range []*pool{&s.intake.bytes, &s.intake.messages} {
			testkit.Eventually(t, "all room to be given back", func() bool { return p.room.TryAcquire(p.size) })
		}
	})
	tcp, web = s.Addresses()
	return s, tcp, "http://" + web
}

// awaitQueue relies on the pool's refusing even nothing to one who would overtake.
func awaitQueue(t *testing.T, p *pool) {
	t.Helper()
	testkit.Eventually(t, "a publisher to wait for room", func() bool { return !p.room.TryAcquire(0) })
}

func TestLargePublishesWaitForRoomAndSmallOnesDoNot(t *testing.T) {
	large, many := strings.Repeat("x", 3*busyBuffer), strings.Split(strings.Repeat("x", 5*freeMessages), "")
	for _, test := range []struct {
		name, command, path, body string
		chunked                   bool
		messages                  int
	}{
		{name: "PUB", command: "PUB t\n" + testkit.Sized(large), messages: 1},
		{name: "MPUB", command: "MPUB t\n" + testkit.Sized(testkit.NSQBatch(many...)), messages: len(many)},
		{name: "pub", path: "/pub?topic=t", body: large, messages: 1},
		{name: "chunked pub", path: "/pub?topic=t", body: large, chunked: true, messages: 1},
		{name: "mpub", path: "/mpub?topic=t", body: strings.Join(many, "\n"), messages: len(many)},
		{name: "binary mpub", path: "/mpub?topic=t&binary=true", body: testkit.NSQBatch(many...), messages: len(many)},
	} {
		t.Run(test.name, func(t *testing.T) {
			s, tcp, web := serve(t, time.Hour, time.Hour)
			others := share{of: &s.intake.bytes}
			if test.messages > 1 {
				others.of = &s.intake.messages
			}
			others.grow(int(others.of.size))
			var sending sync.WaitGroup
			defer sending.Wait()
			defer others.release()
			c := testkit.ConnectNSQ(t, tcp)
			defer c.Close()
			sending.Go(func() {
				if c.Send(test.command); test.path == "" {
					return
				}
				var body io.Reader = strings.NewReader(test.body)
				if test.chunked {
					body = io.MultiReader(body)
				}
				if response, err := http.Post(web+test.path, "", body); err == nil {
					_ = response.Body.Close()
				}
			})
			awaitQueue(t, others.of)
			testkit.Check(t, testkit.ConnectNSQ(t, tcp).Publish("t", "a", "b").Close())
			testkit.Request(t, http.MethodPost, web+"/mpub?topic=t", "c\nd")
			if depth := s.Status().Depth; depth != 4 {
				t.Errorf("%d messages were stored, want the 4 small ones", depth)
			}
			others.release()
			testkit.Eventually(t, "the rest to be stored", func() bool { return int(s.Status().Depth) == 4+test.messages })
			testkit.Eventually(t, "an open connection to give its room back", func() bool { return others.grow(int(others.of.size)) })
		})
	}
}

func TestPublishersThatCompeteForRoomAllFinish(t *testing.T) {
	s, tcp, _ := serve(t, time.Hour, time.Hour)
	const clients, runs = 8, 6
	batch := func(count, size int) string {
		return "MPUB t\n" + testkit.Sized(testkit.NSQBatch(strings.Fields(strings.Repeat(strings.Repeat("x", size)+" ", count))...))
	}
	text := strings.Repeat(batch(1500, 1), runs) + batch(3000, 100) + batch(1, 1)
	var sending sync.WaitGroup
	var conns []*testkit.NSQ
	for range clients {
		c := testkit.ConnectNSQ(t, tcp)
		conns = append(conns, c)
		sending.Go(func() { c.Send(text) })
	}
	for _, c := range conns {
		testkit.Check(t, c.Expect(strings.Fields(strings.Repeat("OK ", runs+2))...).Close())
	}
	sending.Wait()
	if got, want := fmt.Sprint(s.Status().Depth), fmt.Sprint(clients*(runs*1500+3001)); got != want {
		t.Errorf("%s messages were stored, want %s", got, want)
	}
}

func TestAnUnfinishedBodyLosesItsRoom(t *testing.T) {
	const short = 50 * time.Millisecond
	body := strings.Repeat("x", 2*busyBuffer)
	for name, limits := range map[string][2]time.Duration{"too long in all": {short, time.Hour}, "a pause": {time.Hour, short}} {
		t.Run(name, func(t *testing.T) {
			_, tcp, web := serve(t, limits[0], limits[1])
			command := "PUB t\n" + testkit.Sized(body)
			testkit.Check(t, testkit.ConnectNSQ(t, tcp).Send(command[:len(command)-1]).Expect(testkit.NSQClosed).Close())

			c, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(web, "http://"))
			testkit.Check(t, err)
			defer c.Close()
			testkit.Check(t, c.SetDeadline(time.Now().Add(testkit.Patience)))
			_, err = fmt.Fprintf(c, "POST /pub?topic=t HTTP/1.1\r\nHost: eider\r\nContent-Length: %d\r\n\r\n%s", len(body), body[1:])
			testkit.Check(t, err)
			if status, err := bufio.NewReader(c).ReadString('\n'); !strings.Contains(status, " 400 ") {
				t.Errorf("HTTP answered %q, %v", status, err)
			}
		})
	}
}

func TestHangupEndsTheWaitForRoom(t *testing.T) {
	s, tcp, _ := serve(t, time.Hour, time.Hour)
	others := share{of: &s.intake.bytes}
	others.grow(int(others.of.size))
	defer others.release()
	c := testkit.ConnectNSQ(t, tcp).Send(("PUB t\n" + testkit.Sized(strings.Repeat("x", 2*busyBuffer)))[:busyBuffer])
	awaitQueue(t, others.of)
	s.allConns()[0].Hangup()
	testkit.Check(t, c.Expect(testkit.NSQClosed).Close())
}
