//go:build scale

package scale

import (
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/internal/testkit"
)

func connect(t *testing.T, n int) *nats.Conn {
	t.Helper()
	conn, err := nats.Connect(clientAddress(n), nats.NoReconnect())
	testkit.Check(t, err)
	t.Cleanup(conn.Close)
	return conn
}

// flow is 50,000 messages of 128 B a second, from one broker to another.
type flow struct {
	sent, received, slowest atomic.Int64
}

func startFlow(t *testing.T, from, to *nats.Conn) (f *flow, stop func()) {
	t.Helper()
	f, epoch := &flow{}, time.Now()
	_, err := to.Subscribe("flow", func(m *nats.Msg) {
		if m.Reply != "" {
			_ = m.Respond(nil) // the requester tries again
			return
		}
		f.received.Add(1)
		f.slowest.Store(max(f.slowest.Load(), int64(time.Since(epoch))-int64(binary.BigEndian.Uint64(m.Data))))
	})
	testkit.Check(t, err)
	testkit.Eventually(t, "the subscriber", func() bool { _, err := from.Request("flow", nil, time.Second); return err == nil })

	ctx, cancel := context.WithCancel(t.Context())
	var publishing sync.WaitGroup
	publishing.Go(func() {
		payload := make([]byte, 128)
		for pace := time.Tick(2 * time.Millisecond); ctx.Err() == nil; <-pace {
			binary.BigEndian.PutUint64(payload, uint64(time.Since(epoch)))
			for range 100 {
				if err := from.Publish("flow", payload); err != nil {
					t.Error(err)
					return
				}
				f.sent.Add(1)
			}
		}
	})
	return f, func() { cancel(); publishing.Wait() }
}

func TestSyncToANewcomer(t *testing.T) {
	const subscriptions = 100_000
	awaitFullMesh(t, []*testkit.Process{startBroker(t, 0), startBroker(t, 1), startBroker(t, 2)})
	// All are at the broker that the traffic comes from, which is the worst case.
	holder := testkit.Connect(t, clientAddress(0))
	var subs strings.Builder
	for i := range subscriptions {
		fmt.Fprintf(&subs, "SUB devices.%d.commands %d\r\n", i, i)
	}
	holder.Send(subs.String())
	holder.Sync()
	f, stop := startFlow(t, connect(t, 0), connect(t, 1))
	defer stop()

	for range 5 {
		f.slowest.Store(0)
		time.Sleep(time.Second)
		usual := time.Duration(f.slowest.Swap(0))

		started := time.Now()
		newcomer := startBroker(t, 3)
		newcomer.Log.Await(t, "Listening for clients")
		client := testkit.Connect(t, clientAddress(3))
		// The broker holds these until it is ready, and must then know every subject.
		for i := 0; i < subscriptions; i += 1000 {
			client.Send(fmt.Sprintf("PUB devices.%d.commands 0\r\n\r\n", i))
		}
		for i := 0; i < subscriptions; i += 1000 {
			holder.Expect(fmt.Sprintf("MSG devices.%d.commands %d 0\r\n\r\n", i, i))
		}
		t.Logf("served %.2f s after its start, with %.0f MiB resident; slowest other message %v, and %v in the second before; load average %s",
			time.Since(started).Seconds(), megabytes(t, newcomer),
			time.Duration(f.slowest.Load()).Round(time.Millisecond), usual.Round(time.Millisecond), load(t))
		testkit.Check(t, newcomer.Cmd.Process.Signal(os.Interrupt))
		newcomer.ExitCode(t)
	}
	stop()
	testkit.Eventually(t, "every message of the flow", func() bool { return f.received.Load() == f.sent.Load() })
}
