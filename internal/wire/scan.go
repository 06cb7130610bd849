package wire

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"
)

// maxDigits keeps every size inside an int32.
const maxDigits = 9

// verb is one row of a protocol's grammar.
type verb struct {
	name string
	kind Kind
	// blank says that a space or tab must follow the name.
	blank bool
	// headers says that the operation declares a header size.
	headers bool
	// leaf says that the first argument is a leaf node's cluster.
	leaf bool
	// requeued says that the first argument counts hops.
	requeued bool
}

// commonVerbs are the same for clients and routes.
var commonVerbs = []verb{
	{name: "PING", kind: Ping},
	{name: "PONG", kind: Pong},
	{name: "CONNECT", kind: Connect},
	{name: "INFO", kind: Info},
	{name: "+OK", kind: OK},
	{name: "-ERR", kind: Err, blank: true},
}

// controlLine splits the first line of data into its verb and arguments, and
// returns its size. The verb is nil if the line has not ended yet.
func controlLine(data []byte, verbs []verb, limit int) (v *verb, args []byte, size int, err error) {
	v, err = findVerb(data, verbs)
	if v == nil {
		return nil, nil, len(data) + 1, err
	}
	args = data[len(v.name):]
	end := bytes.IndexByte(args, '\n')
	if end >= 0 {
		args = args[:end]
	}
	args = bytes.TrimSuffix(args, []byte{'\r'})
	// Blanks after the first count, or a line of them could grow without end.
	if len(args) > 0 && isBlank(args[0]) {
		args = args[1:]
	}
	switch {
	case len(args) > limit:
		return nil, nil, 0, ErrControlLine
	case end < 0:
		return nil, nil, len(data) + 1, nil
	}
	return v, args, len(v.name) + end + 1, nil
}

// findVerb returns the verb that data starts with, or nil if it is too short to
// tell. It fails at the first byte that no verb could have.
func findVerb(data []byte, verbs []verb) (*verb, error) {
	for i := range verbs {
		v := &verbs[i]
		switch {
		case !startsLike(data, v.name):
		case len(data) <= len(v.name):
			return nil, nil
		case !v.blank || data[len(v.name)] == ' ' || data[len(v.name)] == '\t':
			return v, nil
		}
	}
	return nil, ErrUnknownOp
}

// startsLike reports whether data and the upper-case name agree as far as both go.
func startsLike(data []byte, name string) bool {
	for i := range min(len(data), len(name)) {
		c := data[i]
		if 'a' <= c && c <= 'z' {
			c -= 'a' - 'A'
		}
		if c != name[i] {
			return false
		}
	}
	return true
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\r' }

// NextField returns the first blank-separated field of text, and what follows
// it. The field is empty if there is none.
func NextField(text []byte) (field, rest []byte) {
	start := 0
	for start < len(text) && isBlank(text[start]) {
		start++
	}
	end := start
	for end < len(text) && !isBlank(text[end]) {
		end++
	}
	return text[start:end], text[end:]
}

// lastField is NextField from the other end.
func lastField(text []byte) (field, rest []byte) {
	end := len(text)
	for end > 0 && isBlank(text[end-1]) {
		end--
	}
	start := end
	for start > 0 && !isBlank(text[start-1]) {
		start--
	}
	return text[start:end], text[:start]
}

func isEmpty(text []byte) bool {
	field, _ := NextField(text)
	return len(field) == 0
}

// parseCount returns the value of one to nine digits, or -1.
func parseCount(digits []byte) int {
	if len(digits) == 0 || len(digits) > maxDigits {
		return -1
	}
	n := 0
	for _, c := range digits {
		if c-'0' > 9 {
			return -1
		}
		n = n*10 + int(c-'0')
	}
	return n
}

// wordEnd returns the index of the first space or control byte at or after
// start, or len(data). It tests eight bytes at a time.
func wordEnd(data []byte, start int) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	i := start
	for ; i+8 <= len(data); i += 8 {
		word := binary.LittleEndian.Uint64(data[i:])
		if low := (word - ones*'!') &^ word & highs; low != 0 {
			return i + bits.TrailingZeros64(low)/8
		}
	}
	for i < len(data) && data[i] > ' ' {
		i++
	}
	return i
}

func badArguments(v *verb) error {
	return fmt.Errorf("%w for %s", ErrArguments, v.name)
}
