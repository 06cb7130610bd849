package subject

import (
	"bytes"
	"strings"
)

// maxScanned is the size up to which trying each filter is faster than an Index.
const maxScanned = 12

// Set says whether any of its filters matches a subject. The zero Set is empty.
// Matches may run on many goroutines once the last Add has returned.
type Set struct {
	patterns []pattern
	index    Index[bool]
}

// pattern is a filter cut at its first wildcard, so that most subjects are decided by one comparison.
type pattern struct {
	head string
	tail []string // tokens
}

// Add adds a valid filter.
func (s *Set) Add(filter string) {
	s.index.Ensure(filter)
	p := pattern{head: filter}
	tokens, at := strings.Split(filter, "."), 0
	for i, token := range tokens {
		if token == anyToken || token == anyRest {
			p = pattern{filter[:at], tokens[i:]}
			break
		}
		at += len(token) + 1
	}
	s.patterns = append(s.patterns, p)
}

// Matches reports whether any filter matches subject.
func (s *Set) Matches(subject []byte) bool {
	if len(s.patterns) > maxScanned {
		var room [8]*bool
		return len(s.index.Match(subject, room[:0])) > 0
	}
	for i := range s.patterns {
		p := &s.patterns[i]
		if n := len(p.head); n <= len(subject) && (n == 0 || subject[0] == p.head[0]) &&
			string(subject[:n]) == p.head && p.matchesTail(subject[n:]) {
			return true
		}
	}
	return false
}

func (p *pattern) matchesTail(rest []byte) bool {
	for i, want := range p.tail {
		if want == anyRest {
			return !hasEmptyToken(rest)
		}
		end, isLast := bytes.IndexByte(rest, '.'), i == len(p.tail)-1
		if (end < 0) != isLast {
			return false
		}
		if isLast {
			end = len(rest)
		}
		if end == 0 || (want != anyToken && want != string(rest[:end])) {
			return false
		}
		rest = rest[min(end+1, len(rest)):]
	}
	return len(rest) == 0
}
