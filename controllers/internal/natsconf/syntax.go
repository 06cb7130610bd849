package natsconf

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// value is something that can stand after a key in nats.conf.
type value interface {
	write(out *strings.Builder, indent string)
}

type (
	text     string
	number   int64
	boolean  bool
	variable string
	list     []value
	// block leaves out its zero values, which so get the broker's defaults.
	block map[string]value
)

// write spells as \xHH whatever the grammar, or the broker's search for variables, could take for more than text.
func (t text) write(out *strings.Builder, _ string) {
	out.WriteByte('"')
	for _, c := range []byte(t) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' || c == '$' {
			fmt.Fprintf(out, `\x%02x`, c)
		} else {
			out.WriteByte(c)
		}
	}
	out.WriteByte('"')
}

func (n number) write(out *strings.Builder, _ string) {
	out.WriteString(strconv.FormatInt(int64(n), 10))
}

func (b boolean) write(out *strings.Builder, _ string) { out.WriteString(strconv.FormatBool(bool(b))) }

func (v variable) write(out *strings.Builder, _ string) { out.WriteString("$" + string(v)) }

func (l list) write(out *strings.Builder, indent string) {
	out.WriteString("[\n")
	for _, item := range l {
		out.WriteString(indent + "  ")
		item.write(out, indent+"  ")
		out.WriteByte('\n')
	}
	out.WriteString(indent + "]")
}

func (b block) write(out *strings.Builder, indent string) {
	out.WriteString("{\n")
	b.writeFields(out, indent+"  ")
	out.WriteString(indent + "}")
}

// writeFields does not escape keys, as the grammar has no way to. The schema restricts those that users choose.
func (b block) writeFields(out *strings.Builder, indent string) {
	for _, key := range slices.Sorted(maps.Keys(b)) {
		if isZero(b[key]) {
			continue
		}
		out.WriteString(indent + `"` + key + `": `)
		b[key].write(out, indent)
		out.WriteByte('\n')
	}
}

func isZero(v value) bool {
	switch v := v.(type) {
	case list:
		return len(v) == 0
	case block:
		return v == nil
	default:
		return v == text("") || v == number(0) || v == boolean(false)
	}
}

func listOf[Item any](items []Item, convert func(Item) value) list {
	converted := make(list, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

func texts[Text ~string](items []Text) list {
	return listOf(items, func(item Text) value { return text(item) })
}
