//go:build soak

package soak

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/eider-mq/eider/internal/testkit"
)

// drainLimit outlasts the default lame_duck_duration.
const drainLimit = 130 * time.Second

// cluster is three brokers on loopback. The first, the anchor, is never restarted, since a restart forgets a leak.
type cluster struct {
	// owner is the test that the processes end with, which outlives the round that starts one.
	owner        *testing.T
	program      string
	brokers      []*broker
	certificates []testkit.Certificate
	trust        *tls.Config

	generation   int
	rebalance    bool
	rolls, kills int
}

type broker struct {
	addresses
	name, configFile, logFile, store string
	process                          *testkit.Process
}

// varz is what the soak reads of /varz.
type varz struct {
	Metadata                           struct{ Generation string }
	Connections, Subscriptions, Routes int
	Accepted                           int `json:"total_connections"`
	Resident                           int `json:"mem"`
	SlowConsumers                      int `json:"slow_consumers"`
	Eider                              struct {
		State         string
		ReloadFailing bool `json:"reload_failing"`
		Handover      struct{ Departed, Arrived int }
		NSQ           struct {
			Topics, Channels, Depth, Deferred, Damaged int
			InFlight                                   int `json:"in_flight"`
		}
	}
}

func startCluster(t *testing.T, program, output string) *cluster {
	authority := testkit.NewAuthority(t)
	c := &cluster{
		owner: t, program: program, trust: &tls.Config{RootCAs: authority.Pool, ServerName: "localhost"},
		certificates: []testkit.Certificate{authority.IssueLoopback(t), authority.IssueLoopback(t)},
	}
	taken := map[string]bool{}
	for _, name := range []string{"anchor", "left", "right"} {
		dir := t.TempDir()
		c.brokers = append(c.brokers, &broker{
			addresses: freeAddresses(t, taken), name: name,
			configFile: filepath.Join(dir, "eider.conf"), store: filepath.Join(dir, "store"), logFile: filepath.Join(output, name+".log"),
		})
	}
	for _, b := range c.brokers {
		b.configure(t, c.config(b))
		c.start(t, b)
	}
	c.awaitMesh(t)
	return c
}

func (c *cluster) anchor() *broker { return c.brokers[0] }

func (c *cluster) mortals() []*broker { return slices.Clone(c.brokers[1:]) }

func (c *cluster) without(gone *broker) []*broker {
	return slices.DeleteFunc(slices.Clone(c.brokers), func(b *broker) bool { return b == gone })
}

func (c *cluster) start(t *testing.T, b *broker) {
	b.process = testkit.Start(c.owner, c.program, "-c", b.configFile)
	b.await(t, "be ready", func(v varz) bool { return v.Eider.State == "ready" })
}

func (c *cluster) awaitMesh(t *testing.T) {
	for _, b := range c.brokers {
		b.await(t, "have all its routes", func(v varz) bool { return v.Routes == len(c.brokers)-1 })
	}
}

// roll replaces a broker in the way that docs/upgrades.md gives.
func (c *cluster) roll(t *testing.T, b *broker) {
	testkit.Check(t, b.process.Cmd.Process.Signal(syscall.SIGTERM))
	if code := b.process.ExitCodeWithin(t, drainLimit); code != 0 {
		t.Fatalf("%s exited with status %d", b.name, code)
	}
	c.start(t, b)
	c.awaitMesh(t)
	c.rolls++
}

// kill ends a broker with SIGKILL, and starts it again after an outage.
func (c *cluster) kill(t *testing.T, b *broker, outage time.Duration) {
	testkit.Check(t, b.process.Cmd.Process.Kill())
	b.process.ExitCode(t)
	time.Sleep(outage)
	c.start(t, b)
	c.awaitMesh(t)
	c.kills++
}

// reload puts the next generation of the configuration in force. The brokers notice it by themselves or get SIGHUP, in turns.
func (c *cluster) reload(t *testing.T) {
	c.generation++
	for _, b := range c.brokers {
		if b.configure(t, c.config(b)); c.generation%2 == 0 {
			testkit.Check(t, b.process.Cmd.Process.Signal(syscall.SIGHUP))
		}
	}
	for _, b := range c.brokers {
		b.await(t, "reload", func(v varz) bool {
			return v.Metadata.Generation == strconv.Itoa(c.generation) && !v.Eider.ReloadFailing
		})
	}
}

// misconfigure gives a broker a file that it must refuse, until the next reload.
func (c *cluster) misconfigure(t *testing.T, b *broker) {
	b.configure(t, c.config(b)+"\nmax_payload: plenty\n")
	b.await(t, "refuse its configuration", func(v varz) bool { return v.Eider.ReloadFailing })
}

func (b *broker) configure(t *testing.T, config string) {
	testkit.Check(t, os.WriteFile(b.configFile+".new", []byte(config), 0o600))
	testkit.Check(t, os.Rename(b.configFile+".new", b.configFile))
}

func (b *broker) varz() (v varz, err error) {
	body, err := get(b.monitor, "/varz")
	if err == nil {
		err = json.Unmarshal(body, &v)
	}
	return v, err
}

// now is varz for a broker that must answer.
func (b *broker) now(t *testing.T) varz {
	t.Helper()
	v, err := b.varz()
	testkit.Check(t, err)
	return v
}

func (b *broker) await(t *testing.T, what string, holds func(varz) bool) {
	t.Helper()
	var v varz
	var err error
	if !poll(testkit.Patience, func() bool { v, err = b.varz(); return err == nil && holds(v) }) {
		t.Fatalf("timed out waiting for %s to %s; its last answer was %+v, %v", b.name, what, v, err)
	}
}

// poll is for conditions that cost a broker too much to be asked at the rate of testkit.Eventually.
func poll(limit time.Duration, holds func() bool) bool {
	for deadline := time.Now().Add(limit); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

// web keeps no idle connection, which would count among a broker's descriptors.
var web = &http.Client{Timeout: testkit.Patience, Transport: &http.Transport{DisableKeepAlives: true}}

func get(address, path string) ([]byte, error) { return call(http.MethodGet, address, path, "") }

func post(address, path, body string) error {
	_, err := call(http.MethodPost, address, path, body)
	return err
}

// call differs from testkit.Request in that a broker may be down.
func call(method, address, path, body string) ([]byte, error) {
	request, err := http.NewRequest(method, "http://"+address+path, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	response, err := web.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s gave %s: %s", path, response.Status, answer)
	}
	return answer, err
}
