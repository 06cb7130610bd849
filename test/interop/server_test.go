//go:build interop

package interop

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/eider-mq/eider/internal/testkit"
)

// A reload has no mark on the wire, so its end is read from the log.
var (
	reloadDone    = regexp.MustCompile(`(?i)reloaded (server |the )?configuration|configuration reloaded`)
	reloadRefused = regexp.MustCompile(`(?i)(failed to|cannot|could not) reload|reload failed`)
)

// server is a broker process on loopback.
type server struct {
	*testkit.Process
	configFile string
	// urls holds the listeners by kind: nats, cluster, websocket.
	urls map[string][]string
}

// startServer runs program on a free port, and waits until it listens. Flags override the usual ones.
func startServer(t *testing.T, program, config string, flags ...string) *server {
	t.Helper()
	s := &server{configFile: testkit.WriteFile(t, "nats.conf", config)}
	dir := filepath.Dir(s.configFile)
	s.Process = testkit.Start(t, program,
		append([]string{"-c", s.configFile, "-a", "127.0.0.1", "-p", "-1", "--ports_file_dir", dir}, flags...)...)
	portsFile := filepath.Join(dir, fmt.Sprintf("%s_%d.ports", filepath.Base(program), s.Cmd.Process.Pid))
	testkit.Eventually(t, program+" to listen", func() bool {
		if s.Cmd.Process.Signal(syscall.Signal(0)) != nil {
			t.Fatalf("%s did not start with:\n%s", program, config)
		}
		text, err := os.ReadFile(portsFile)
		return err == nil && json.Unmarshal(text, &s.urls) == nil
	})
	return s
}

// address returns the host:port of a listener.
func (s *server) address(t *testing.T, kind string) string {
	t.Helper()
	if len(s.urls[kind]) == 0 {
		t.Fatalf("the ports file has no %s listener: %v", kind, s.urls)
	}
	_, address, _ := strings.Cut(s.urls[kind][0], "://")
	return address
}

// reload replaces the configuration, and reports whether the server took it. It works once for a server:
// eider also notices the change by itself, so a second reload could not be told from an echo of the first.
func (s *server) reload(t *testing.T, config string) bool {
	t.Helper()
	testkit.Check(t, os.WriteFile(s.configFile+".new", []byte(config), 0o600))
	testkit.Check(t, os.Rename(s.configFile+".new", s.configFile))
	testkit.Check(t, s.Cmd.Process.Signal(syscall.SIGHUP))
	testkit.Eventually(t, "the outcome of the reload in the log", func() bool {
		log := s.Log.String()
		return reloadDone.MatchString(log) || reloadRefused.MatchString(log)
	})
	return !reloadRefused.MatchString(s.Log.String())
}
