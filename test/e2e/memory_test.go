//go:build e2e

package e2e

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

func testMemoryLimit(t *testing.T) {
	const (
		tight    cluster = "tight"
		stuck            = 200
		size             = 1 << 10
		messages         = 500_000 // four times the limit, for each subscriber
	)
	tight.apply(t, "replicas: 1, resources: {requests: {cpu: 10m}, limits: {memory: 128Mi}}")
	tight.deleteAtEnd(t)
	tight.awaitReady(t, 1)
	before, address := tight.incarnations(t), tight.address(t)
	for range stuck {
		subscribeAndNeverRead(t, address, "flood")
	}

	var inOrder atomic.Uint64
	healthy := connect(t, address, nats.NoReconnect())
	subscription, err := healthy.Subscribe("flood", func(m *nats.Msg) {
		number := binary.BigEndian.Uint64(m.Data)
		inOrder.CompareAndSwap(number, number+1)
	})
	must(t, err)
	must(t, subscription.SetPendingLimits(-1, -1))
	must(t, healthy.Flush())

	started, publisher, body := time.Now(), connect(t, address, nats.NoReconnect()), make([]byte, size)
	for number := range uint64(messages) {
		binary.BigEndian.PutUint64(body, number)
		must(t, publisher.Publish("flood", body))
	}
	eventually(t, func() error {
		if got := inOrder.Load(); got < messages && healthy.IsConnected() {
			return fmt.Errorf("the healthy subscriber has %d of %d messages", got, messages)
		}
		return nil
	})
	if !healthy.IsConnected() {
		t.Fatalf("the healthy subscriber was cut after %d messages: %v", inOrder.Load(), healthy.LastError())
	}
	cut := readVarz(t, tight.pods(t)[0]).Slow
	t.Logf("%d messages in %.1f s; %d subscribers were cut", messages, time.Since(started).Seconds(), cut)
	if cut != stuck {
		t.Errorf("want all %d stuck subscribers cut", stuck)
	}
	tight.expectUntouched(t, before)
}

func subscribeAndNeverRead(t *testing.T, address, subject string) {
	t.Helper()
	conn, err := net.DialTimeout("tcp", address, replyTimeout)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(replyTimeout)))
	_, err = fmt.Fprintf(conn, "CONNECT {\"verbose\":false}\r\nSUB %s 1\r\nPING\r\n", subject)
	must(t, err)
	for lines, line := bufio.NewReader(conn), ""; line != "PONG\r\n"; {
		line, err = lines.ReadString('\n')
		must(t, err)
	}
}
