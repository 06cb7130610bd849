//go:build interop

package interop

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	firstSeed     = flag.Uint64("seed", 1, "seed of the first random conversation")
	conversations = flag.Uint64("conversations", 30, "number of random conversations of each kind")
)

const stepsPerConversation = 80

// No two imports lead to the same place: a queue member would then see either of two subjects, by chance.
const securedConfig = `
accounts {
  A {
    users: [
      {user: A-free, password: pw}
      {user: A-narrow, password: pw, permissions: {
        publish: {allow: ["a.>", "b.*", c, "inbox.*"], deny: "a.b.*"}
        subscribe: {deny: [a.a, "b.*.c", "c.* A-workers"]}
      }}
      {user: A-responder, password: pw, permissions: {subscribe: ["b.>", "c.*", "inbox.*"], allow_responses: {max: -1}}}
    ]
    mappings { "c.*.*": "a.$2.$1", b: c }
    exports: [{stream: "a.>"}, {service: "b.*"}, {service: c.a, response_type: stream}]
  }
  B {
    users: [
      {user: B-free, password: pw}
      {user: B-narrow, password: pw, permissions: {
        publish: {deny: [c.c, "a.*"]}
        subscribe: {allow: ["b.>", "*.a", "inbox.*", "c.* B-workers"], deny: "b.a.b"}
      }}
    ]
    mappings { "a.*.c": "c.{{wildcard(1)}}" }
    imports: [
      {stream: {account: A, subject: "a.*"}, prefix: b}
      {stream: {account: A, subject: "a.*.*"}, to: "c.$2.$1"}
      {service: {account: A, subject: "b.*"}, to: "c.*"}
      {service: {account: A, subject: c.a}, to: a}
    ]
  }
}`

func TestRandomConversations(t *testing.T) {
	t.Parallel()
	for _, kind := range []struct {
		name, config string
		users        []string
	}{
		{"open", "max_payload: 64\nmax_subscriptions: 12", []string{""}},
		{"secured", securedConfig, []string{"A-free", "A-narrow", "A-responder", "B-free", "B-narrow"}},
	} {
		for seed := *firstSeed; seed < *firstSeed+*conversations; seed++ {
			t.Run(fmt.Sprintf("%s-%d", kind.name, seed), func(t *testing.T) {
				t.Parallel()
				g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), users: kind.users, speakers: map[string]*speaker{}}
				c := conversation{name: t.Name(), config: kind.config}
				for range stepsPerConversation {
					c.steps = append(c.steps, g.step())
				}
				compare(t, c)
			})
		}
	}
}

// generator makes up steps. It avoids those whose outcome nats-server leaves to chance,
// and the deliberate differences that docs/compatibility.md lists.
type generator struct {
	*rand.Rand
	users    []string
	speakers map[string]*speaker
	// serial tells payloads apart.
	serial int
}

// speaker is what the generator knows of an open connection.
type speaker struct {
	user                            string
	headers, noResponders, pedantic bool
}

func (s *speaker) hasAllowList() bool { return s.user == "A-responder" || s.user == "B-narrow" }

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }
func (g *generator) oneIn(n int) bool              { return g.IntN(n) == 0 }

func (g *generator) step() step {
	conn := g.pick("a", "b", "c", "d")
	s := g.speakers[conn]
	switch {
	case s == nil:
		s = &speaker{user: g.pick(g.users...), headers: !g.oneIn(4), pedantic: g.oneIn(3)}
		s.noResponders = s.headers && g.oneIn(2)
		g.speakers[conn] = s
		return step{conn: conn, verb: "login", args: fmt.Sprintf("%s verbose=%t pedantic=%t echo=%t protocol=%d headers=%t no_responders=%t",
			s.user, g.oneIn(3), s.pedantic, !g.oneIn(4), g.IntN(2), s.headers, s.noResponders)}
	case g.oneIn(12):
		delete(g.speakers, conn)
		return step{conn: conn, verb: "last", args: escape(g.mutate(g.mutableOp(s) + "\r\n"))}
	}

	var ops []string
	for range 1 + g.IntN(3) {
		ops = append(ops, g.op(s))
	}
	next := step{conn: conn, verb: "send", args: escape(strings.Join(ops, "\r\n"))}
	if g.oneIn(5) {
		next.cuts = []int{g.IntN(100), g.IntN(100)}
		slices.Sort(next.cuts)
	}
	return next
}

func (g *generator) op(s *speaker) string {
	switch n := g.IntN(20); {
	case n < 5:
		return g.line("SUB", g.filter(s), g.sid())
	case n < 6:
		return g.line("SUB", "inbox.*", "inbox")
	case n < 8 && s.headers && !strings.HasSuffix(s.user, "responder"):
		// Members are alike in all that shows in a delivery or lasts beyond it, so any of them will do.
		queue := g.queue(s)
		return g.line("SUB", g.filter(s), queue, queue+queueMark+g.pick("1", "2"))
	case n < 9:
		return g.line("UNSUB", g.pick(g.sid(), g.queue(s)+queueMark+"1"))
	case n < 10 && !strings.HasPrefix(s.user, "B"): // nats-server counts each import apart
		return g.line("UNSUB", g.sid(), g.pick("0", "1", "2", "5"))
	case n < 11:
		return g.line(g.pick("PING", "PONG"))
	case n < 13:
		return g.publish(s, "REPLY", "")
	default:
		return g.publish(s, g.subject(), g.pick("", "", "inbox.1", "inbox.2"))
	}
}

// mutableOp leaves out queues, whose members the comparison knows only by a sid that is intact.
func (g *generator) mutableOp(s *speaker) string {
	kinds := 8
	if s.pedantic {
		kinds = 3 // nats-server complains of a subject before it has seen whether the payload is whole
	}
	switch g.IntN(kinds) {
	case 0:
		return g.line("SUB", g.filter(s), g.sid())
	case 1:
		return g.line("UNSUB", g.sid(), "2")
	case 2:
		return g.line(g.pick("PING", "PONG"))
	default:
		return g.publish(s, g.subject(), g.pick("", "inbox.1"))
	}
}

func (g *generator) sid() string { return fmt.Sprint(g.IntN(12)) }

// queue names a queue that no other account uses.
func (g *generator) queue(s *speaker) string {
	account, _, _ := strings.Cut(s.user, "-")
	return account + g.pick("-workers", "-helpers")
}

func (g *generator) publish(s *speaker, subject, reply string) string {
	g.serial++
	payload := fmt.Sprint(g.serial, g.pick("", "", "", " x", "\r\n", "\x00\xff"))
	if g.oneIn(10) {
		payload = ""
	}
	if !s.headers || !g.oneIn(3) {
		return g.line("PUB", subject, reply, fmt.Sprint(len(payload))) + "\r\n" + payload
	}
	header := "NATS/1.0\r\n" + g.pick("", "A: b\r\n", "A: b\r\nA: c\r\n") + "\r\n"
	return g.line("HPUB", subject, reply, fmt.Sprint(len(header)), fmt.Sprint(len(header+payload))) + "\r\n" + header + payload
}

func (g *generator) tokens() []string {
	tokens := make([]string, 1+g.IntN(3))
	for i := range tokens {
		tokens[i] = g.pick("a", "b", "c")
	}
	if len(tokens) > 1 && g.oneIn(15) {
		tokens[1+g.IntN(len(tokens)-1)] = g.pick("", "*", ">", "a*", "A")
	}
	return tokens
}

func (g *generator) subject() string { return strings.Join(g.tokens(), ".") }

func (g *generator) filter(s *speaker) string {
	tokens := g.tokens()
	for i := range tokens {
		// If two subscriptions matched an inbox, a no-responders message could go to either.
		if (i > 0 || !s.noResponders) && g.oneIn(2) {
			if tokens[i] = "*"; i == len(tokens)-1 && g.oneIn(2) && !s.hasAllowList() {
				tokens[i] = ">"
			}
		}
	}
	return strings.Join(tokens, ".")
}

// line writes a control line, at times with odd case and blanks.
func (g *generator) line(verb string, args ...string) string {
	args = slices.DeleteFunc(args, func(arg string) bool { return arg == "" })
	if !g.oneIn(4) {
		return strings.Join(append([]string{verb}, args...), " ")
	}
	lower := g.IntN(len(verb))
	line := verb[:lower] + strings.ToLower(verb[lower:])
	for _, arg := range args {
		line += g.pick(" ", "\t", "  ", " \t ") + arg
	}
	return line + g.pick("", " ", "\t")
}

// quirks are a CR inside a line, a line end in place of the first argument, and a size with a leading zero.
var quirks = regexp.MustCompile(`^[^\n]*\r[^\n]|^\S+[ \t]+\r?\n|[ \t]0\d`)

// mutate replaces, inserts or deletes a byte or two.
func (g *generator) mutate(text string) string {
	for {
		if mutated := g.mutateAnyhow(text); !quirks.MatchString(mutated) {
			return mutated
		}
	}
}

func (g *generator) mutateAnyhow(text string) string {
	const alphabet = " \t\r\n.*>-+0129aPx\x00\xff"
	for range 1 + g.IntN(2) {
		at, b := g.IntN(len(text)), g.IntN(len(alphabet))
		switch g.IntN(3) {
		case 0:
			text = text[:at] + alphabet[b:b+1] + text[at+1:]
		case 1:
			text = text[:at] + alphabet[b:b+1] + text[at:]
		default:
			text = text[:at] + text[at+1:]
		}
	}
	return text
}
