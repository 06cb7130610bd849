package wire

import "slices"

var routeVerbs = slices.Concat([]verb{
	{name: "RMSG", kind: Pub, blank: true},
	{name: "HMSG", kind: Pub, blank: true, headers: true},
	{name: "RS+", kind: Sub, blank: true},
	{name: "RS-", kind: Unsub, blank: true},
	{name: "LMSG", kind: Pub, blank: true, headers: true, leaf: true},
	{name: "LS+", kind: Sub, blank: true, leaf: true},
	{name: "LS-", kind: Unsub, blank: true, leaf: true},
	// These two are Eider's own.
	{name: "QMSG", kind: Pub, blank: true, headers: true, requeued: true},
	{name: "XMSG", kind: Extension, blank: true},
	// Account interest means nothing on a route, but old servers send it.
	{name: "A+", kind: OK, blank: true},
	{name: "A-", kind: OK, blank: true},
}, commonVerbs)

// ParseRoute is ParseClient for what a peer broker sends.
func (l *Limits) ParseRoute(data []byte, op *Op) (int, error) {
	const verbLen = len("RMSG ")
	if len(data) > verbLen && string(data[1:verbLen]) == "MSG " && (data[0] == 'R' || data[0] == 'H') {
		if end := wordEnd(data, verbLen); end > verbLen && end < len(data) && data[end] == ' ' {
			if size := l.parseTidy(data, verbLen, end+1, data[0] == 'H', op); size > 0 {
				op.Account, op.Queue, op.Count = data[verbLen:end], nil, 0
				return size, nil
			}
		}
	}
	return l.parseAnyRoute(data, op)
}

func (l *Limits) parseAnyRoute(data []byte, op *Op) (int, error) {
	v, args, size, err := controlLine(data, routeVerbs, l.ControlLine)
	if v == nil {
		return size, err
	}
	op.Kind = v.kind
	if v.kind == Extension {
		bodySize, rest := cutSizes(args, v, op)
		if op.Text, rest = NextField(rest); bodySize < 0 || !isEmpty(rest) {
			return 0, badArguments(v)
		}
		return l.parseBody(data, size, bodySize, op)
	}
	if v.kind != Pub && v.kind != Sub && v.kind != Unsub {
		op.Text = args
		return size, nil
	}

	op.Origin, op.Count = nil, 0
	switch {
	case v.leaf:
		op.Origin, args = NextField(args)
	case v.requeued:
		var hops []byte
		hops, args = NextField(args)
		if op.Count = parseCount(hops); op.Count < 1 {
			return 0, badArguments(v)
		}
	}
	op.Account, args = NextField(args)
	op.Subject, args = NextField(args)
	if v.kind == Pub {
		bodySize, rest := cutSizes(args, v, op)
		if bodySize < 0 || !parseTargets(rest, op) {
			return 0, badArguments(v)
		}
		return l.parseBody(data, size, bodySize, op)
	}

	op.Queue, args = NextField(args)
	if v.kind == Sub && len(op.Queue) > 0 {
		var weight []byte
		weight, args = NextField(args)
		op.Count = parseCount(weight)
	}
	if len(op.Subject) == 0 || op.Count < 0 || !isEmpty(args) {
		return 0, badArguments(v)
	}
	return size, nil
}

// parseTargets parses what stands between a routed message's subject and its
// sizes: nothing, "reply", "+ reply queue..." or "| queue...".
func parseTargets(args []byte, op *Op) bool {
	first, rest := NextField(args)
	switch {
	case isEmpty(rest):
		op.Reply, op.Queue = first, nil
	case string(first) == "+":
		op.Reply, op.Queue = NextField(rest)
	case string(first) == "|":
		op.Reply, op.Queue = nil, rest
	default:
		return false
	}
	return true
}
