package hub

import (
	"sync/atomic"
	"testing"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestFenceWaitsForEarlierBatchesOnly(t *testing.T) {
	var f fence
	var passed atomic.Bool
	earlier := f.enter(3)
	go func() {
		f.wait()
		passed.Store(true)
	}()
	testkit.Eventually(t, "the fence to go up", func() bool { return f.generation.Load() == 1 })

	later := f.enter(3)
	if passed.Load() {
		t.Fatal("the fence passed a batch in flight")
	}
	earlier.Add(-1)
	// From here on some batch is always in flight, which must not hold the fence up for good.
	testkit.Eventually(t, "the fence to pass", func() bool {
		next := f.enter(3)
		later.Add(-1)
		later = next
		return passed.Load()
	})
}
