package subject

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Transform renames the subjects that match a filter.
type Transform struct {
	from, to string
	steps    []step
}

// step makes one part of the new subject.
type step struct {
	write  function // nil for literal text
	text   string
	tokens []int // the places in the old subject of the wildcards that it uses
	number int
	rest   bool // it takes everything from tokens[0] on
	lossy  bool // it cannot be undone
}

// NewTransform returns the transform from a filter to a template, whose tokens
// are text, $1 for the first "*", a function such as {{partition(3,1)}}, or a final ">".
func NewTransform(from, to string) (*Transform, error) {
	if err := Check(from); err != nil {
		return nil, err
	}
	if !ValidFilter(to) {
		return nil, fmt.Errorf("%q is not a valid subject", to)
	}
	source := strings.Split(from, ".")
	var stars []int
	for i, token := range source {
		if token == anyToken {
			stars = append(stars, i)
		}
	}
	if endsOpen(from) != endsOpen(to) {
		return nil, fmt.Errorf("%q and %q must both end in >, or neither", from, to)
	}

	t := &Transform{from: from, to: to}
	for token := range strings.SplitSeq(to, ".") {
		next, err := step{tokens: []int{len(source) - 1}, rest: true}, error(nil)
		if token != anyRest {
			next, err = parseStep(token, stars)
		}
		if err != nil {
			return nil, fmt.Errorf("in %q: %w", to, err)
		}
		t.steps = append(t.steps, next)
	}
	return t, nil
}

func endsOpen(filter string) bool { return filter == anyRest || strings.HasSuffix(filter, "."+anyRest) }

func parseStep(token string, stars []int) (step, error) {
	if digits, ok := strings.CutPrefix(token, "$"); ok {
		if _, err := strconv.Atoi(digits); err == nil {
			return parseCall("wildcard("+digits+")", stars)
		}
	}
	switch {
	case strings.HasPrefix(token, "{{") && strings.HasSuffix(token, "}}"):
		return parseCall(token[2:len(token)-2], stars)
	case token == anyToken:
		return step{}, errors.New("write $1 or {{wildcard(1)}} in place of *")
	case strings.ContainsAny(token, blanks):
		return step{}, errors.New("a subject cannot contain spaces")
	}
	return step{text: token}, nil
}

// NewRenaming returns a transform that can be undone: to uses each wildcard of
// from once, as "*" in the same order or as $1, and has no other functions.
func NewRenaming(from, to string) (*Transform, error) {
	tokens, stars := strings.Split(to, "."), 0
	for i, token := range tokens {
		if token == anyToken {
			stars++
			tokens[i] = "$" + strconv.Itoa(stars)
		}
	}
	t, err := NewTransform(from, strings.Join(tokens, "."))
	if err != nil {
		return nil, err
	}
	var used []int
	for _, s := range t.steps {
		if s.lossy {
			return nil, fmt.Errorf("%q can use no function but wildcard", to)
		}
		used = append(used, s.tokens...)
	}
	slices.Sort(used)
	if !slices.Equal(used, wildcardPlaces(from)) {
		return nil, fmt.Errorf("%q must use each wildcard of %q once", to, from)
	}
	return t, nil
}

// NewMerging returns the transform that gives everything that matches from the one name to.
func NewMerging(from, to string) (*Transform, error) {
	if err := errors.Join(Check(from), Check(to)); err != nil {
		return nil, err
	}
	return &Transform{from: from, to: to, steps: []step{{text: to}}}, nil
}

func wildcardPlaces(filter string) (places []int) {
	for i, token := range strings.Split(filter, ".") {
		if token == anyToken || token == anyRest {
			places = append(places, i)
		}
	}
	return places
}

// Inverse returns the transform that undoes one from NewRenaming.
func (t *Transform) Inverse() *Transform {
	inverse := &Transform{from: string(t.Append(nil, []byte(t.from)))}
	for token := range strings.SplitSeq(t.from, ".") {
		inverse.steps = append(inverse.steps, step{text: token})
	}
	for place, s := range t.steps {
		if len(s.tokens) > 0 {
			back := s
			back.tokens = []int{place}
			inverse.steps[s.tokens[0]] = back
		}
	}
	inverse.to = "inverse of " + t.String()
	return inverse
}

// Filter returns the filter of the subjects that t renames.
func (t *Transform) Filter() string { return t.from }

// String is the same for two transforms only if they do the same.
func (t *Transform) String() string { return t.from + " -> " + t.to }

// Append appends the new name of a subject that matches the filter.
func (t *Transform) Append(dst, subject []byte) []byte {
	for i := range t.steps {
		if i > 0 {
			dst = append(dst, '.')
		}
		switch s := &t.steps[i]; {
		case s.rest:
			dst = append(dst, fromToken(subject, s.tokens[0])...)
		case s.write != nil:
			dst = s.write(dst, subject, s)
		default:
			dst = append(dst, s.text...)
		}
	}
	return dst
}

// fromToken returns subject without its first n tokens.
func fromToken(subject []byte, n int) []byte {
	for range n {
		subject = subject[bytes.IndexByte(subject, '.')+1:]
	}
	return subject
}

func tokenAt(subject []byte, n int) []byte {
	token, _, _ := bytes.Cut(fromToken(subject, n), []byte("."))
	return token
}
