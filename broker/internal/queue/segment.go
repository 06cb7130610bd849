package queue

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
)

const (
	segmentPattern = "%016x-%08x.v1"
	// readAhead is how much a cursor reads at once.
	readAhead = 64 << 10
)

// position is where a record is, or will be. The segment follows from Seq.
type position struct {
	Seq    uint64
	Offset int64
}

// segment is one file of a topic's log. The topic's lock guards it.
type segment struct {
	path string
	base uint64 // the Seq of its first record
	salt uint32
	size int64
	file *os.File // nil while not in use
	// pins counts the unfinished messages in it that are behind a cursor.
	pins int
}

func createSegment(dir string, base uint64) (*segment, error) {
	s := &segment{base: base, salt: rand.Uint32()}
	s.path = filepath.Join(dir, fmt.Sprintf(segmentPattern, s.base, s.salt))
	var err error
	s.file, err = os.OpenFile(s.path, os.O_RDWR|os.O_CREATE|os.O_EXCL, filePermissions)
	return s, err
}

// segmentNamed returns nil if name is not a segment's.
func segmentNamed(dir, name string) *segment {
	s := &segment{path: filepath.Join(dir, name)}
	if _, err := fmt.Sscanf(name, segmentPattern, &s.base, &s.salt); err != nil || name != fmt.Sprintf(segmentPattern, s.base, s.salt) {
		return nil
	}
	return s
}

func (s *segment) open() (err error) {
	if s.file == nil {
		s.file, err = os.OpenFile(s.path, os.O_RDWR, 0)
	}
	return err
}

func (s *segment) close() {
	if s.file != nil {
		_ = s.file.Close() // what had to be durable was synced
		s.file = nil
	}
}

// window caches a stretch of a segment.
type window struct {
	of    *segment
	start int64
	data  []byte
}

// view returns the bytes of s from offset on: at least size of them, unless the segment ends first.
func (w *window) view(s *segment, offset, size, ahead int64) ([]byte, error) {
	size = min(size, s.size-offset)
	if size <= 0 {
		return nil, nil
	}
	if w.of == s && offset >= w.start && offset+size <= w.start+int64(len(w.data)) {
		return w.data[offset-w.start:], nil
	}
	if err := s.open(); err != nil {
		return nil, err
	}
	size = min(max(size, ahead), s.size-offset)
	if int64(cap(w.data)) < size {
		w.data = make([]byte, size)
	}
	n, err := s.file.ReadAt(w.data[:size], offset)
	w.of, w.start, w.data = s, offset, w.data[:n]
	if err == io.EOF {
		err = nil // a file that has shrunk reads as damage
	}
	return w.data, err
}

// read returns the record at offset, if a sound one is there. Its body is good until w is used again.
func (w *window) read(s *segment, offset, ahead int64) (r record, ok bool, err error) {
	data, err := w.view(s, offset, headerSize, ahead)
	if err != nil || len(data) < headerSize {
		return r, false, err
	}
	// These cheap tests reject nearly every offset that is not a record's.
	size, seq := declaredSize(data), order.Uint64(data[8:])
	if size > s.size-offset || seq < s.base || seq-s.base > uint64(offset/headerSize) {
		return r, false, nil
	}
	if data, err = w.view(s, offset, size, ahead); err != nil {
		return r, false, err
	}
	r, ok = parseRecord(data, s.salt)
	return r, ok, nil
}

// scan visits the sound records of s in order, with their offsets, until visit returns false.
func (s *segment) scan(visit func(r *record, offset int64) bool) error {
	var w window
	for offset := int64(0); offset+headerSize <= s.size; {
		r, ok, err := w.read(s, offset, readAhead)
		switch {
		case err != nil:
			return err
		case !ok:
			offset++
		case !visit(&r, offset):
			return nil
		default:
			offset += r.size()
		}
	}
	return nil
}
