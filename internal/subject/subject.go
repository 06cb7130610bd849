// Package subject validates NATS subjects and finds the filters that match them.
//
// A subject is tokens joined by dots. In a filter, the token "*" stands for any
// one token and a final ">" for one or more.
package subject

import (
	"bytes"
	"fmt"
	"strings"
)

const (
	anyToken = "*"
	anyRest  = ">"
	blanks   = " \t\r\n"
)

// ValidFilter reports whether filter has no empty token, and ">" only at its end.
func ValidFilter(filter string) bool {
	for {
		token, rest, more := strings.Cut(filter, ".")
		if token == "" || (more && token == anyRest) {
			return false
		}
		if !more {
			return true
		}
		filter = rest
	}
}

// Check returns an error unless filter is valid and could be sent in a protocol line.
func Check(filter string) error {
	if !ValidFilter(filter) || strings.ContainsAny(filter, blanks) {
		return fmt.Errorf("%q is not a valid subject", filter)
	}
	return nil
}

// HasWildcard reports whether any token of filter is a wildcard.
func HasWildcard(filter string) bool {
	for token := range strings.SplitSeq(filter, ".") {
		if token == anyToken || token == anyRest {
			return true
		}
	}
	return false
}

// ValidLiteral reports whether subject has no empty token and no wildcard.
func ValidLiteral(subject []byte) bool {
	for token := range bytes.SplitSeq(subject, []byte(".")) {
		if len(token) == 0 || string(token) == anyToken || string(token) == anyRest {
			return false
		}
	}
	return true
}

func hasEmptyToken(subject []byte) bool {
	return len(subject) == 0 || subject[0] == '.' || subject[len(subject)-1] == '.' ||
		bytes.Contains(subject, []byte(".."))
}
