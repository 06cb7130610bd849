//go:build interop

package interop

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
)

// conversation is a configuration and what several connections do under it. As text:
//
//	== name              starts a conversation
//	| line               a line of nats.conf, for the start or, after any step, for the reload
//	same config          takes the configuration that the previous conversation started with
//	flags ARGUMENTS      adds to the command line
//	a dial [cluster]     opens connection a and reads INFO
//	a login FIELDS       dials and sends CONNECT, which must succeed; see connectLine
//	a refused FIELDS     the same, but it must fail
//	a connect FIELDS     sends CONNECT on the open connection
//	a sub foo bar@q      subscribes to foo, and to bar in queue q; a plain sid is its subject
//	a pub foo bar@r      publishes to foo, and to bar with reply r
//	a hpub foo bar@r     the same with a header
//	a send TEXT          sends TEXT and CRLF; | is CRLF too, and Go's escapes apply
//	a last TEXT          sends TEXT as it is, then PING, and ends its half of the connection
//	a wait [TEXT]        sends any TEXT, then nothing until the server closes the connection
//	reload [refused]     rewrites nats.conf and sends SIGHUP
//	nats-server: ANSWER  with the next line, a deliberate difference in the step above
//	eider: ANSWER
//
// In what a connection sends, REPLY stands for the last reply subject that it was given.
type conversation struct {
	name, config string
	flags        []string
	steps        []step
}

type step struct {
	conn, verb, args string
	// config is the new configuration of a reload.
	config string
	// cuts are the places, in hundredths of its length, at which the text is split into separate writes.
	cuts []int
	// stockAnswer and eiderAnswer are set where the servers differ on purpose.
	stockAnswer, eiderAnswer string
}

func (s step) String() string {
	text := strings.TrimSpace(fmt.Sprintf("%s %s %.160s", s.conn, s.verb, s.args))
	if len(s.cuts) > 0 {
		text += fmt.Sprintf("  (cut at %v%%)", s.cuts)
	}
	return text
}

func parseConversations(t *testing.T, text string) []conversation {
	t.Helper()
	var all []conversation
	for _, part := range strings.Split("\n"+text, "\n== ")[1:] {
		name, body, _ := strings.Cut(part, "\n")
		c := conversation{name: name}
		var nextConfig string
		for line := range strings.Lines(body) {
			line = strings.TrimSpace(line)
			first, rest, _ := strings.Cut(line, " ")
			switch first {
			case "", "#":
			case "|":
				if len(c.steps) == 0 {
					c.config += rest + "\n"
				} else {
					nextConfig += rest + "\n"
				}
			case "same":
				c.config = all[len(all)-1].config
			case "flags":
				c.flags = strings.Fields(rest)
			case "reload":
				c.steps = append(c.steps, step{verb: first, args: rest, config: nextConfig})
			case "nats-server:":
				c.steps[len(c.steps)-1].stockAnswer = rest
			case "eider:":
				c.steps[len(c.steps)-1].eiderAnswer = rest
			default:
				verb, args, _ := strings.Cut(rest, " ")
				c.steps = append(c.steps, step{conn: first, verb: verb, args: args})
			}
		}
		if len(c.steps) == 0 {
			t.Fatalf("conversation %q has no steps", name)
		}
		all = append(all, c)
	}
	return all
}

// wireText returns what a step sends. Its number goes into payloads, to tell messages apart.
func (s step) wireText(t *testing.T, number int) string {
	t.Helper()
	if s.verb == "send" || s.verb == "last" || s.verb == "wait" {
		return unescape(t, s.args)
	}
	const header = "NATS/1.0\r\nKey: value\r\n\r\n"
	var ops []string
	for i, word := range strings.Fields(s.args) {
		subject, queue, queued := strings.Cut(word, "@")
		subjects := strings.Replace(word, "@", " ", 1)
		payload := fmt.Sprintf("%d.%d", number, i)
		switch {
		case s.verb == "sub" && queued:
			ops = append(ops, fmt.Sprintf("SUB %s %s", subjects, queue+queueMark+subject))
		case s.verb == "sub":
			ops = append(ops, fmt.Sprintf("SUB %s %s", subject, subject))
		case s.verb == "pub":
			ops = append(ops, fmt.Sprintf("PUB %s %d", subjects, len(payload)), payload)
		case s.verb == "hpub":
			ops = append(ops, fmt.Sprintf("HPUB %s %d %d", subjects, len(header), len(header+payload)), header+payload)
		default:
			t.Fatalf("%v: no such verb", s)
		}
	}
	return strings.Join(ops, "\r\n")
}

func unescape(t *testing.T, text string) string {
	t.Helper()
	raw, err := strconv.Unquote(`"` + strings.NewReplacer(`"`, `\"`, "|", `\r\n`).Replace(text) + `"`)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return raw
}

func escape(raw string) string {
	quoted := strconv.QuoteToASCII(raw)
	return strings.NewReplacer(`\\`, `\\`, `\"`, `"`, `\r\n`, "|", "|", `\x7c`).Replace(quoted[1 : len(quoted)-1])
}
