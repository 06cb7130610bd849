// Package queue stores topics on disk: each an append-only log, with channels that are
// cursors into it. It knows no protocol. docs/storage.md describes the files.
package queue

import (
	"cmp"
	"encoding/base32"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	formatVersion = 1
	formatPattern = "eider queue format %d\nid %016x\n"

	filePermissions = 0o600
	dirPermissions  = 0o700

	defaultSegmentSize = 32 << 20
	// quotaSegments is how many segments fit in a quota at least, so that space comes back in steps.
	quotaSegments = 8
	// upkeepInterval is how often journals are synced and finished segments removed.
	upkeepInterval = 500 * time.Millisecond
	maxNameLength  = 128
)

var (
	// errFull says that the quota is used up.
	errFull = errors.New("the store has reached its quota")
	// ErrClosed says that the topic was deleted, or the store closed.
	ErrClosed = errors.New("the topic is closed")

	errUnreadable = errors.New("the log could not be read")
)

// dirNames turns any topic name into a harmless one, also where case is ignored.
var dirNames = base32.HexEncoding.WithPadding(base32.NoPadding)

// Options configures a store.
type Options struct {
	// SyncInterval is how often logs are synced. If zero, Commit waits for that.
	SyncInterval time.Duration
	// Quota limits the bytes in all segments. Zero is no limit.
	Quota       int64
	SegmentSize int64
	Log         *slog.Logger
}

// Store is a directory of topics, which one process has open at a time.
type Store struct {
	dir     string
	options Options
	id      uint64
	lock    *os.File

	used, damaged atomic.Int64
	failure       atomic.Pointer[error] // of the latest append

	mu     sync.Mutex
	topics map[string]*Topic

	stop    chan struct{}
	workers sync.WaitGroup
}

// Open opens the store in dir, making it if need be, and repairs what a crash left.
func Open(dir string, options Options) (*Store, error) {
	options.SegmentSize = cmp.Or(options.SegmentSize, defaultSegmentSize)
	if options.Quota > 0 {
		options.SegmentSize = min(options.SegmentSize, options.Quota/quotaSegments)
	}
	s := &Store{dir: dir, options: options, topics: map[string]*Topic{}, stop: make(chan struct{})}
	for _, step := range []func() error{s.takeLock, s.readFormat, s.loadTopics} {
		if err := step(); err != nil {
			s.Close()
			return nil, fmt.Errorf("opening the store in %s: %w", dir, err)
		}
	}
	s.every(upkeepInterval, (*Topic).upkeep)
	if options.SyncInterval > 0 {
		s.every(options.SyncInterval, (*Topic).syncLog)
	}
	return s, nil
}

func (s *Store) takeLock() (err error) {
	if err := os.MkdirAll(s.dir, dirPermissions); err != nil {
		return err
	}
	if s.lock, err = os.OpenFile(filepath.Join(s.dir, "lock"), os.O_RDWR|os.O_CREATE, filePermissions); err != nil {
		return err
	}
	err = syscall.Flock(int(s.lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return errors.New("another broker has it open")
	}
	return err
}

func (s *Store) readFormat() error {
	path := filepath.Join(s.dir, "format")
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		s.id = rand.Uint64()
		return errors.Join(os.MkdirAll(filepath.Join(s.dir, "topics"), dirPermissions),
			replaceFile(path, fmt.Appendf(nil, formatPattern, formatVersion, s.id)), syncDir(filepath.Dir(s.dir)))
	}
	if err != nil {
		return err
	}
	var version int
	_, err = fmt.Sscanf(string(text), formatPattern, &version, &s.id)
	switch {
	case version > formatVersion:
		return fmt.Errorf("it has format %d, and this broker reads only format %d", version, formatVersion)
	case err != nil:
		return fmt.Errorf("%s is damaged; if no newer broker wrote the store, remove that file", path)
	}
	return nil
}

func (s *Store) loadTopics() error {
	if err := os.RemoveAll(filepath.Join(s.dir, "scratch")); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(s.dir, "scratch"), dirPermissions); err != nil {
		return err
	}
	entries, err := os.ReadDir(filepath.Join(s.dir, "topics"))
	for _, entry := range entries {
		name, err := dirNames.DecodeString(entry.Name())
		if err != nil || !entry.IsDir() {
			s.options.Log.Warn("Ignoring a stray file in the store", "name", entry.Name())
			continue
		}
		if _, err := s.Topic(string(name), false); err != nil {
			return err
		}
	}
	return err
}

func (s *Store) every(interval time.Duration, do func(*Topic)) {
	s.workers.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-s.stop:
				return
			case <-ticker.C:
				for _, t := range s.Topics() {
					do(t)
				}
			}
		}
	})
}

// ID is a random number that the store keeps for life.
func (s *Store) ID() uint64 { return s.id }

// Used returns the bytes in all segments.
func (s *Store) Used() int64 { return s.used.Load() }

// Damaged counts the damaged stretches found since Open.
func (s *Store) Damaged() int64 { return s.damaged.Load() }

// Failure returns why the latest append failed, or nil.
func (s *Store) Failure() error {
	if err := s.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// readFailure returns the error for a read that has just failed. It is never nil, though an append may have cleared the cause.
func (s *Store) readFailure() error { return cmp.Or(s.Failure(), errUnreadable) }

// noteWrite logs only changes, since a full disk fails every publish.
func (s *Store) noteWrite(err error) {
	if err != nil {
		if s.failure.Swap(new(err)) == nil {
			s.options.Log.Error("The store refuses messages", "error", err)
		}
	} else if s.failure.Load() != nil && s.failure.Swap(nil) != nil {
		s.options.Log.Info("The store takes messages again")
	}
}

// Topics returns the topics, in no set order.
func (s *Store) Topics() []*Topic {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.topics))
}

// Topic returns the named topic, making it if need be. A volatile one is never synced, and is gone at the next Open.
func (s *Store) Topic(name string, volatile bool) (*Topic, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if t := s.topics[name]; t != nil {
		return t, nil
	}
	if name == "" || len(name) > maxNameLength {
		return nil, fmt.Errorf("a topic's name needs 1 to %d bytes", maxNameLength)
	}
	parent := "topics"
	if volatile {
		parent = "scratch"
	}
	t := &Topic{
		store: s, name: name, volatile: volatile, channels: map[string]*Channel{},
		dir: filepath.Join(s.dir, parent, dirNames.EncodeToString([]byte(name))),
	}
	if err := t.load(); err != nil {
		t.release()
		return nil, fmt.Errorf("topic %s: %w", name, err)
	}
	s.topics[name] = t
	return t, nil
}

// Delete removes a topic with all that it holds.
func (s *Store) Delete(t *Topic) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.topics[t.name] != t {
		return nil
	}
	delete(s.topics, t.name)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.release()
	// The rename makes it all or nothing. On a full disk it may fail, and deleting must work there above all.
	trash := filepath.Join(s.dir, "scratch", "deleted")
	if os.Rename(t.dir, trash) != nil {
		trash = t.dir
	}
	return errors.Join(os.RemoveAll(trash), syncDir(filepath.Dir(t.dir)))
}

// SaveNote replaces the one document that the store keeps for its user.
func (s *Store) SaveNote(note []byte) error {
	return replaceFile(filepath.Join(s.dir, "note"), appendRecord(nil, 0, &record{Message: Message{Body: note}}))
}

// Note returns what SaveNote saved. A damaged note is set aside, and reads as none.
func (s *Store) Note() ([]byte, error) {
	path := filepath.Join(s.dir, "note")
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	r, ok := parseRecord(data, 0)
	if err == nil && !ok {
		s.setAside(path, 0, data)
	}
	return r.Body, err
}

// setAside reports damaged bytes, and keeps a copy of them for a person to look at.
func (s *Store) setAside(path string, offset int64, data []byte) {
	kept, err := s.keepCopy(path, offset, data)
	s.damaged.Add(1)
	s.options.Log.Error("Damage in the store was set aside", "file", path, "offset", offset, "bytes", len(data), "copy", kept, "copy_error", err)
}

func (s *Store) keepCopy(path string, offset int64, data []byte) (kept string, err error) {
	dir := filepath.Join(s.dir, "damaged")
	kept = filepath.Join(dir, fmt.Sprintf("%s.%s@%d", filepath.Base(filepath.Dir(path)), filepath.Base(path), offset))
	return kept, errors.Join(os.MkdirAll(dir, dirPermissions), os.WriteFile(kept, data, filePermissions))
}

// Close syncs and closes everything.
func (s *Store) Close() {
	close(s.stop)
	s.workers.Wait()
	for _, t := range s.Topics() {
		t.syncLog()
		t.upkeep()
		t.mu.Lock()
		t.release()
		t.mu.Unlock()
	}
	if s.lock != nil {
		_ = s.lock.Close() // nothing was written to it
	}
}

// replaceFile gives path the new content or leaves it the old, whenever the power fails.
func replaceFile(path string, data []byte) error {
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, filePermissions)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = cmp.Or(err, file.Sync(), file.Close()); err != nil {
		_ = os.Remove(file.Name()) // only to give the space back
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return syncDir(filepath.Dir(path))
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}
