package wire

// parseTidy parses a message whose subject starts at data[start], if it is
// complete, within the limits, and spelled as every client library spells it:
// single spaces, CRLF, no leading zeros. Otherwise it returns 0, and the general
// parser decides. verbLen is where the control line's arguments begin.
func (l *Limits) parseTidy(data []byte, verbLen, start int, withHeaders bool, op *Op) int {
	subjectEnd := wordEnd(data, start)
	if subjectEnd == start || subjectEnd >= len(data) || data[subjectEnd] != ' ' {
		return 0
	}

	// One to three words follow: [reply] [header size] size.
	from := subjectEnd + 1
	to := wordEnd(data, from)
	var earlier [2][]byte
	words := 0
	for ; to < len(data) && data[to] == ' '; words++ {
		if to == from || words == len(earlier) {
			return 0
		}
		earlier[words] = data[from:to]
		from = to + 1
		to = wordEnd(data, from)
	}
	size := parseTidyCount(data[from:to])
	bodyEnd := to + 2 + size
	if size < 0 || size > l.Payload || to-verbLen > l.ControlLine ||
		bodyEnd+2 > len(data) || !isCRLF(data[to:]) || !isCRLF(data[bodyEnd:]) {
		return 0
	}

	op.HeaderLen = 0
	if withHeaders {
		if words == 0 {
			return 0
		}
		words--
		op.HeaderLen = parseTidyCount(earlier[words])
		if op.HeaderLen <= 0 || op.HeaderLen > size {
			return 0
		}
	}
	switch words {
	case 0:
		op.Reply = nil
	case 1:
		op.Reply = earlier[0]
	default:
		return 0
	}
	op.Kind, op.WithHeaders = Pub, withHeaders
	op.Subject = data[start:subjectEnd]
	op.Body = data[to+2 : bodyEnd]
	op.tail = data[subjectEnd : bodyEnd+2]
	return bodyEnd + 2
}

func parseTidyCount(digits []byte) int {
	if len(digits) > 1 && digits[0] == '0' {
		return -1
	}
	return parseCount(digits)
}

func isCRLF(data []byte) bool { return data[0] == '\r' && data[1] == '\n' }

// cutSizes takes the sizes off the end of a message's arguments. It sets the
// header size in op, and returns the total size, or -1 if they are malformed.
func cutSizes(args []byte, v *verb, op *Op) (size int, rest []byte) {
	field, rest := lastField(args)
	size = parseCount(field)
	op.HeaderLen, op.WithHeaders = 0, v.headers
	if v.headers {
		field, rest = lastField(rest)
		op.HeaderLen = parseCount(field)
	}
	if op.HeaderLen < 0 || op.HeaderLen > size {
		return -1, nil
	}
	return size, rest
}

// parseBody takes a body of size bytes from data[start:], and returns the
// frame's size, which exceeds len(data) if it is incomplete.
func (l *Limits) parseBody(data []byte, start, size int, op *Op) (int, error) {
	if size > l.Payload {
		return 0, ErrMaxPayload
	}
	end := start + size
	switch {
	case len(data) <= end:
		return end + 1, nil // enough to see a wrong size at its first byte
	case !startsLike(data[end:], crlf):
		return 0, ErrUnknownOp
	}
	op.Body, op.tail = data[start:end], nil
	return end + 2, nil
}
