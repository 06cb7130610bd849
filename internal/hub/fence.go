package hub

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	fenceShards = 16
	// A batch never blocks, so polling for its end is brief, and costs batches nothing.
	fenceSpins = 50
	fencePoll  = 20 * time.Microsecond
)

// fence counts the batches in flight, in two generations, so that one can wait
// for the current ones while new ones go on starting.
type fence struct {
	waiting    sync.Mutex
	generation atomic.Uint32
	paused     atomic.Bool
	pausing    sync.RWMutex // held for writing while paused
	shards     [fenceShards]struct {
		inFlight [2]atomic.Int32
		_        [56]byte // a cache line each, so that cores do not contend
	}
}

// enter counts a batch. The caller subtracts one from the result when the batch ends.
func (f *fence) enter(shard uint32) *atomic.Int32 {
	count := &f.shards[shard%fenceShards].inFlight[f.generation.Load()%2]
	if count.Add(1); f.paused.Load() {
		count.Add(-1)
		// Counted under the lock, so that pauses in a row cannot starve the batch.
		f.pausing.RLock()
		count.Add(1)
		f.pausing.RUnlock()
	}
	return count
}

func (f *fence) wait() {
	f.waiting.Lock()
	defer f.waiting.Unlock()
	// Both generations, since a batch may read the generation just before it changes.
	for range 2 {
		f.drain((f.generation.Add(1) - 1) % 2)
	}
}

func (f *fence) drain(generation uint32) {
	for i := range f.shards {
		for tries := 0; f.shards[i].inFlight[generation].Load() > 0; tries++ {
			if tries < fenceSpins {
				runtime.Gosched()
			} else {
				time.Sleep(fencePoll)
			}
		}
	}
}

// pause calls act while no batch is in flight.
func (f *fence) pause(act func()) {
	f.pausing.Lock()
	defer f.pausing.Unlock()
	f.paused.Store(true)
	defer f.paused.Store(false)
	f.drain(0)
	f.drain(1)
	act()
}
