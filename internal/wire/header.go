package wire

import "bytes"

const headerStart = "NATS/1.0" + crlf

// WithHeader returns a copy of m, in new memory, in which the header name has only this value.
func WithHeader(m *Message, name, value string) Message {
	body := make([]byte, 0, len(headerStart)+len(m.Body)+len(name)+len(value)+len(": "+crlf+crlf))
	for line := range bytes.Lines(m.Body[:m.HeaderLen]) {
		line = bytes.TrimRight(line, crlf)
		key, _, _ := bytes.Cut(line, []byte(":"))
		// Blank lines go too, or one could end the block before our value.
		if len(line) > 0 && !bytes.EqualFold(bytes.TrimSpace(key), []byte(name)) {
			body = AppendLineEnd(append(body, line...))
		}
	}
	if len(body) == 0 {
		body = append(body, headerStart...)
	}
	body = append(body, name+": "+value+crlf+crlf...)
	return Message{Subject: m.Subject, Reply: m.Reply, HeaderLen: len(body), Body: append(body, m.Body[m.HeaderLen:]...)}
}
