package main

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/testkit"
	"github.com/eider-mq/eider/internal/version"
)

// asBroker, as its first argument, makes the test binary act as the program.
const asBroker = "as-broker"

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == asBroker {
		os.Args = os.Args[1:]
		main()
		return
	}
	os.Exit(m.Run())
}

func startProgram(t *testing.T, args ...string) *testkit.Process {
	t.Helper()
	return testkit.Start(t, os.Args[0], append([]string{asBroker}, args...)...)
}

func TestFlagsOverrideTheFile(t *testing.T) {
	config := testkit.WriteFile(t, "nats.conf", "port: 1\nmax_payload: 9\ncluster { name: file, routes: [a] }")
	command, err := parseFlags(strings.Fields("-p 2 -c " + config + " -a h -m 3 -n me --cluster nats://u:p@r:4 --cluster_name c " +
		"--routes x,y --gossip 5 --gossip_seeds s:6,t:7"))
	testkit.Check(t, err)
	got, err := command.options()
	testkit.Check(t, err)
	want := broker.Options{Host: "h", Port: 2, HTTPPort: 3, ServerName: "me", MaxPayload: 9, Cluster: broker.ClusterOptions{
		Name: "c", Host: "r", Port: 4, User: "u", Password: "p", Routes: []string{"x", "y"},
		Gossip: broker.GossipOptions{Listen: ":5", Seeds: []string{"s:6", "t:7"}},
	}}
	if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(broker.Options{}, broker.NSQOptions{}, broker.TLSOptions{})); diff != "" {
		t.Error(diff)
	}
}

func TestBadUsageIsNamed(t *testing.T) {
	for args, want := range map[string]string{
		"--nope": "-nope", "-p x": `-p: "x" is not a number`, "stray": `"stray"`, "-c /no/such": "/no/such",
		"-js": "does not have JetStream", "--tls": "needs --tlscert", "--tls=1": "needs --tlscert",
		"--signal reload=0": "not a process id",
	} {
		p := startProgram(t, strings.Fields(args)...)
		if code := p.ExitCode(t); code != 1 || !strings.Contains(p.Log.String(), want) {
			t.Errorf("%s: exit %d, %q; want %q", args, code, p.Log, want)
		}
	}
}

func TestHelpAndVersionGoToStandardOutput(t *testing.T) {
	for arg, want := range map[string]string{"--help": usage, "-h": usage, "--version": "eider " + version.String() + ","} {
		out, err := exec.CommandContext(t.Context(), os.Args[0], asBroker, arg).Output()
		if err != nil || !strings.HasPrefix(string(out), want) {
			t.Errorf("%s gave %q, %v", arg, out, err)
		}
	}
}

func TestSignalsEndTheBrokerCleanly(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		p := startProgram(t, "-a", "127.0.0.1", "-p", "-1")
		c := testkit.Connect(t, p.Find(t, `Listening for clients" address=(\S+)`))
		testkit.Check(t, p.Cmd.Process.Signal(signal))
		if rest, code := c.Rest(), p.ExitCode(t); rest != "" || code != 0 {
			t.Errorf("%v: the client got %q, and the exit code is %d", signal, rest, code)
		}
	}
}

func TestSignalFlagReloadsReopensAndDrains(t *testing.T) {
	config := testkit.WriteFile(t, "nats.conf", "listen: \"127.0.0.1:-1\"")
	pidFile, logFile := config+".pid", config+".log"
	p := startProgram(t, "-c", config, "-P", pidFile, "-l", logFile, "--log_format", "json")
	awaitLog := func(text string) {
		t.Helper()
		testkit.Eventually(t, text, func() bool {
			content, _ := os.ReadFile(logFile) // it may not be there yet
			return strings.Contains(string(content), `"msg":"`+text+`"`)
		})
	}
	signal := func(name string) {
		t.Helper()
		if code := startProgram(t, "--signal", name+"="+pidFile).ExitCode(t); code != 0 {
			t.Fatalf("--signal %s: exit %d", name, code)
		}
	}
	awaitLog("Listening for clients")
	signal("reload")
	awaitLog("Configuration reloaded")

	testkit.Check(t, os.Remove(logFile))
	signal("reopen")
	testkit.Eventually(t, "a new log file", func() bool { _, err := os.Stat(logFile); return err == nil })
	signal("ldm")
	if awaitLog("Entering lame duck mode"); p.ExitCode(t) != 0 {
		t.Error("the broker did not exit with 0")
	}
}

func TestTheTraceHasNoSecret(t *testing.T) {
	p := startProgram(t, "-a", "127.0.0.1", "-p", "-1", "-DV", "--user", "u", "--pass", "hunter2")
	address := p.Find(t, `Listening for clients" address=(\S+)`)
	testkit.Connect(t, address, `"user":"u","pass":"hunter2"`).Send("PUB a 4\r\nx\ny!\r\n")
	for _, connect := range []string{`{"user":"hunter2"}`, `{"pass":hunter2}`} {
		c := testkit.Dial(t, address)
		c.Send("CONNECT " + connect + "\r\n")
		c.Rest()
	}
	if p.Log.Await(t, `subject=a reply="" size=4 body="x\ny!"`); strings.Contains(p.Log.String(), "hunter2") {
		t.Error("the password is in the log")
	}
}
