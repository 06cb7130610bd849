package hub

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	fenceShards = 16
	fencePoll   = 20 * time.Microsecond
)

// fence counts the batches in flight, in two generations, so that one can wait
// for the current ones while new ones go on starting.
type fence struct {
	waiting    sync.Mutex
	generation atomic.Uint32
	shards     [fenceShards]struct {
		inFlight [2]atomic.Int32
		_        [56]byte // a cache line each, so that cores do not contend
	}
}

// enter counts a batch. The caller subtracts one from the result when the batch ends.
func (f *fence) enter(shard uint32) *atomic.Int32 {
	count := &f.shards[shard%fenceShards].inFlight[f.generation.Load()%2]
	count.Add(1)
	return count
}

func (f *fence) wait() {
	f.waiting.Lock()
	defer f.waiting.Unlock()
	// Both generations, since a batch may read the generation just before it changes.
	for range 2 {
		old := (f.generation.Add(1) - 1) % 2
		for i := range f.shards {
			// A batch never blocks, so polling is brief, and costs batches nothing.
			for f.shards[i].inFlight[old].Load() > 0 {
				time.Sleep(fencePoll)
			}
		}
	}
}
