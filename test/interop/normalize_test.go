//go:build interop

package interop

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// queueMark follows the queue's name in the sid of a member. Which member gets a message is
// left to chance, so such deliveries are listed under the queue and not under a connection.
const queueMark = "~"

// infoDifferences are the fields of INFO in which the servers differ on purpose, with patterns
// for each one's value. TestDeliberateDifferencesInInfo holds both servers to them.
var infoDifferences = map[string]struct{ stock, eider string }{
	"version":    {`2\.15\.3`, `2\.\d+\.\d+`},
	"git_commit": {`\w+|absent`, `absent`},
	"xkey":       {`X\w{55}`, `absent`},
	"api_lvl":    {`\d+`, `absent`},
}

// varying are the fields, of INFO and of Nats-Request-Info, whose values differ from one run to the next.
var varying = []string{"server_id", "client_id", "port", "nonce", "go", "start", "id"}

var (
	serverID     = regexp.MustCompile(`\bN[A-Z2-7]{55}\b`)
	serviceReply = regexp.MustCompile(`_R_\.[\w.-]{6,}`)
	requestInfo  = regexp.MustCompile(`(?m)^Nats-Request-Info: .*}`)
)

// collect takes what the peers have heard, and returns it in a form that can be compared.
func collect(peers map[string]*peer) []string {
	var answer, queued []string
	for _, name := range slices.Sorted(maps.Keys(peers)) {
		p := peers[name]
		// nats-server repeats this error whenever the payload happens to straddle two reads.
		const repeated = "-ERR 'Invalid Publish Subject'"
		p.heard = slices.CompactFunc(p.heard, func(a, b frame) bool { return a.line == repeated && b.line == repeated })
		sortDeliveries(p.heard)
		for _, f := range p.heard {
			m := f.message
			if m != nil {
				if queue, _, member := strings.Cut(m.sid, queueMark); member {
					f.line = strings.Replace(f.line, " "+m.sid+" ", " "+queue+queueMark+" ", 1)
					queued = append(queued, "queue: "+f.String())
					continue
				}
				p.reply = cmp.Or(m.reply, p.reply)
			}
			answer = append(answer, name+": "+f.String())
		}
		p.heard = nil
	}
	slices.Sort(queued)
	return append(answer, queued...)
}

// sortDeliveries orders each run of messages by sid, and keeps the order within a subscription.
func sortDeliveries(frames []frame) {
	for start := 0; start < len(frames); start++ {
		end := start
		for end < len(frames) && frames[end].message != nil {
			end++
		}
		slices.SortStableFunc(frames[start:end], func(a, b frame) int { return cmp.Compare(a.message.sid, b.message.sid) })
		start = end
	}
}

func (f frame) String() string {
	if info, ok := strings.CutPrefix(f.line, "INFO "); ok {
		return "INFO " + normalizeJSON(info, slices.Collect(maps.Keys(infoDifferences))...)
	}
	line := serviceReply.ReplaceAllString(f.line, "_R_.?")
	m := f.message
	if m == nil {
		return escape(line)
	}
	header := requestInfo.ReplaceAllStringFunc(m.header, func(field string) string {
		name, value, _ := strings.Cut(field, " ")
		// There is no rtt until the client has answered a PING.
		return name + " " + normalizeJSON(value, "rtt")
	})
	if header = serviceReply.ReplaceAllString(header, "_R_.?"); header != m.header {
		line = strings.TrimRight(line, "0123456789 ") + " ? ?"
	}
	return escape(line + "\r\n" + header + m.payload)
}

// normalizeJSON lists an object's fields in order, without those dropped.
func normalizeJSON(text string, dropped ...string) string {
	var object map[string]json.RawMessage
	if err := json.Unmarshal([]byte(serverID.ReplaceAllString(text, "N?")), &object); err != nil {
		return text
	}
	var fields []string
	for _, key := range slices.Sorted(maps.Keys(object)) {
		switch {
		case slices.Contains(dropped, key):
		case slices.Contains(varying, key):
			fields = append(fields, key+"=?")
		default:
			fields = append(fields, fmt.Sprintf("%s=%s", key, strings.Trim(string(object[key]), `"`)))
		}
	}
	return "{" + strings.Join(fields, " ") + "}"
}
