package queue

import (
	"encoding/binary"
	"hash/crc32"
)

const (
	headerSize = 35
	// flagMore marks every record of a batch but the last, so that half a batch can be told from a whole one.
	flagMore = 1
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	order      = binary.BigEndian
)

// Message is one entry of a topic.
type Message struct {
	// Seq numbers the messages of a topic. Append ignores it.
	Seq uint64
	// Time is when it was published, and Due, unless zero, when it may be delivered. Both are Unix nanoseconds.
	Time, Due int64
	// Attempts counts its deliveries.
	Attempts uint16
	Body     []byte
}

type record struct {
	Message
	more bool
}

func (r *record) size() int64 { return headerSize + int64(len(r.Body)) }

// appendRecord encodes r. The salt keeps a body that imitates a record from passing for one.
func appendRecord(out []byte, salt uint32, r *record) []byte {
	start := len(out)
	out = order.AppendUint32(out, 0)
	out = order.AppendUint32(out, uint32(len(r.Body)))
	out = order.AppendUint64(out, r.Seq)
	out = order.AppendUint64(out, uint64(r.Time))
	out = order.AppendUint64(out, uint64(r.Due))
	out = order.AppendUint16(out, r.Attempts)
	var flags byte
	if r.more {
		flags = flagMore
	}
	out = append(append(out, flags), r.Body...)
	order.PutUint32(out[start:], crc32.Update(salt, castagnoli, out[start+4:]))
	return out
}

// declaredSize returns the size of the record whose header begins data.
func declaredSize(data []byte) int64 { return headerSize + int64(order.Uint32(data[4:])) }

// parseRecord decodes the record that begins data, if it is whole and sound. Its body lies in data.
func parseRecord(data []byte, salt uint32) (r record, ok bool) {
	if len(data) < headerSize || declaredSize(data) > int64(len(data)) {
		return r, false
	}
	data = data[:declaredSize(data)]
	if order.Uint32(data) != crc32.Update(salt, castagnoli, data[4:]) {
		return r, false
	}
	r.Seq, r.Time, r.Due = order.Uint64(data[8:]), int64(order.Uint64(data[16:])), int64(order.Uint64(data[24:]))
	r.Attempts, r.more, r.Body = order.Uint16(data[32:]), data[34]&flagMore != 0, data[headerSize:]
	return r, true
}
