package buffer

import (
	"reflect"
	"testing"
)

func TestLargeBuffersStartAwayFromAPageBoundary(t *testing.T) {
	const page, controlLine = 4 << 10, 1 << 10
	for _, size := range []int{64 << 10, 256 << 10, 1 << 20} {
		b := Get(size)
		if offset := reflect.ValueOf(b.Bytes).Pointer() % page; offset < controlLine || offset > page-controlLine {
			t.Errorf("a buffer of %d bytes starts %d bytes into a page", size, offset)
		}
		b.Release()
	}
}

func TestAPayloadOfAPowerOfTwoFitsItsOwnClass(t *testing.T) {
	const payload, linesAndLookahead = 1 << 20, 5 << 10
	b := Get(payload + linesAndLookahead)
	defer b.Release()
	if len(b.Bytes) < payload+linesAndLookahead || len(b.Bytes) >= 2*payload {
		t.Errorf("got %d bytes", len(b.Bytes))
	}
}
