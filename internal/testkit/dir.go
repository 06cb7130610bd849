package testkit

import (
	"os"
	"testing"
)

// MemoryDir is t.TempDir in memory, where the system offers that, for tests that would spend their time in fsync.
func MemoryDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("/dev/shm", "eider-test")
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { Check(t, os.RemoveAll(dir)) })
	return dir
}
