//go:build !race

// The race detector makes sync.Pool drop things at random, so this file runs without it.

package broker_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/testkit"
)

func TestDeliveryAllocatesNothing(t *testing.T) {
	nearAndFar(t, broker.Options{}, func(t *testing.T, from, to testBroker) {
		subscriber, publisher := to.raw(t, `"headers":true`), from.raw(t, `"headers":true`)
		subscriber.Send("SUB plain 1\r\nSUB wild.*.> 1w\r\nSUB jobs q 2\r\nSUB jobs q 3\r\n")
		subscriber.Sync()
		awaitInterest(t, from.stock(t), to.stock(t))

		large := strings.Repeat("x", 100_000)
		var in, out strings.Builder
		for i := range 100 {
			fmt.Fprintf(&in, "PUB plain 2\r\nhi\r\nHPUB wild.%d.x r 1 2\r\nHi\r\npub  jobs 0\r\n\r\n", i)
			fmt.Fprintf(&out, "MSG plain 1 2\r\nhi\r\nHMSG wild.%d.x 1w r 1 2\r\nHi\r\nMSG jobs 2 0\r\n\r\n", i)
		}
		sent := []byte(in.String() + "PUB plain 100000\r\n" + large + "\r\n")
		received := make([]byte, out.Len()+len("MSG plain 1 100000\r\n"+large+"\r\n"))

		allocations := testing.AllocsPerRun(500, func() {
			_, err := publisher.Write(sent)
			if err == nil {
				_, err = io.ReadFull(subscriber.Reader, received)
			}
			if err != nil {
				t.Fatal(err)
			}
		})
		if allocations > 0 {
			t.Errorf("%v allocations for every 301 messages", allocations)
		}
		testkit.Check(t, publisher.Close())
		subscriber.Sync() // so it had every byte, and no more
	})
}
