package broker_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/testkit"
)

// More subscribers than the reader writes to itself, and more bytes than one batch stages.
func TestAWideFanOutGivesEachSubscriberItsOwnMessagesInOrder(t *testing.T) {
	const subscribers, messages = 120, 1200
	filters := []string{"fan.*", "fan.a", "fan.b"}
	var published strings.Builder
	want := map[string]*strings.Builder{"fan.*": {}, "fan.a": {}, "fan.b": {}}
	random, subject := rand.New(rand.NewPCG(1, 2)), "fan.a"
	for n := range messages {
		if random.IntN(8) == 0 {
			subject = filters[1+random.IntN(2)]
		}
		body := fmt.Sprintf("500\r\n%0500d\r\n", n)
		published.WriteString("PUB " + subject + " " + body)
		for _, filter := range []string{"fan.*", subject} {
			want[filter].WriteString("MSG " + subject + " 1 " + body)
		}
	}

	b := start(t, broker.Options{})
	conns := make([]*testkit.Conn, subscribers)
	for i := range conns {
		conns[i] = b.raw(t)
		conns[i].Send("SUB " + filters[i%len(filters)] + " 1\r\n")
		conns[i].Sync()
	}
	var publishing sync.WaitGroup
	defer publishing.Wait()
	publisher := b.raw(t)
	publishing.Go(func() { _, _ = publisher.Write([]byte(published.String())) }) // a failure shows at the subscribers
	for i, c := range conns {
		expectAll(t, c, strings.NewReader(want[filters[i%len(filters)]].String()))
	}
}
