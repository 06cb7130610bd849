package protocol

import (
	"encoding/binary"
	"encoding/hex"
)

// FrameType is the kind of a frame from the server.
type FrameType uint32

// The frame types.
const (
	FrameResponse FrameType = iota
	FrameError
	FrameMessage
)

// Version is the nsqd release whose behaviour clients can count on.
const Version = "1.3.0"

func appendHeader(out []byte, kind FrameType, size int) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(out, uint32(size+4)), uint32(kind))
}

// AppendFrame formats a response or an error.
func AppendFrame(out []byte, kind FrameType, data string) []byte {
	return append(appendHeader(out, kind, len(data)), data...)
}

// AppendMessage formats a message that was published at a time in Unix nanoseconds.
func AppendMessage(out []byte, id uint64, published int64, attempts uint16, body []byte) []byte {
	out = binary.BigEndian.AppendUint64(appendHeader(out, FrameMessage, 8+2+IDLength+len(body)), uint64(published))
	var raw [8]byte
	binary.BigEndian.PutUint64(raw[:], id)
	return append(hex.AppendEncode(binary.BigEndian.AppendUint16(out, attempts), raw[:]), body...)
}
