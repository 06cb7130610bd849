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

	// The sizes follow, unless a reply subject comes first.
	var reply []byte
	header, size, body := parseTidySizes(data, subjectEnd+1, withHeaders)
	if body == 0 {
		replyEnd := wordEnd(data, subjectEnd+1)
		if replyEnd == subjectEnd+1 || replyEnd >= len(data) || data[replyEnd] != ' ' {
			return 0
		}
		reply = data[subjectEnd+1 : replyEnd]
		header, size, body = parseTidySizes(data, replyEnd+1, withHeaders)
	}
	bodyEnd := body + size
	if body == 0 || size > l.Payload || body-2-verbLen > l.ControlLine || !isCRLF(data, bodyEnd) {
		return 0
	}

	op.Reply, op.HeaderLen = reply, header
	op.Kind, op.WithHeaders = Pub, withHeaders
	op.Subject = data[start:subjectEnd]
	op.Body = data[body:bodyEnd]
	op.tail = data[subjectEnd : bodyEnd+2]
	return bodyEnd + 2
}

// parseTidySizes parses the end of a control line, and returns where the body starts, or 0.
func parseTidySizes(data []byte, at int, withHeaders bool) (header, size, body int) {
	if withHeaders {
		if header, at = parseTidyCount(data, at); header <= 0 || at == len(data) || data[at] != ' ' {
			return 0, 0, 0
		}
		at++
	}
	if size, at = parseTidyCount(data, at); size < header || !isCRLF(data, at) {
		return 0, 0, 0
	}
	return header, size, at + 2
}

// parseTidyCount returns the number at data[start], or -1, and where it ends.
func parseTidyCount(data []byte, start int) (n, end int) {
	for end = start; end < len(data) && data[end]-'0' <= 9; end++ {
		n = n*10 + int(data[end]-'0')
	}
	if digits := end - start; digits == 0 || digits > maxDigits || (digits > 1 && data[start] == '0') {
		return -1, end
	}
	return n, end
}

func isCRLF(data []byte, at int) bool {
	return at+1 < len(data) && data[at] == '\r' && data[at+1] == '\n'
}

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
