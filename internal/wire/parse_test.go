package wire

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/eider-mq/eider/internal/testkit"
)

var testLimits = Limits{ControlLine: 64, Payload: 32}

type parser func(data []byte, op *Op) (int, error)

// describe prints the fields that mean something for op's kind.
func describe(op *Op, route bool) string {
	switch {
	case op.Kind == Pub && route:
		return fmt.Sprintf("pub %s %s reply=%s queues=%s header=%d %q", op.Account, op.Subject, op.Reply, strings.Fields(string(op.Queue)), op.HeaderLen, op.Body)
	case op.Kind == Pub:
		return fmt.Sprintf("pub %s reply=%s header=%d %q", op.Subject, op.Reply, op.HeaderLen, op.Body)
	case (op.Kind == Sub || op.Kind == Unsub) && route:
		return fmt.Sprintf("interest=%v %s %s queue=%s weight=%d origin=%s", op.Kind == Sub, op.Account, op.Subject, op.Queue, op.Count, op.Origin)
	case op.Kind == Sub:
		return fmt.Sprintf("sub %s queue=%s sid=%s", op.Subject, op.Queue, op.SID)
	case op.Kind == Unsub:
		return fmt.Sprintf("unsub %s max=%d", op.SID, op.Count)
	}
	names := map[Kind]string{Connect: "connect", Info: "info", Ping: "ping", Pong: "pong", OK: "ok", Err: "err"}
	return strings.TrimSpace(names[op.Kind] + " " + string(op.Text))
}

// parseAll parses stream as it would be if it arrived step bytes at a time, after a first read of first.
func parseAll(parse parser, route bool, stream string, first, step int) (ops []string, err error) {
	var op Op // reused, as a connection does
	for start, end, need := 0, min(first, len(stream)), 1; ; {
		for end-start < need {
			if end == len(stream) {
				return ops, nil
			}
			end = min(end+step, len(stream))
		}
		data := []byte(stream[start:end])
		if need, err = parse(data[:len(data):len(data)], &op); err != nil {
			return ops, err
		}
		if need <= len(data) {
			ops = append(ops, describe(&op, route))
			start, need = start+need, 1
		}
	}
}

type parseCase struct {
	input, want string
	err         error
}

var clientCases = []parseCase{
	{input: "PUB a 2\r\nhi\r\n", want: `pub a reply= header=0 "hi"`},
	{input: "PUB a.b r 0\r\n\r\n", want: `pub a.b reply=r header=0 ""`},
	{input: "pUb \t a  r\t002 \nhi\r\n", want: `pub a reply=r header=0 "hi"`},
	{input: "PUB a 4\r\n\r\n\r\n\r\n", want: `pub a reply= header=0 "\r\n\r\n"`},
	{input: "PUB é\x01 1\r\nx\r\n", want: "pub é\x01 reply= header=0 \"x\""},
	{input: "HPUB a 2 3\r\nhhx\r\n", want: `pub a reply= header=2 "hhx"`},
	{input: "HPUB a r 0 1\r\nx\r\n", want: `pub a reply=r header=0 "x"`},
	{input: "SUB a.* 1\r\n", want: "sub a.* queue= sid=1"},
	{input: "sub a  q  s\n", want: "sub a queue=q sid=s"},
	{input: "UNSUB 1\r\n", want: "unsub 1 max=0"},
	{input: "UNSUB 1 5\r\n", want: "unsub 1 max=5"},
	{input: "UNSUB 1 x\r\n", want: "unsub 1 max=0"},
	{input: "CONNECT {}\r\n", want: "connect {}"},
	{input: "CONNECT{}\r\n", want: "connect {}"},
	{input: "ping\r\n", want: "ping"},
	{input: "PONG\n", want: "pong"},
	{input: "\r\n", err: ErrUnknownOp},
	{input: "PUBLISH", err: ErrUnknownOp},
	{input: "X", err: ErrUnknownOp},
	{input: "RMSG $G a 0\r\n\r\n", err: ErrUnknownOp},
	{input: "PUB a 1\r\nxy\r\n", err: ErrUnknownOp},
	{input: "PUB a\r\n", err: ErrArguments},
	{input: "PUB 1\r\n", err: ErrArguments},
	{input: "PUB a b c 1\r\n", err: ErrArguments},
	{input: "PUB a -1\r\n", err: ErrArguments},
	{input: "PUB a 1234567890\r\n", err: ErrArguments},
	{input: "HPUB a 3 2\r\n", err: ErrArguments},
	{input: "SUB a\r\n", err: ErrArguments},
	{input: "SUB a b c d\r\n", err: ErrArguments},
	{input: "UNSUB \r\n", err: ErrArguments},
	{input: "PUB a 33\r\n", err: ErrMaxPayload},
	{input: "PUB " + strings.Repeat("a", 62) + " 0\r\n\r\n", want: "pub " + strings.Repeat("a", 62) + ` reply= header=0 ""`},
	{input: "PUB " + strings.Repeat("a", 63) + " 0\r\n\r\n", err: ErrControlLine},
	{input: "SUB " + strings.Repeat(" ", 65), err: ErrControlLine},
}

var routeCases = []parseCase{
	{input: "RMSG $G a 2\r\nhi\r\n", want: `pub $G a reply= queues=[] header=0 "hi"`},
	{input: "RMSG $G a r 2\r\nhi\r\n", want: `pub $G a reply=r queues=[] header=0 "hi"`},
	{input: "RMSG $G a | 2\r\nhi\r\n", want: `pub $G a reply=| queues=[] header=0 "hi"`},
	{input: "RMSG $G a | q 2\r\nhi\r\n", want: `pub $G a reply= queues=[q] header=0 "hi"`},
	{input: "RMSG $G a + r q p 2\r\nhi\r\n", want: `pub $G a reply=r queues=[q p] header=0 "hi"`},
	{input: "HMSG $G a r 1 2\r\nhi\r\n", want: `pub $G a reply=r queues=[] header=1 "hi"`},
	{input: "HMSG $G a | q 1 2\r\nhi\r\n", want: `pub $G a reply= queues=[q] header=1 "hi"`},
	{input: "LMSG leaf $G a 0 2\r\nhi\r\n", want: `pub $G a reply= queues=[] header=0 "hi"`},
	{input: "RS+ $G a.>\r\n", want: "interest=true $G a.> queue= weight=0 origin="},
	{input: "RS+ $G a q 3\r\n", want: "interest=true $G a queue=q weight=3 origin="},
	{input: "RS- $G a q\r\n", want: "interest=false $G a queue=q weight=0 origin="},
	{input: "LS+ leaf $G a\r\n", want: "interest=true $G a queue= weight=0 origin=leaf"},
	{input: "A+ X\r\n", want: "ok X"},
	{input: "-ERR 'no'\r\n", want: "err 'no'"},
	{input: "RMSG $G a x y 2\r\n", err: ErrArguments},
	{input: "RMSG $G 2\r\n", err: ErrArguments},
	{input: "RS+ $G\r\n", err: ErrArguments},
	{input: "RS+ $G a q\r\n", err: ErrArguments},
	{input: "PUB a 0\r\n\r\n", err: ErrUnknownOp},
}

func checkCases(t *testing.T, parse parser, route bool, cases []parseCase) {
	t.Helper()
	for _, c := range cases {
		for first := range len(c.input) + 1 {
			ops, err := parseAll(parse, route, c.input, first, len(c.input))
			if got := strings.Join(ops, ";"); got != c.want || !errors.Is(err, c.err) {
				t.Errorf("%q split at %d: got %s, %v; want %s, %v", c.input, first, got, err, c.want, c.err)
			}
		}
	}
}

func TestParseClient(t *testing.T) { checkCases(t, testLimits.ParseClient, false, clientCases) }
func TestParseRoute(t *testing.T)  { checkCases(t, testLimits.ParseRoute, true, routeCases) }

type failer interface {
	Fatalf(format string, args ...any)
}

// checkStream requires the same result wherever the stream is split, with and without the quick path.
func checkStream(t failer, stream string, route bool) {
	parse, general := testLimits.ParseClient, testLimits.parseAnyClient
	if route {
		parse, general = testLimits.ParseRoute, testLimits.parseAnyRoute
	}
	want, wantErr := parseAll(general, route, stream, len(stream), 1)
	check := func(first, step int) {
		got, err := parseAll(parse, route, stream, first, step)
		if !slices.Equal(got, want) || fmt.Sprint(err) != fmt.Sprint(wantErr) {
			t.Fatalf("%q split at %d by %d: got %q, %v; want %q, %v", stream, first, step, got, err, want, wantErr)
		}
	}
	check(0, 1)
	for first := range len(stream) + 1 {
		check(first, len(stream))
	}
}

func anyStream(cases []parseCase) *rapid.Generator[string] {
	return rapid.Custom(func(t *rapid.T) string {
		var stream []byte
		for _, c := range rapid.SliceOfN(rapid.SampledFrom(cases), 1, 8).Draw(t, "ops") {
			if c.err == nil {
				stream = append(stream, c.input...)
			}
		}
		if len(stream) > 0 && rapid.Bool().Draw(t, "damage") {
			at := rapid.IntRange(0, len(stream)-1).Draw(t, "at")
			stream[at] = rapid.SampledFrom([]byte(" \t\r\n019a|+")).Draw(t, "byte")
		}
		return string(stream)
	})
}

func TestAnySplitParsesTheSame(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		checkStream(t, anyStream(clientCases).Draw(t, "client"), false)
		checkStream(t, anyStream(routeCases).Draw(t, "route"), true)
	})
}

func fuzzParser(f *testing.F, cases []parseCase, route bool) {
	for _, c := range cases {
		f.Add(c.input)
	}
	f.Fuzz(func(t *testing.T, stream string) { checkStream(t, stream[:min(len(stream), 256)], route) })
}

func FuzzParseClient(f *testing.F) { fuzzParser(f, clientCases, false) }
func FuzzParseRoute(f *testing.F)  { fuzzParser(f, routeCases, true) }
