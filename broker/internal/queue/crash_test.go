package queue

import (
	"bufio"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/eider-mq/eider/internal/testkit"
)

const victimVariable = "QUEUE_TEST_VICTIM"

var (
	crashSeed   = flag.Uint64("crash.seed", 1, "chooses the moments of the kills, and the torn writes")
	crashRounds = flag.Int("crash.rounds", 16, "how many kills")
)

type fatalLog struct{ *log.Logger }

func (fatalLog) Helper() {}

// runVictim publishes and consumes until it is killed, and prints each step as a client would see it.
func runVictim(dir string) {
	t, round := fatalLog{log.Default()}, os.Args[1]
	interval, _ := time.ParseDuration(os.Args[2])
	_, topic := open(t, dir, Options{SegmentSize: 2 << 10, SyncInterval: interval}, "c")
	for publisher := range 3 {
		go func() {
			for i := 0; ; i++ {
				batch := fmt.Sprint(round, "-", publisher, "-", i)
				must(t, publish(topic, batch+"a", batch+"b"))
				fmt.Println("stored", batch, 0)
			}
		}()
	}
	for c := topic.Channels()["c"]; ; topic.upkeep() {
		for _, m := range collect(c.Take, Limits{8, 1 << 10}) {
			fmt.Println("taken", string(m.Body), m.Attempts)
			switch (m.Seq + uint64(m.Attempts)) % 16 {
			case 0: // stays in flight
			case 1:
				c.Settle([]Verdict{{m.Seq, Requeue, farFuture}})
				fmt.Println("deferred", string(m.Body), 0)
			case 2:
				c.Settle([]Verdict{{m.Seq, Requeue, 0}})
			default:
				fmt.Println("finishing", string(m.Body), 0)
				c.Settle([]Verdict{{Seq: m.Seq}})
			}
		}
	}
}

func TestCrashesLoseNothing(t *testing.T) {
	dir, random := testkit.MemoryDir(t), rand.New(rand.NewPCG(*crashSeed, 0))
	stored, finished, deferred, attempts := map[string]bool{}, map[string]bool{}, map[string]bool{}, map[string]uint16{}
	for round := range *crashRounds {
		victim := exec.Command(os.Args[0], fmt.Sprint(round), []string{"0s", "5ms"}[round%2])
		victim.Env, victim.Stderr = append(os.Environ(), victimVariable+"="+dir), os.Stderr
		output, err := victim.StdoutPipe()
		must(t, err)
		must(t, victim.Start())
		for lines, left := bufio.NewScanner(output), 1+random.IntN(400); lines.Scan(); {
			if left--; left == 0 {
				must(t, victim.Process.Kill())
			}
			var event, body string
			var count uint16
			_, _ = fmt.Sscan(lines.Text(), &event, &body, &count)
			switch event {
			case "stored":
				stored[body+"a"], stored[body+"b"] = true, true
			case "finishing":
				finished[body] = true
			case "deferred":
				deferred[body] = true
			case "taken":
				if count <= attempts[body] || deferred[body] {
					t.Errorf("%s came with attempt %d after %d; deferred: %v", body, count, attempts[body], deferred[body])
				}
				attempts[body] = count
			}
		}
		if err := victim.Wait(); victim.ProcessState.Exited() {
			t.Fatalf("the victim ended by itself: %v", err)
		}
		tear(t, dir, random)
	}

	s, topic := open(t, dir, Options{})
	defer s.Close()
	for _, m := range collect(takeAll(t, topic.Channels()["c"]), everything) {
		body := string(m.Body)
		if m.Attempts <= attempts[body] || (deferred[body] && m.Due != farFuture) {
			t.Errorf("%s is left as %+v after attempt %d; deferred: %v", body, m, attempts[body], deferred[body])
		}
		finished[body] = true
	}
	for body := range stored {
		if !finished[body] {
			t.Errorf("%s was acknowledged and is lost", body)
		}
	}
	for body := range finished {
		if batch := body[:len(body)-1]; !finished[batch+"a"] || !finished[batch+"b"] || strings.HasPrefix(body, "torn") {
			t.Errorf("%s is half a batch", body)
		}
	}
	t.Logf("%d kills, %d messages acknowledged", *crashRounds, len(stored))
}

// tear adds to the log and the journal what a write that a power cut interrupts may leave.
func tear(t *testing.T, dir string, random *rand.Rand) {
	files := segmentFiles(dir)
	last := files[len(files)-1]
	parent := last[:strings.LastIndexByte(last, '/')]
	s := segmentNamed(parent, last[len(parent)+1:])
	torn := func(salt uint32, seq uint64) []byte {
		data := appendRecord(nil, salt, &record{Message{Seq: seq, Body: []byte("torn-a")}, true})
		data = appendRecord(data, salt, &record{Message{Seq: seq + 1, Body: []byte("torn-b")}, false})
		return append(data[:random.IntN(len(data))], make([]byte, random.IntN(2)*random.IntN(512))...)
	}
	editFile(t, last, func(data []byte) []byte {
		next := s.base
		for rest := data; ; next++ {
			r, ok := parseRecord(rest, s.salt)
			if !ok {
				return append(data, torn(s.salt, next)...)
			}
			rest = rest[r.size():]
		}
	})
	editFile(t, parent+"/journal", func(data []byte) []byte { return append(data, torn(0, 0)...) })
}
