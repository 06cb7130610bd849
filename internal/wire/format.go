package wire

import "strconv"

// frameOverhead covers a frame's verb, separators, sizes and line ends.
const frameOverhead = 40

// FrameSize is an upper bound on the size of a frame for m, less the sid or
// the account and queue names.
func (m *Message) FrameSize() int {
	return len(m.Subject) + len(m.Reply) + len(m.Body) + frameOverhead
}

// BodyFor returns the body as sent to a receiver that does or does not take headers.
func (m *Message) BodyFor(headers bool) []byte {
	if headers {
		return m.Body
	}
	return m.Body[m.HeaderLen:]
}

// AppendMsg appends the MSG or HMSG frame that delivers m to a client.
func AppendMsg(dst []byte, m *Message, sid string, headers bool) []byte {
	if m.tail == nil || (m.HeaderLen > 0 && !headers) {
		return appendBody(AppendMsgLine(dst, m, sid, headers), m, headers)
	}
	if m.HeaderLen > 0 {
		dst = append(dst, 'H')
	}
	dst = append(dst, "MSG "...)
	dst = append(dst, m.Subject...)
	dst = append(dst, ' ')
	dst = append(dst, sid...)
	return append(dst, m.tail...)
}

// AppendMsgLine appends the control line of AppendMsg's frame.
func AppendMsgLine(dst []byte, m *Message, sid string, headers bool) []byte {
	if m.HeaderLen > 0 && headers {
		dst = append(dst, 'H')
	}
	dst = append(dst, "MSG "...)
	dst = append(dst, m.Subject...)
	dst = appendField(dst, sid)
	dst = appendField(dst, m.Reply)
	return appendSizes(dst, m, headers)
}

// AppendRouted appends the RMSG or HMSG frame that forwards m to a peer, for
// its plain subscribers and one member of each of the queue groups.
func AppendRouted(dst []byte, m *Message, account string, queues []string, headers bool) []byte {
	if m.tail == nil || len(queues) > 0 || (m.HeaderLen > 0 && !headers) {
		return appendBody(AppendRoutedLine(dst, m, account, queues, headers), m, headers)
	}
	return append(appendRoutedStart(dst, m, account, headers), m.tail...)
}

// AppendRoutedLine appends the control line of AppendRouted's frame.
func AppendRoutedLine(dst []byte, m *Message, account string, queues []string, headers bool) []byte {
	return appendSizes(appendTargets(appendRoutedStart(dst, m, account, headers), m, queues), m, headers)
}

func appendTargets(dst []byte, m *Message, queues []string) []byte {
	switch {
	case len(queues) == 0:
	case len(m.Reply) > 0:
		dst = append(dst, " +"...)
	default:
		dst = append(dst, " |"...)
	}
	dst = appendField(dst, m.Reply)
	for _, queue := range queues {
		dst = appendField(dst, queue)
	}
	return dst
}

func appendRoutedStart(dst []byte, m *Message, account string, headers bool) []byte {
	if m.HeaderLen > 0 && headers {
		dst = append(dst, "HMSG "...)
	} else {
		dst = append(dst, "RMSG "...)
	}
	dst = append(dst, account...)
	dst = append(dst, ' ')
	return append(dst, m.Subject...)
}

func appendSizes(dst []byte, m *Message, headers bool) []byte {
	if m.HeaderLen > 0 && headers {
		dst = appendCount(dst, m.HeaderLen)
	}
	return AppendLineEnd(appendCount(dst, len(m.BodyFor(headers))))
}

func appendBody(dst []byte, m *Message, headers bool) []byte {
	return AppendLineEnd(append(dst, m.BodyFor(headers)...))
}

// AppendLineEnd appends the CRLF that ends a control line or a body.
func AppendLineEnd(dst []byte) []byte { return append(dst, crlf...) }

// AppendRequeuedLine appends the control line of a QMSG, which is for one member
// of each queue group and for no plain subscriber. hops counts the routes that m has crossed.
func AppendRequeuedLine(dst []byte, m *Message, hops int, account string, queues []string) []byte {
	dst = appendField(appendField(appendCount(append(dst, "QMSG"...), hops), account), m.Subject)
	return AppendLineEnd(appendCount(appendCount(appendTargets(dst, m, queues), m.HeaderLen), len(m.Body)))
}

// ExtensionFrame returns an XMSG, which carries one of Eider's own messages between brokers.
func ExtensionFrame(kind string, body []byte) string {
	return "XMSG " + kind + " " + strconv.Itoa(len(body)) + crlf + string(body) + crlf
}

// AppendInterest appends RS+ or RS-. The weight is sent only for a queue group that is wanted.
func AppendInterest(dst []byte, wanted bool, account, filter, queue string, weight int) []byte {
	if wanted {
		dst = append(dst, "RS+"...)
	} else {
		dst = append(dst, "RS-"...)
	}
	dst = appendField(appendField(appendField(dst, account), filter), queue)
	if queue != "" && wanted {
		dst = appendCount(dst, weight)
	}
	return AppendLineEnd(dst)
}

// ErrLine returns the -ERR line for text.
func ErrLine(text string) string { return "-ERR '" + text + "'" + crlf }

// NoResponders returns the status message that tells a requester that nobody
// is subscribed to the subject of its request.
func NoResponders(request *Message) Message {
	const status = "NATS/1.0 503\r\nNats-Subject: "
	header := append(append([]byte(status), request.Subject...), crlf+crlf...)
	return Message{Subject: request.Reply, Body: header, HeaderLen: len(header)}
}

// appendField appends a space and the field, unless it is empty.
func appendField[T string | []byte](dst []byte, field T) []byte {
	if len(field) == 0 {
		return dst
	}
	return append(append(dst, ' '), field...)
}

func appendCount(dst []byte, n int) []byte {
	return strconv.AppendInt(append(dst, ' '), int64(n), 10)
}
