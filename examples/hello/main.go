// Command hello sends a request through one broker to a responder on another,
// with the stock NATS client.
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/nats-io/nats.go"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: hello REQUESTER_URL RESPONDER_URL")
	}
	if err := hello(os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func hello(requesterURL, responderURL string) error {
	responder, err := nats.Connect(responderURL)
	if err != nil {
		return err
	}
	defer responder.Close()
	_, err = responder.Subscribe("hello", func(m *nats.Msg) {
		_ = m.Respond([]byte("hello from " + responder.ConnectedServerName())) // or the request times out
	})
	if err != nil {
		return err
	}

	requester, err := nats.Connect(requesterURL)
	if err != nil {
		return err
	}
	defer requester.Close()
	for deadline := time.Now().Add(2 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		reply, err := requester.Request("hello", nil, time.Second)
		if err == nil {
			fmt.Printf("%s got: %s\n", requester.ConnectedServerName(), reply.Data)
			return nil
		}
		// A new subscription takes a moment to reach the other brokers.
		if !errors.Is(err, nats.ErrNoResponders) || time.Now().After(deadline) {
			return err
		}
	}
}
