//go:build soak

package soak

import (
	"bufio"
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/internal/testkit"
	"github.com/eider-mq/eider/test/internal/traffic"
)

var (
	duration = flag.Duration("duration", 20*time.Minute, "how long to go on starting rounds")
	seed     = flag.Uint64("seed", 0, "repeats the choices of an earlier run, though not its timing; 0 picks one")
	output   = flag.String("output", os.TempDir(), "where to make the directory for this run's logs and profiles")
)

// leastRounds gives each quarter of the run a sample, and each style of traffic a turn.
const leastRounds = 4

// soak is one run.
type soak struct {
	*cluster
	queues     *queues
	activities []activity
	random     *rand.Rand
	// subscriptions is the anchor's count before any traffic.
	subscriptions int

	// planned went through rolls and reloads, killed through kills, and spared beside those, at the other brokers.
	planned, killed, spared traffic.Account
	nsq                     nsqTotals
	samples                 []sample
}

func TestSoak(t *testing.T) {
	program := os.Getenv("EIDER_BINARY")
	if program == "" {
		t.Fatal("EIDER_BINARY is not set; run make soak")
	}
	began, seed := time.Now(), cmp.Or(*seed, 1+rand.Uint64N(1e6))
	dir, err := filepath.Abs(filepath.Join(*output, began.Format("20060102-150405")))
	testkit.Check(t, err)
	testkit.Check(t, os.MkdirAll(dir, 0o755))
	fmt.Printf("Soaking for %v with -seed %d. Logs and profiles are in %s\n\n", *duration, seed, dir)

	s := &soak{cluster: startCluster(t, program, dir), random: rand.New(rand.NewPCG(seed, 0))}
	s.queues = startQueues(t, s.cluster)
	s.activities = activities(t, s.cluster, s.queues)
	s.subscriptions = s.anchor().now(t).Subscriptions
	printHeading()
	for round := 1; round <= leastRounds || time.Since(began) < *duration; round++ {
		style := styles[round%len(styles)]
		if t.Run(fmt.Sprint("round ", round), func(t *testing.T) { s.round(t, style) }); t.Failed() {
			return
		}
		s.samples = append(s.samples, s.sample(t))
		s.anchor().saveProfiles(t, dir, round)
		s.printProgress(time.Since(began), style)
	}
	expectFlat(t, s.samples)
	for _, b := range s.brokers {
		b.expectNoErrorLogged(t)
	}
	s.printTotals(t)
}

func (s *soak) round(t *testing.T, style style) {
	stop := s.startChurn(t, s.activities, s.random)
	if !t.Run("kill", func(t *testing.T) { s.crash(t, style) }) || !t.Run("roll", func(t *testing.T) { s.maintain(t, style) }) {
		t.FailNow()
	}
	stop()
	s.nsq = s.queues.settle(t)
	for _, b := range s.brokers {
		b.await(t, "have only the lasting clients, and to have cut none as slow", func(v varz) bool {
			return v.Connections <= residents && v.SlowConsumers == 0
		})
	}
	// Stale interest ends with its route, and so would not add up over the rounds. Some is made at first
	// use, and stays: the bridge client's inbox, and each peer's for responses that cross accounts.
	limit := s.subscriptions + 1 + len(s.mortals())
	s.anchor().await(t, fmt.Sprint("be back at ", limit, " subscriptions"), func(v varz) bool { return v.Subscriptions <= limit })
}

// crash kills a broker. Its clients may miss messages until it is back, and the others' may not.
func (s *soak) crash(t *testing.T, style style) {
	victim, redial := pick(s.random, s.mortals()...), &lateRedial{}
	exposed := s.startTraffic(t, s.brokers, style, nats.SetCustomDialer(redial))
	spared := s.startTraffic(t, s.without(victim), bystanders)
	s.withBacklog(t, func() {
		redial.armed.Store(true)
		s.kill(t, victim, s.upTo(2*time.Second))
	})
	exposed.Recover(t)
	finish(t, "around a kill", exposed, &s.killed)
	finish(t, "beside a kill", spared, &s.spared)
}

// maintain does all that is planned, in which no client may miss anything.
func (s *soak) maintain(t *testing.T, style style) {
	tr := s.startTraffic(t, s.brokers, style)
	s.misconfigure(t, s.anchor())
	s.reload(t)
	s.withBacklog(t, func() {
		mortals := s.mortals()
		for _, i := range s.random.Perm(len(mortals)) {
			s.roll(t, mortals[i])
		}
	})

	// The anchor never drains, so only rebalancing shows what a departure leaves behind.
	s.gather(t, s.anchor(), 20)
	before := s.anchor().now(t).Eider.Handover.Departed
	s.rebalance = true
	s.reload(t)
	s.anchor().await(t, "move clients away", func(v varz) bool { return v.Eider.Handover.Departed > before })
	s.rebalance = false
	s.reload(t)
	tr.AwaitConnected(t)
	finish(t, "through rolls, reloads and rebalancing", tr, &s.planned)
}

// withBacklog pauses a channel, so that every broker has messages on disk when it is disturbed.
func (s *soak) withBacklog(t *testing.T, disturb func()) {
	channel := pick(s.random, lastingChannels...)
	s.queues.act(t, "pause", channel)
	time.Sleep(time.Second + s.upTo(2*time.Second))
	disturb()
	s.queues.act(t, "unpause", channel)
}

func (s *soak) upTo(limit time.Duration) time.Duration {
	return time.Duration(s.random.Int64N(int64(limit)))
}

func (b *broker) expectNoErrorLogged(t *testing.T) {
	log, err := os.Open(b.logFile)
	testkit.Check(t, err)
	defer log.Close()
	lines := bufio.NewScanner(log)
	for lines.Scan() {
		// The soak's own bad file causes the one exception.
		if line := lines.Text(); strings.Contains(line, "level=ERROR") && !strings.Contains(line, "max_payload") {
			t.Errorf("%s logged %s", b.name, line)
			return
		}
	}
	testkit.Check(t, lines.Err())
}
