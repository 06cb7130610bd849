package wire

import "slices"

var clientVerbs = slices.Concat([]verb{
	{name: "PUB", kind: Pub, blank: true},
	{name: "SUB", kind: Sub, blank: true},
	{name: "UNSUB", kind: Unsub, blank: true},
	{name: "HPUB", kind: Pub, blank: true, headers: true},
}, commonVerbs)

// ParseClient parses the first operation that a client sent in data into op,
// and returns its size. A size above len(data) means that the operation is
// incomplete: call again with at least that many bytes, from the same start.
func (l *Limits) ParseClient(data []byte, op *Op) (int, error) {
	if len(data) > len("HPUB ") {
		size := 0
		if string(data[:4]) == "PUB " {
			size = l.parseTidy(data, 4, 4, false, op)
		} else if string(data[:5]) == "HPUB " {
			size = l.parseTidy(data, 5, 5, true, op)
		}
		if size > 0 {
			return size, nil
		}
	}
	return l.parseAnyClient(data, op)
}

func (l *Limits) parseAnyClient(data []byte, op *Op) (int, error) {
	v, args, size, err := controlLine(data, clientVerbs, l.ControlLine)
	if v == nil {
		return size, err
	}
	op.Kind = v.kind
	valid := true
	switch v.kind {
	case Pub:
		bodySize, rest := cutSizes(args, v, op)
		op.Subject, rest = NextField(rest)
		op.Reply, rest = NextField(rest)
		if bodySize < 0 || len(op.Subject) == 0 || !isEmpty(rest) {
			return 0, badArguments(v)
		}
		return l.parseBody(data, size, bodySize, op)
	case Sub:
		op.Subject, args = NextField(args)
		op.SID, args = lastField(args)
		op.Queue, args = NextField(args)
		valid = len(op.SID) > 0 && isEmpty(args)
	case Unsub:
		var limit []byte
		op.SID, args = NextField(args)
		limit, args = NextField(args)
		op.Count = max(parseCount(limit), 0)
		valid = len(op.SID) > 0 && isEmpty(args)
	default:
		op.Text = args
	}
	if !valid {
		return 0, badArguments(v)
	}
	return size, nil
}
