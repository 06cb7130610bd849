package broker_test

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/testkit"
)

// clustered returns options for a cluster member that dials routes.
func clustered(routes ...string) broker.Options {
	return broker.Options{Cluster: broker.ClusterOptions{Name: "test", Host: "127.0.0.1", Port: broker.AnyPort, Routes: routes}}
}

func gossiping(seeds ...string) broker.Options {
	options := clustered()
	options.Cluster.Gossip = broker.GossipOptions{Listen: "127.0.0.1:-1", Seeds: seeds, Keys: [][]byte{bytes.Repeat([]byte{1}, 32)}}
	return options
}

func startCluster(t testing.TB, size int) []testBroker {
	t.Helper()
	brokers := []testBroker{start(t, clustered())}
	for len(brokers) < size {
		brokers = append(brokers, start(t, clustered(brokers[0].RouteURL())))
	}
	return brokers
}

// awaitInterest returns once what each connection has subscribed to is known
// at the broker of every other. Interest crosses a route in order, so it is
// enough that a later subscription is.
func awaitInterest(t testing.TB, conns ...*nats.Conn) {
	t.Helper()
	for _, to := range conns {
		inbox := nats.NewInbox()
		sub, err := to.Subscribe(inbox, func(m *nats.Msg) { _ = m.Respond(nil) })
		testkit.Check(t, err)
		for _, from := range conns {
			testkit.Eventually(t, "interest to spread", func() bool {
				_, err := from.Request(inbox, nil, testkit.Patience/40)
				return err == nil
			})
		}
		testkit.Check(t, sub.Unsubscribe())
	}
}

// checkFullMesh requires a message from each broker to reach each broker exactly once.
func checkFullMesh(t *testing.T, brokers ...testBroker) {
	t.Helper()
	var conns []*nats.Conn
	var subs []*nats.Subscription
	for _, b := range brokers {
		conn := b.stock(t)
		defer conn.Close()
		sub, err := conn.SubscribeSync("mesh.*")
		testkit.Check(t, err)
		conns, subs = append(conns, conn), append(subs, sub)
	}
	awaitInterest(t, conns...)
	var want []string
	for i, conn := range conns {
		want = append(want, "mesh."+strconv.Itoa(i))
		testkit.Check(t, conn.PublishMsg(&nats.Msg{Subject: want[i], Header: nats.Header{"K": {"v"}}}))
	}
	awaitInterest(t, conns...) // its requests follow the messages down every route
	for i, sub := range subs {
		var got []string
		for _, m := range testkit.Arrived(t, sub) {
			got = append(got, m.Subject+strings.TrimPrefix(m.Header.Get("K"), "v"))
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("broker %d got %v, want %v", i, got, want)
		}
	}
}

func TestOneSeedRouteGivesAFullMesh(t *testing.T) {
	checkFullMesh(t, startCluster(t, 5)...)
}

func TestOneGossipSeedGivesAFullMesh(t *testing.T) {
	brokers := []testBroker{start(t, gossiping())}
	_, port, _ := strings.Cut(brokers[0].GossipAddress(), ":")
	for range 4 {
		brokers = append(brokers, start(t, gossiping("localhost:"+port)))
	}
	checkFullMesh(t, brokers...)

	brokers[0].Shutdown()
	brokers[0] = start(t, gossiping(brokers[1].GossipAddress()))
	checkFullMesh(t, brokers...)
}

func TestBrokersWithoutAClusterNameJoinOneThatHasIt(t *testing.T) {
	first := clustered()
	first.Cluster.Name = ""
	a := start(t, first)
	first.Cluster.Routes = []string{a.RouteURL()}
	b := start(t, first)
	checkFullMesh(t, a, b)
	named := start(t, clustered(a.RouteURL()))
	testkit.Eventually(t, "the name to spread", func() bool { return b.stock(t).ConnectedClusterName() == "test" })
	checkFullMesh(t, a, b, named)
}

func TestQueueGroupsShareByWeightAcrossBrokers(t *testing.T) {
	brokers := startCluster(t, 3)
	conns := []*nats.Conn{brokers[0].stock(t), brokers[1].stock(t), brokers[2].stock(t)}
	var members []*nats.Subscription
	for _, m := range []struct {
		at     int
		filter string
	}{{0, "jobs.a"}, {1, "jobs.a"}, {1, "jobs.a"}, {1, "jobs.*"}, {2, "jobs.>"}} {
		sub, err := conns[m.at].QueueSubscribeSync(m.filter, "workers")
		testkit.Check(t, err)
		members = append(members, sub)
	}
	watcher, err := conns[1].SubscribeSync("jobs.a")
	testkit.Check(t, err)
	awaitInterest(t, conns...)

	const total = 5000
	for i := range total {
		testkit.Check(t, conns[0].Publish("jobs.a", []byte(strconv.Itoa(i))))
	}
	awaitInterest(t, conns...)
	seen, copies := map[string]bool{}, 0
	for i, member := range members {
		got := testkit.Arrived(t, member)
		// Seven standard deviations either side of an even share.
		if len(got) < 800 || len(got) > 1200 {
			t.Errorf("member %d got %d of %d", i, len(got), total)
		}
		for _, m := range got {
			seen[string(m.Data)] = true
			copies++
		}
	}
	if watched := len(testkit.Arrived(t, watcher)); len(seen) != total || copies != total || watched != total {
		t.Errorf("%d distinct in %d copies, and %d watched; want %d", len(seen), copies, watched, total)
	}
}

func TestClientsHearOfBrokersThatComeAndGo(t *testing.T) {
	a := start(t, clustered())
	conn := a.stock(t)
	b := start(t, clustered(a.RouteURL()))
	testkit.Eventually(t, "the newcomer's URL", func() bool { return slices.Contains(conn.DiscoveredServers(), b.ClientURL()) })
	b.Shutdown()
	testkit.Eventually(t, "the URL to go", func() bool { return len(conn.DiscoveredServers()) == 0 })
}

func TestNoAdvertise(t *testing.T) {
	options := clustered()
	options.Cluster.NoAdvertise = true
	a := start(t, options)
	checkFullMesh(t, a, start(t, clustered(a.RouteURL())))
	if info := testkit.Dial(t, a.ClientURL()).Info; strings.Contains(info, "connect_urls") {
		t.Errorf("INFO is %s", info)
	}
}

func TestRoutesAreRefusedWithAReason(t *testing.T) {
	guarded := clustered()
	guarded.Cluster.User, guarded.Cluster.Password = "route", "s3cret"
	a := start(t, guarded)
	withLogin := func(login string) string { return strings.Replace(a.RouteURL(), "//", "//"+login+"@", 1) }

	stranger := start(t, clustered(withLogin("route:wr0ng")))
	stranger.log.Await(t, "Authorization Violation")
	other := clustered(withLogin("route:s3cret"))
	other.Cluster.Name = "other"
	start(t, other).log.Await(t, "does not match")
	start(t, clustered(a.ClientURL())).log.Await(t, "this is a client port")
	lost := testkit.Dial(t, a.RouteURL())
	lost.Send(`CONNECT {"lang":"go"}` + "\r\n")
	if got := lost.Rest(); got != "-ERR 'attempted to connect to route port'\r\n" {
		t.Errorf("a client on the route port got %q", got)
	}
	if logs := a.log.String() + stranger.log.String(); strings.Contains(logs, "s3cret") || strings.Contains(logs, "wr0ng") || strings.Contains(logs, "Route up") {
		t.Error("a password was logged, or a route came up")
	}
	checkFullMesh(t, a, start(t, clustered(withLogin("route:s3cret"))))
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	testkit.Check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func TestReadyMeansThatThePeersInterestHasArrived(t *testing.T) {
	listener := listen(t)
	options := clustered(listener.Addr().String())
	options.HTTPPort = broker.AnyPort
	b := start(t, options)
	socket, err := listener.Accept()
	testkit.Check(t, err)
	peer := testkit.Wrap(t, socket)
	peer.Send(`INFO {"server_id":"P","cluster":"test","port":1}` + "\r\n")
	peer.ExpectPrefix("CONNECT ")
	rawRoute{peer, t}.expect("PING")
	if status, body := get(t, b.HTTPURL()+"/readyz"); status != http.StatusServiceUnavailable {
		t.Errorf("before the peer's interest: %d %s", status, body)
	}
	peer.Send("PONG\r\n")
	testkit.Eventually(t, "readiness", func() bool { return b.Ready() == nil })
}

func TestABrokerThatIsAloneBecomesReady(t *testing.T) {
	closed := listen(t)
	testkit.Check(t, closed.Close())
	options := gossiping(closed.Addr().String())
	options.Cluster.Routes = []string{closed.Addr().String()}
	b := start(t, options)
	testkit.Eventually(t, "readiness", func() bool { return b.Ready() == nil })
}

func TestBrokersThatAllDialEachOtherAtOnceKeepOneRouteEach(t *testing.T) {
	// The relays hold every dial until all brokers are up, then let them through together.
	const size = 4
	relays, urls := make([]net.Listener, size), make([]string, size)
	for i := range relays {
		relays[i] = listen(t)
		urls[i] = relays[i].Addr().String()
	}
	brokers := make([]testBroker, size)
	for i := range brokers {
		brokers[i] = start(t, clustered(urls...))
	}
	var relaying sync.WaitGroup
	for i, relay := range relays {
		relaying.Go(func() { testkit.Relay(relay, strings.TrimPrefix(brokers[i].RouteURL(), "nats://")) })
	}
	checkFullMesh(t, brokers...)
	for i, b := range brokers {
		if log := b.log.String(); strings.Count(log, "Route up") != size-1 || strings.Contains(log, "Route lost") {
			t.Errorf("broker %d did not keep its first routes:\n%s", i, log)
		}
	}
	for _, relay := range relays {
		_ = relay.Close()
	}
	relaying.Wait()
}

// rawPeer joins b as a broker that the test plays by hand.
func rawPeer(t *testing.T, b testBroker, id string) rawRoute {
	t.Helper()
	c := testkit.Dial(t, b.RouteURL())
	c.Send(fmt.Sprintf("CONNECT {}\r\n"+`INFO {"server_id":%q,"cluster":"test","port":1,"headers":true}`+"\r\n", id))
	return rawRoute{c, t}
}

type rawRoute struct {
	*testkit.Conn
	t *testing.T
}

// expect reads these lines, passing over keep-alive and announcements.
func (r rawRoute) expect(lines ...string) {
	r.t.Helper()
	for len(lines) > 0 {
		switch line := r.Line(); {
		case line == lines[0]:
			lines = lines[1:]
		case line == "PING":
			r.Send("PONG\r\n")
		case !strings.HasPrefix(line, "INFO ") && !strings.HasPrefix(line, "RS+ $SYS "):
			r.t.Fatalf("got %q, want %q", line, lines[0])
		}
	}
}

func (r rawRoute) sync() {
	r.t.Helper()
	r.Send("PING\r\n")
	r.expect("PONG")
}

func TestRouteProtocol(t *testing.T) {
	b := start(t, clustered())
	client := b.raw(t, `"headers":true`)
	client.Send(crlf("SUB early 1\n"))
	client.Sync()
	peer, third := rawPeer(t, b, "P"), rawPeer(t, b, "T")
	peer.expect("RS+ $G early")
	third.expect("RS+ $G early")

	client.Send(crlf("SUB a 2\nSUB a 3\nSUB a q 4\nSUB a q 5\nUNSUB 2\nUNSUB 4\nUNSUB 3\nUNSUB 5\nSUB in 6\nSUB in q 7\nSUB in p 8\n"))
	for _, route := range []rawRoute{peer, third} {
		route.expect("RS+ $G a", "RS+ $G a q 1", "RS+ $G a q 2", "RS+ $G a q 1", "RS- $G a", "RS- $G a q", "RS+ $G in", "RS+ $G in q 1", "RS+ $G in p 1")
	}

	peer.Send(crlf("RS+ $G out\nRS+ $G out.>\nRS+ $G out.*\nRS+ $G out.* q 2\nRS+ OTHER x\n"))
	peer.sync()
	client.Send(crlf("PUB x 0\n\nPUB out 2\nhi\nHPUB out.1 r 1 3\nHhi\n"))
	peer.expect("RMSG $G out 2", "hi", "HMSG $G out.1 + r q 1 3", "Hhi")

	// One hop: the third broker wants this subject, and must not get it from us.
	third.Send(crlf("RS+ $G in\nRS+ $G in q 100\n"))
	third.sync()
	peer.Send(crlf("RMSG $G in 1\n1\nRMSG $G in | q 1\n2\nRS- $G out\n"))
	client.Expect(crlf("MSG in 6 1\n1\nMSG in 6 1\n2\nMSG in 7 1\n2\n"))
	third.sync()
	peer.sync()
	client.Send(crlf("PUB out 0\n\n"))
	client.Sync()
	peer.sync()
}

func TestInterestEndsWithItsConnectionOrItsLimit(t *testing.T) {
	brokers := startCluster(t, 2)
	requester, once, leaver := brokers[0].stock(t), brokers[1].stock(t), brokers[1].stock(t)
	sub, err := once.Subscribe("once", func(m *nats.Msg) { _ = m.Respond(nil) })
	testkit.Check(t, errors.Join(err, sub.AutoUnsubscribe(1)))
	_, err = leaver.Subscribe("leaver", func(m *nats.Msg) { _ = m.Respond(nil) })
	testkit.Check(t, err)
	awaitInterest(t, requester, once, leaver)
	for _, subject := range []string{"once", "leaver"} {
		_, err := requester.Request(subject, nil, testkit.Patience)
		testkit.Check(t, err)
	}
	leaver.Close()
	for _, subject := range []string{"once", "leaver"} {
		testkit.Eventually(t, "no responders", func() bool {
			_, err := requester.Request(subject, nil, testkit.Patience/200)
			return errors.Is(err, nats.ErrNoResponders)
		})
	}
}
