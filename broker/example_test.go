package broker_test

import (
	"fmt"
	"log"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/broker"
)

// A test can have a broker of its own, on a free port.
func ExampleStart() {
	b, err := broker.Start(broker.Options{Host: "127.0.0.1", Port: broker.AnyPort, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		log.Fatal(err)
	}
	defer b.Shutdown()

	conn, err := nats.Connect(b.ClientURL())
	if err != nil {
		log.Panic(err)
	}
	defer conn.Close()
	if _, err := conn.Subscribe("greet", func(m *nats.Msg) { _ = m.Respond(append([]byte("hello, "), m.Data...)) }); err != nil {
		log.Panic(err)
	}
	response, err := conn.Request("greet", []byte("world"), 10*time.Second)
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(string(response.Data))
	// Output: hello, world
}
