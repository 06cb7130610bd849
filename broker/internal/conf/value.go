package conf

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
)

// Value is a part of a configuration, with where it was written.
type Value struct {
	// raw is as the grammar gives it: a string, int64, float64, bool, time, list or map.
	raw  any
	key  string // as written
	path string // the keys from the top down
	file string
	line int
	// variable says that the key was used as $key, and so need not be an option.
	variable bool
}

// token is how the grammar wraps each value.
type token interface {
	Value() any
	Line() int
	SourceFile() string
	IsUsedVariable() bool
}

func (v Value) child(raw any, key, path string) Value {
	c := Value{raw: raw, key: key, path: path, file: v.file, line: v.line}
	if t, ok := raw.(token); ok {
		c.raw, c.file, c.line, c.variable = t.Value(), t.SourceFile(), t.Line(), t.IsUsedVariable()
	}
	return c
}

// Errorf returns an error that starts with the value's place and key. It
// should not quote the value if that could be a secret.
func (v Value) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s %s", v.file, v.line, v.path, fmt.Sprintf(format, args...))
}

// Text returns a string value.
func (v Value) Text() (string, error) {
	if text, ok := v.raw.(string); ok {
		return text, nil
	}
	return "", v.Errorf("must be text; put it in quotes")
}

// Fields returns a block's entries, in the order of the file.
func (v Value) Fields() ([]Value, error) {
	block, ok := v.raw.(map[string]any)
	if !ok {
		return nil, v.Errorf("must be a block: { ... }")
	}
	fields := make([]Value, 0, len(block))
	for key, raw := range block {
		path := key
		if v.path != "" {
			path = v.path + "." + key
		}
		fields = append(fields, v.child(raw, key, path))
	}
	slices.SortFunc(fields, func(a, b Value) int { return cmp.Or(cmp.Compare(a.line, b.line), cmp.Compare(a.key, b.key)) })
	return fields, nil
}

// Items returns a list's items. Anything else is a list of one.
func (v Value) Items() []Value {
	list, ok := v.raw.([]any)
	if !ok {
		return []Value{v}
	}
	items := make([]Value, len(list))
	for i, raw := range list {
		items[i] = v.child(raw, v.key, v.path+"["+strconv.Itoa(i)+"]")
	}
	return items
}
