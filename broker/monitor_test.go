package broker_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/broker/internal/report"
	"github.com/eider-mq/eider/broker/internal/system"
	"github.com/eider-mq/eider/internal/testkit"
)

func monitored(t *testing.T, options broker.Options) testBroker {
	t.Helper()
	options.HTTPHost, options.HTTPPort = "127.0.0.1", broker.AnyPort
	return start(t, options)
}

func fetch(t *testing.T, method, url string) (status int, body string) {
	t.Helper()
	return testkit.Request(t, method, url, "")
}

func getJSON[T any](t *testing.T, b testBroker, path string) (decoded T) {
	t.Helper()
	status, body := fetch(t, http.MethodGet, b.HTTPURL()+path)
	if err := json.Unmarshal([]byte(body), &decoded); err != nil || status != http.StatusOK {
		t.Fatalf("%s gave %d %s (%v)", path, status, body, err)
	}
	return decoded
}

func TestConnzSortsPagesAndRemembers(t *testing.T) {
	b := monitored(t, broker.Options{MaxPayload: 10})
	var conns []*testkit.Conn
	for _, n := range []int{2, 3, 1} {
		c := b.raw(t, fmt.Sprintf(`"name":"sends %d"`, n))
		c.Send(strings.Repeat("PUB a 2\r\nhi\r\n", n) + "SUB s.* 1\r\n")
		c.Sync()
		conns = append(conns, c)
	}
	conns[0].Send("PUB a 11\r\n")
	conns[0].Rest()

	for query, want := range map[string][]string{
		"": {"sends 3", "sends 1"}, "sort=msgs_from&state=all": {"sends 3", "sends 2", "sends 1"},
		"sort=bytes_from&state=all&offset=1&limit=1": {"sends 2"}, "cid=3": {"sends 1"}, "offset=9": nil, "acc=other": nil, "filter_subject=t.>": nil,
	} {
		var got []string
		for _, c := range getJSON[report.Connz](t, b, "/connz?"+query).Connections {
			got = append(got, c.Name)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
	if closed := getJSON[report.Connz](t, b, "/connz?state=closed&sort=stop").Connections[0]; closed.Reason != "Maximum Message Payload Exceeded" || closed.InMsgs != 2 {
		t.Errorf("the closed connection is %+v", closed)
	}
	if v := getJSON[report.Varz](t, b, "/varz"); v.InMsgs != 6 || v.InBytes != 12 || v.Connections != 2 || v.TotalConnections != 3 || v.Subscriptions != 2 {
		t.Errorf("varz is %+v", v)
	}
	if s := getJSON[report.Subsz](t, b, "/subsz?subs=1&test=s.x&offset=1"); s.Total != 2 || len(s.List) != 1 || s.List[0].CID != 3 {
		t.Errorf("subsz is %+v", s)
	}
	for _, bad := range []string{"connz?sort=x", "connz?limit=many", "connz?state=x", "connz?sort=stop", "subsz?test=a.*", "accstatz?unused=x"} {
		if status, body := fetch(t, http.MethodGet, b.HTTPURL()+"/"+bad); status != http.StatusBadRequest {
			t.Errorf("%s gave %d %s", bad, status, body)
		}
	}
}

func TestTheMonitorShowsNoSecretAndChangesNothing(t *testing.T) {
	options := load(t, "authorization { token: hunter2 }")
	options.Cluster = gossiping().Cluster
	options.Cluster.User, options.Cluster.Password, options.Cluster.Routes = "r", "hunter2", []string{"nats://r:hunter2@127.0.0.1:1"}
	b := monitored(t, options)
	b.raw(t, `"auth_token":"hunter2"`)
	refused := testkit.Dial(t, b.ClientURL())
	refused.Send("CONNECT {\"user\":\"hunter2\",\"pass\":\"hunter2\"}\r\n")
	refused.Rest()

	for _, path := range []string{"varz", "connz?auth=1&state=all&subs=detail", "routez", "subsz?subs=1", "accstatz", "accountz", "clusterz", "metrics", "healthz"} {
		if status, body := fetch(t, http.MethodGet, b.HTTPURL()+"/"+path); status != http.StatusOK || strings.Contains(body, "hunter2") || strings.Contains(body, "AQEBAQEB") {
			t.Errorf("%s gave %d %s", path, status, body)
		}
		if status, _ := fetch(t, http.MethodPost, b.HTTPURL()+"/"+path); status != http.StatusMethodNotAllowed {
			t.Errorf("a POST to %s gave %d", path, status)
		}
	}
	if status, _ := fetch(t, http.MethodGet, b.HTTPURL()+"/debug/pprof/heap"); status != http.StatusNotFound {
		t.Errorf("pprof gave %d", status)
	}
}

func TestProfilesHaveAPortOfTheirOwn(t *testing.T) {
	b := start(t, broker.Options{ProfilePort: broker.AnyPort})
	_, address, _ := strings.Cut(b.log.String(), `pprof" address=`)
	if _, body := fetch(t, http.MethodGet, "http://"+strings.Fields(address)[0]+"/debug/pprof/goroutine?debug=1"); !strings.Contains(body, "AcceptLoop") {
		t.Errorf("got %s", body)
	}
}

func TestAHeapProfileCanFollowACollection(t *testing.T) {
	b := start(t, broker.Options{ProfilePort: broker.AnyPort})
	_, address, _ := strings.Cut(b.log.String(), `pprof" address=`)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	fetch(t, http.MethodGet, "http://"+strings.Fields(address)[0]+"/debug/pprof/heap?gc=1")
	if runtime.ReadMemStats(&after); after.NumForcedGC == before.NumForcedGC {
		t.Error("the garbage was not collected")
	}
}

func TestOneBrokerReportsOnTheWholeCluster(t *testing.T) {
	near := monitored(t, gossiping())
	far := start(t, gossiping(near.GossipAddress()))
	publisher, subscriber := near.stock(t), far.stock(t, nats.Name("busy"))
	sub, err := subscriber.SubscribeSync("a")
	testkit.Check(t, err)
	awaitInterest(t, publisher, subscriber)
	testkit.Check(t, publisher.Publish("a", []byte("x")))
	expectNext(t, sub, "x")

	testkit.Eventually(t, "the peer's busiest client", func() bool {
		return slices.ContainsFunc(getJSON[system.Cluster](t, near, "/clusterz").Brokers, func(s *report.Summary) bool {
			return s.Varz.ID == far.ID() && len(s.Busiest) == 1 && s.Busiest[0].Name == "busy"
		})
	})
	routes, v := getJSON[report.Routez](t, near, "/routez").Routes, getJSON[report.Varz](t, near, "/varz")
	if len(routes) != 1 || routes[0].RemoteID != far.ID() || routes[0].OutMsgs == 0 || len(v.Eider.GossipMembers) != 1 || v.Eider.MissingRoutes != 0 {
		t.Errorf("routes are %+v, and varz has %+v", routes, v.Eider)
	}
	if _, metrics := fetch(t, http.MethodGet, near.HTTPURL()+"/metrics"); !strings.Contains(metrics, "\neider_routes 1\n") {
		t.Errorf("the metrics are %s", metrics)
	}
}

const withSystemAccount = `accounts { SYS { users: [{user: sys}] }, A { users: [{user: a}] }, B { users: [{user: b}] } }, system_account: SYS`

func TestAnAccountSeesOnlyItsOwn(t *testing.T) {
	b := start(t, load(t, withSystemAccount))
	own := b.stock(t, nats.UserInfo("a", ""), nats.Name("own"))
	b.stock(t, nats.UserInfo("b", ""), nats.Name("foreign"))
	for subject, want := range map[string]string{
		"$SYS.REQ.SERVER.PING.CONNZ": `"name":"own"`, "$SYS.REQ.ACCOUNT.PING.CONNZ": `"name":"own"`,
		"$SYS.REQ.ACCOUNT.PING.STATZ": `"acc":"A"`, "$SYS.REQ.USER.INFO": `"data":{"user":"a","account":"A"}`,
	} {
		answer, err := own.Request(subject, []byte(`{"acc":"B","accounts":["B"]}`), testkit.Patience)
		if err != nil || !strings.Contains(string(answer.Data), want) || strings.Contains(string(answer.Data), "foreign") || strings.Contains(string(answer.Data), `"B"`) {
			t.Errorf("%s gave %v, %v", subject, answer, err)
		}
	}
	for _, subject := range []string{"$SYS.REQ.SERVER.PING", "$SYS.REQ.SERVER.PING.VARZ", "$SYS.REQ.ACCOUNT.B.CONNZ", "$SYS.REQ.SERVER." + b.ID() + ".KICK"} {
		if _, err := own.Request(subject, nil, testkit.Patience); !errors.Is(err, nats.ErrNoResponders) {
			t.Errorf("%s gave %v", subject, err)
		}
	}
}

func TestSystemEventsAndKick(t *testing.T) {
	options := load(t, withSystemAccount)
	options.Cluster = clustered().Cluster
	staying := start(t, options)
	options.Cluster = clustered(staying.RouteURL()).Cluster
	leaving := start(t, options)
	admin := staying.stock(t, nats.UserInfo("sys", ""))
	events := make(chan *nats.Msg, 16)
	for _, filter := range []string{"$SYS.ACCOUNT.A.*", "$SYS.SERVER.*.LAMEDUCK", "$SYS.SERVER.*.SHUTDOWN"} {
		_, err := admin.ChanSubscribe(filter, events)
		testkit.Check(t, err)
	}
	probe := leaving.stock(t, nats.UserInfo("sys", ""))
	awaitInterest(t, admin, probe)
	probe.Close()
	expect := func(subject, text string) {
		t.Helper()
		testkit.Eventually(t, subject, func() bool { return len(events) > 0 })
		if event := <-events; event.Subject != subject || !strings.Contains(string(event.Data), text) {
			t.Fatalf("got %s %s, want %s with %s", event.Subject, event.Data, subject, text)
		}
	}

	c := leaving.raw(t, `"user":"a","name":"app"`)
	expect("$SYS.ACCOUNT.A.CONNECT", `"id":2,"acc":"A","user":"a","name":"app"`)
	_, err := admin.Request("$SYS.REQ.SERVER."+leaving.ID()+".KICK", []byte(`{"cid":2}`), testkit.Patience)
	testkit.Check(t, err)
	c.Rest()
	expect("$SYS.ACCOUNT.A.DISCONNECT", `"reason":"Kicked"`)
	leaving.drain(t)
	expect("$SYS.SERVER."+leaving.ID()+".LAMEDUCK", leaving.ID())
	expect("$SYS.SERVER."+leaving.ID()+".SHUTDOWN", leaving.ID())
}

func TestARefusedClientKeepsItsName(t *testing.T) {
	b := monitored(t, broker.Options{Token: "right"})
	refused := testkit.Dial(t, b.ClientURL())
	refused.Send(`CONNECT {"auth_token":"wrong","name":"billing","lang":"go","version":"1.2"}` + "\r\n")
	refused.Rest()
	closed := getJSON[report.Connz](t, b, "/connz?state=closed&auth=1").Connections[0]
	if closed.Name != "billing" || closed.Lang != "go" || closed.Version != "1.2" || closed.Account != "" || closed.Reason != "Authentication Failure" {
		t.Errorf("the closed connection is %+v", closed)
	}
}
