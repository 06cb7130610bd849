// Package protocol parses and formats NSQ's TCP protocol, version 2. It does no I/O.
package protocol

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
)

const (
	// Magic is what a client sends first.
	Magic = "  V2"
	// maxLine limits a command line, with its newline.
	maxLine = 16 << 10
	// IDLength is the size of a message id.
	IDLength = 16

	maxNameLength   = 64
	ephemeralSuffix = "#ephemeral"
	sizeLength      = 4
)

// errLongLine ends a connection with no frame.
var errLongLine = errors.New("the command line is too long")

// Error is what a client is told.
type Error struct{ Code, Text string }

// Errorf returns an Error with a code such as E_INVALID.
func Errorf(code, format string, args ...any) *Error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string {
	if e.Text == "" {
		return e.Code
	}
	return e.Code + " " + e.Text
}

// Command is a command line. Its slices lie in the input.
type Command struct {
	Verb []byte
	// Args has the first two of Count arguments. No command has a use for more.
	Args  [2][]byte
	Count int
}

// ParseLine reads the command that begins data, and returns the length of its line, or 0 if that is not all there.
func ParseLine(data []byte, c *Command) (int, error) {
	end := bytes.IndexByte(data[:min(len(data), maxLine)], '\n')
	if end < 0 {
		if len(data) >= maxLine {
			return 0, errLongLine
		}
		return 0, nil
	}
	*c = Command{}
	space := []byte{' '}
	verb, rest, more := bytes.Cut(bytes.TrimSuffix(data[:end], []byte{'\r'}), space)
	for c.Verb = verb; more && c.Count < len(c.Args); c.Count++ {
		c.Args[c.Count], rest, more = bytes.Cut(rest, space)
	}
	return end + 1, nil
}

// BodyRule is the limit on one kind of sized body, and the words in which nsqd refuses it.
type BodyRule struct {
	// Verb is the command's. Noun is "body" or "message".
	Verb, Noun string
	Max        int
}

// Parse reads a size and that many bytes. If they are not all there, need exceeds len(data).
func (r BodyRule) Parse(data []byte) (body []byte, need int, err error) {
	if len(data) < sizeLength {
		return nil, sizeLength, nil
	}
	size := int(int32(binary.BigEndian.Uint32(data)))
	code, what := "E_BAD_BODY", "body"
	if r.Noun == "message" {
		code, what = "E_BAD_MESSAGE", "message body"
	}
	switch need = sizeLength + size; {
	case size <= 0:
		return nil, 0, Errorf(code, "%s invalid %s size %d", r.Verb, what, size)
	case size > r.Max:
		return nil, 0, Errorf(code, "%s %s too big %d > %d", r.Verb, r.Noun, size, r.Max)
	case need > len(data):
		return nil, need, nil
	}
	return data[sizeLength:need], need, nil
}

// MaxBatchCount is how many one-byte messages fit in an MPUB.
func MaxBatchCount(maxBody int) int { return (maxBody - sizeLength) / (sizeLength + 1) }

// SplitBatch returns the messages in the body of an MPUB, which must hold them exactly.
func SplitBatch(body []byte, maxMessage, maxBody int) ([][]byte, error) {
	if len(body) < sizeLength {
		return nil, Errorf("E_BAD_BODY", "MPUB failed to read message count")
	}
	count, rest := int(int32(binary.BigEndian.Uint32(body))), body[sizeLength:]
	if count <= 0 || count > MaxBatchCount(maxBody) {
		return nil, Errorf("E_BAD_BODY", "MPUB invalid message count %d", count)
	}
	messages := make([][]byte, 0, min(count, len(rest)/(sizeLength+1)))
	for i := range count {
		if len(rest) < sizeLength {
			return nil, Errorf("E_BAD_MESSAGE", "MPUB failed to read message(%d) body size", i)
		}
		if size := int32(binary.BigEndian.Uint32(rest)); size <= 0 {
			return nil, Errorf("E_BAD_MESSAGE", "MPUB invalid message(%d) body size %d", i, size)
		}
		message, need, err := BodyRule{"MPUB", "message", maxMessage}.Parse(rest)
		if err != nil {
			return nil, err
		}
		if need > len(rest) {
			return nil, Errorf("E_BAD_MESSAGE", "MPUB failed to read message body")
		}
		messages, rest = append(messages, message), rest[need:]
	}
	if len(rest) > 0 {
		return nil, Errorf("E_BAD_BODY", "MPUB body has %d bytes after its last message", len(rest))
	}
	return messages, nil
}

// ParseNumber reads decimal digits. A number that is too large becomes the largest int32, which no limit allows.
func ParseNumber(text []byte) (n int, ok bool) {
	for _, digit := range text {
		if digit < '0' || digit > '9' {
			return 0, false
		}
		n = int(min(int64(n)*10+int64(digit-'0'), math.MaxInt32))
	}
	return n, true
}

// ParseID reads an id as AppendMessage wrote it.
func ParseID(text []byte) (id uint64, ok bool) {
	for _, digit := range text {
		switch {
		case digit >= '0' && digit <= '9':
			id = id<<4 | uint64(digit-'0')
		case digit >= 'a' && digit <= 'f':
			id = id<<4 | uint64(digit-'a'+10)
		default:
			return 0, false
		}
	}
	return id, len(text) == IDLength
}

// ValidName reports whether a topic or a channel may have this name.
func ValidName(name string) bool {
	return len(name) <= maxNameLength && BareName(name) != "" && !strings.ContainsFunc(BareName(name), func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '.' && r != '_' && r != '-'
	})
}

// IsEphemeral reports whether a topic or a channel of this name ends with its last user.
func IsEphemeral(name string) bool { return strings.HasSuffix(name, ephemeralSuffix) }

// BareName returns name without the suffix that makes it ephemeral.
func BareName(name string) string { return strings.TrimSuffix(name, ephemeralSuffix) }

// DeadSuffix ends the name of a dead-letter topic.
const DeadSuffix = ".dead"

// DeadTopic names the topic for the messages of another that have had too many attempts. It is not valid if that has a long name.
func DeadTopic(topic string) string { return topic + DeadSuffix }
