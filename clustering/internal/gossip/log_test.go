package gossip

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestOnlyRealFaultsOfGossipAreWarnedOf(t *testing.T) {
	for line, want := range map[string]string{
		"[WARN] memberlist: Was able to connect to b over TCP but UDP probes failed":                                      "Gossip over UDP is failing",
		"[ERR] memberlist: Failed fallback TCP ping: EOF":                                                                 "msg=Gossip ",
		"[WARN] memberlist: Got ping for unexpected node 'a' from=127.0.0.1:1":                                            "",
		"[ERR] memberlist: Failed to send UDP ping: write udp 127.0.0.1:1->127.0.0.1:2: use of closed network connection": "",
	} {
		log := testkit.NewLog(t)
		fmt.Fprintln(&logWriter{log: log.Logger(), warned: map[string]time.Time{}}, line)
		if got := log.String(); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s was logged as %q, want %q", line, got, want)
		}
	}
}
