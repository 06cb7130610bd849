//go:build faults

package faults

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/internal/testkit"
)

const churned = "churned"

func TestChurnWhileRoutesReconnect(t *testing.T) {
	c := newCluster(t, byGossip)
	brokers := c.form(4)
	ctx, stop := context.WithCancel(t.Context())
	var churning sync.WaitGroup
	defer churning.Wait()
	defer stop()
	members := make([][]*nats.Subscription, len(brokers))
	for i, weight := range []int{1, 2, 0, 1} {
		churning.Go(func() { members[i] = churn(ctx, t, brokers[i].conn, weight) })
	}
	for i := range 12 {
		b := brokers[i%len(brokers)]
		lost := strings.Count(b.Log.String(), "Route lost")
		b.filter(resetRoutes, resetRoutes)
		testkit.Eventually(t, "a route to break", func() bool { return strings.Count(b.Log.String(), "Route lost") > lost })
		b.mend()
		time.Sleep(rand.N(400 * time.Millisecond))
	}
	stop()
	churning.Wait()
	c.changeInterest() // it follows the churn down each route
	c.healed()

	all := slices.Concat(members...)
	for _, b := range brokers {
		expectEvenShares(t, b, all)
	}
	for _, member := range all {
		testkit.Check(t, member.Unsubscribe())
	}
	c.ended = append(c.ended, churned)
	c.healed()
}

// churn subscribes and unsubscribes until ctx ends, and then leaves so many queue members.
func churn(ctx context.Context, t *testing.T, conn *nats.Conn, weight int) []*nats.Subscription {
	queues := []string{"workers", "workers", "workers", "workers", "", "others"}
	subs := make([]*nats.Subscription, len(queues))
	set := func(i int, on bool) {
		var err error
		if on && subs[i] == nil {
			subs[i], err = conn.QueueSubscribeSync(churned, queues[i])
		} else if !on && subs[i] != nil {
			err, subs[i] = subs[i].Unsubscribe(), nil
		}
		if err != nil {
			t.Error(err)
		}
	}
	// The pace leaves the processor to the other scenarios.
	for pace := time.Tick(10 * time.Millisecond); ctx.Err() == nil; <-pace {
		for range 50 {
			i := rand.N(len(subs))
			set(i, subs[i] == nil)
		}
	}
	for i := range subs {
		set(i, i < weight)
	}
	return subs[:weight]
}

// expectEvenShares reads the weights that a broker believes from where its messages go.
func expectEvenShares(t *testing.T, b *broker, members []*nats.Subscription) {
	t.Helper()
	const total = 8000
	counts := func() (each []int, sum int) {
		for _, member := range members {
			n, _, err := member.Pending()
			testkit.Check(t, err)
			each, sum = append(each, n), sum+n
		}
		return each, sum
	}
	before, earlier := counts()
	for range total {
		testkit.Check(t, b.conn.Publish(churned, nil))
	}
	testkit.Eventually(t, "every message to reach a member", func() bool { _, sum := counts(); return sum == earlier+total })
	after, _ := counts()
	for i := range members {
		// This is seven standard deviations. One weight that is off by one moves a share by 400 or more.
		if got := after[i] - before[i]; math.Abs(float64(got-total/len(members))) > 270 {
			t.Errorf("member %d got %d of the %d from %s", i, got, total, b.ip)
		}
	}
}

func TestAccountAddedOnOneBrokerAfterAnother(t *testing.T) {
	c := newCluster(t, byGossip)
	const accounts = `accounts { NEW { users: [{user: new, password: secret}] } }
		authorization { users: [{user: old, password: secret}] }
		no_auth_user: old`
	added := &cluster{network: c.network}
	var last time.Time
	for i, b := range c.form(3) {
		testkit.Check(t, errors.Join(
			os.WriteFile(b.configFile+".new", []byte(c.config(b.serverName, accounts)), 0o600),
			os.Rename(b.configFile+".new", b.configFile)))
		b.Log.Await(t, "Configuration reloaded")
		last = time.Now()
		inAccount := *b
		inAccount.witness = newWitness(t, b.connect(nats.UserInfo("new", "secret")), fmt.Sprint("new", i))
		added.brokers = append(added.brokers, &inAccount)
		if len(added.brokers) < len(c.brokers) {
			added.lasts(time.Second) // brokers without the account hear of its interest
		}
	}
	added.healedSince(last)
	c.healed()
	added.name = "new"
	added.expectOnlyItsOwnMessages(t)
	c.expectOnlyItsOwnMessages(t)
}
