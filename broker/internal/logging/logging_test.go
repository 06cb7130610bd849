package logging

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestAFileRotatesAndKeepsTheNewest(t *testing.T) {
	path := testkit.WriteFile(t, "eider.log", "")
	testkit.Check(t, os.WriteFile(path+".mine", nil, 0o600))
	log := New()
	defer log.Close()
	testkit.Check(t, log.Apply(Settings{File: path, SizeLimit: 1, MaxFiles: 3, JSON: true, NoTime: true}))
	for n := range 5 {
		log.Logger().Info("Line", "n", n)
	}
	files, err := filepath.Glob(path + "*")
	testkit.Check(t, err)
	var kept string
	for _, name := range files {
		content, err := os.ReadFile(name)
		testkit.Check(t, err)
		kept += string(content)
	}
	if want := `{"level":"INFO","msg":"Line","n":3}` + "\n" + `{"level":"INFO","msg":"Line","n":4}` + "\n"; len(files) != 4 || kept != want {
		t.Errorf("%v hold %q", files, kept)
	}
}

func TestJSONHasAnAddressAsOneString(t *testing.T) {
	path := testkit.WriteFile(t, "eider.log", "")
	log := New()
	defer log.Close()
	testkit.Check(t, log.Apply(Settings{File: path, JSON: true, NoTime: true}))
	log.Logger().Warn("Up", "address", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 4222}, "error", os.ErrClosed)

	got, err := os.ReadFile(path)
	testkit.Check(t, err)
	if want := `{"level":"WARN","msg":"Up","address":"127.0.0.1:4222","error":"file already closed"}` + "\n"; string(got) != want {
		t.Errorf("got %s", got)
	}
}

func TestRemoteSyslog(t *testing.T) {
	daemon, err := new(net.ListenConfig).ListenPacket(t.Context(), "udp", "127.0.0.1:0")
	testkit.Check(t, err)
	defer daemon.Close()
	log := New()
	defer log.Close()
	testkit.Check(t, log.Apply(Settings{RemoteSyslog: "udp://" + daemon.LocalAddr().String()}))
	log.Logger().Warn("Hello")

	packet := make([]byte, 1024)
	testkit.Check(t, daemon.SetReadDeadline(time.Now().Add(testkit.Patience)))
	if n, _, err := daemon.ReadFrom(packet); !strings.Contains(string(packet[:n]), "level=WARN msg=Hello") {
		t.Errorf("got %q, %v", packet[:n], err)
	}
}
