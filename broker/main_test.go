package broker_test

import (
	"testing"

	"github.com/nats-io/nats.go"
	"go.uber.org/goleak"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type testBroker struct {
	*broker.Broker
	log *testkit.Log
}

// start runs a broker on free loopback ports until the test ends.
func start(t testing.TB, options broker.Options) testBroker {
	t.Helper()
	log := testkit.NewLog(t)
	options.Host, options.Port, options.Logger = "127.0.0.1", broker.AnyPort, log.Logger()
	b, err := broker.Start(options)
	testkit.Check(t, err)
	t.Cleanup(b.Shutdown)
	return testBroker{b, log}
}

// raw returns a connection that has done its handshake.
func (b testBroker) raw(t testing.TB, fields ...string) *testkit.Conn {
	t.Helper()
	return testkit.Connect(t, b.ClientURL(), fields...)
}

// stock returns a nats.go connection.
func (b testBroker) stock(t testing.TB, options ...nats.Option) *nats.Conn {
	t.Helper()
	conn, err := nats.Connect(b.ClientURL(), append(options, nats.NoReconnect(), nats.Timeout(testkit.Patience))...)
	testkit.Check(t, err)
	t.Cleanup(conn.Close)
	return conn
}

// load returns the options in a configuration file with this text.
func load(t testing.TB, text string) broker.Options {
	t.Helper()
	options, err := broker.LoadConfig(testkit.WriteFile(t, "nats.conf", text))
	testkit.Check(t, err)
	return options
}

func expectNext(t testing.TB, sub *nats.Subscription, want string) {
	t.Helper()
	m, err := sub.NextMsg(testkit.Patience)
	if err != nil || string(m.Data) != want {
		t.Fatalf("got %v (%v), want %q", m, err, want)
	}
}
