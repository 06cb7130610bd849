package queue

import (
	"os"
	"sync"
)

// syncer runs a log's syncs in turn, and repeats a failure until it has been
// dealt with. Linux reports one to a single caller, and tells the next that all is well.
type syncer struct {
	mu     sync.Mutex // taken after the topic's lock
	failed *os.File
	err    error
}

func (s *syncer) sync(file *os.File) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil && file == s.failed {
		return s.err
	}
	err := file.Sync()
	if err != nil {
		s.failed, s.err = file, err
	}
	return err
}

// forget is called once the bytes in doubt have been dropped.
func (s *syncer) forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failed, s.err = nil, nil
}
