package auth

import (
	"strings"
	"time"

	"github.com/eider-mq/eider/internal/hub"
	"github.com/eider-mq/eider/internal/subject"
)

// systemWindow is how long brokers have to answer an account's question about itself.
const systemWindow = 10 * time.Second

// importSystem lets each account ask about itself. As in nats-server, imports
// rename its requests to ones in the system account that bear its name.
func (a *Authority) importSystem() {
	if _, configured := a.Routing[a.System]; !configured {
		a.Routing[a.System] = hub.Routing{}
	}
	for name, routing := range a.Routing {
		// Such a name would be taken for more than one account.
		if name == "PING" || strings.ContainsAny(name, ".*>") {
			continue
		}
		for _, pair := range [][2]string{
			{"$SYS.REQ.USER.INFO", "$SYS.REQ.USER." + name + ".INFO"},
			{"$SYS.REQ.ACCOUNT.PING.CONNZ", "$SYS.REQ.ACCOUNT." + name + ".CONNZ"},
			{"$SYS.REQ.ACCOUNT.PING.STATZ", "$SYS.REQ.ACCOUNT." + name + ".STATZ"},
			{"$SYS.REQ.SERVER.PING.CONNZ", "$SYS.REQ.ACCOUNT." + name + ".CONNZ"},
		} {
			aboutUser := strings.HasSuffix(pair[0], "INFO")
			if rename, err := subject.NewMerging(pair[0], pair[1]); err == nil && (aboutUser || name != a.System) {
				routing.Services = append(routing.Services, hub.ServiceImport{
					From: a.System, Rename: rename, Window: systemWindow, Responses: hub.Streamed, Share: aboutUser,
				})
			}
		}
		a.Routing[name] = routing
	}
}
