package subject

import (
	"bytes"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
)

// function appends the tokens that a step makes of subject.
type function func(dst, subject []byte, s *step) []byte

// functions are those of nats-server's subject mappings. Each letter of a
// signature is an argument: w a wildcard's number, n a number, t text. W is any number of w.
var functions = map[string]struct {
	signature string
	write     function
}{
	"wildcard":       {"w", onToken(func(dst, token []byte, _ int) []byte { return append(dst, token...) })},
	"partition":      {"nW", partition},
	"random":         {"n", random},
	"split":          {"wt", split},
	"splitfromleft":  {"wn", onToken(splitAt)},
	"splitfromright": {"wn", onToken(func(dst, token []byte, n int) []byte { return splitAt(dst, token, len(token)-n) })},
	"slicefromleft":  {"wn", onToken(func(dst, token []byte, n int) []byte { return slice(dst, token, n, n) })},
	"slicefromright": {"wn", onToken(func(dst, token []byte, n int) []byte { return slice(dst, token, (len(token)-1)%max(n, 1)+1, n) })},
	"left":           {"wn", onToken(func(dst, token []byte, n int) []byte { return append(dst, token[:within(token, n)]...) })},
	"right":          {"wn", onToken(func(dst, token []byte, n int) []byte { return append(dst, token[len(token)-within(token, n):]...) })},
}

var callPattern = regexp.MustCompile(`^\s*(\w+)\s*\((.*)\)\s*$`)

func parseCall(call string, stars []int) (step, error) {
	parts := callPattern.FindStringSubmatch(call)
	if parts == nil {
		return step{}, fmt.Errorf("{{%s}} is not a function call", call)
	}
	name, args := strings.ToLower(parts[1]), strings.Split(parts[2], ",")
	f, known := functions[name]
	if !known {
		return step{}, fmt.Errorf("there is no function %s", parts[1])
	}
	signature := f.signature
	if fixed, variadic := strings.CutSuffix(signature, "W"); variadic {
		signature = fixed + strings.Repeat("w", len(args)-1)
	}
	if len(args) != len(signature) {
		return step{}, fmt.Errorf("%s takes %d arguments", parts[1], len(signature))
	}

	s := step{write: f.write, lossy: name != "wildcard"}
	for i, arg := range args {
		arg = strings.TrimSpace(arg)
		n, err := strconv.ParseInt(arg, 10, 32)
		switch kind := signature[i]; {
		case kind == 't' && arg != "" && !strings.ContainsAny(arg, blanks):
			s.text = arg
		case kind == 'n' && err == nil && n >= 0:
			s.number = int(n)
		case kind == 'w' && err == nil && n >= 1 && int(n) <= len(stars):
			s.tokens = append(s.tokens, stars[n-1])
		case kind == 'w':
			return step{}, fmt.Errorf("there is no wildcard number %s", arg)
		default:
			return step{}, fmt.Errorf("%s cannot take %q", parts[1], arg)
		}
	}
	return s, nil
}

func onToken(write func(dst, token []byte, n int) []byte) function {
	return func(dst, subject []byte, s *step) []byte { return write(dst, tokenAt(subject, s.tokens[0]), s.number) }
}

// partition must hash as nats-server does, or a mixed cluster would split one key.
func partition(dst, subject []byte, s *step) []byte {
	hash := fnv.New32a()
	if len(s.tokens) == 0 {
		_, _ = hash.Write(subject)
	}
	for _, place := range s.tokens {
		_, _ = hash.Write(tokenAt(subject, place))
	}
	return strconv.AppendUint(dst, uint64(hash.Sum32()%uint32(max(s.number, 1))), 10)
}

func random(dst, _ []byte, s *step) []byte {
	return strconv.AppendInt(dst, int64(rand.N(max(s.number, 1))), 10)
}

func split(dst, subject []byte, s *step) []byte {
	start := len(dst)
	for piece := range bytes.SplitSeq(tokenAt(subject, s.tokens[0]), []byte(s.text)) {
		if len(piece) > 0 && len(dst) > start {
			dst = append(dst, '.')
		}
		dst = append(dst, piece...)
	}
	return dst
}

func splitAt(dst, token []byte, at int) []byte { return slice(dst, token, at, len(token)) }

// slice cuts token into a piece of size first, then pieces of size each.
func slice(dst, token []byte, first, each int) []byte {
	for n := first; n > 0 && each > 0 && n < len(token); n = each {
		dst, token = append(append(dst, token[:n]...), '.'), token[n:]
	}
	return append(dst, token...)
}

// within returns n if that is a part of token, and otherwise the whole length.
func within(token []byte, n int) int {
	if n > 0 && n < len(token) {
		return n
	}
	return len(token)
}
