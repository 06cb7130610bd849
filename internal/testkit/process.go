package testkit

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"
)

// Process is a child process, which is killed when the test ends.
type Process struct {
	Cmd *exec.Cmd
	Log *Log

	done chan struct{}
}

// Start runs a program. One that is missing fails the test.
func Start(t testing.TB, program string, args ...string) *Process {
	t.Helper()
	p := &Process{Cmd: exec.CommandContext(t.Context(), program, args...), Log: NewLog(t), done: make(chan struct{})}
	p.Cmd.Stdout, p.Cmd.Stderr = p.Log, p.Log
	if err := p.Cmd.Start(); err != nil {
		t.Fatalf("%v (make test builds the tools and puts them on PATH)", err)
	}
	go func() {
		defer close(p.done)
		_ = p.Cmd.Wait() // ExitCode has the outcome
	}()
	t.Cleanup(func() { <-p.done })
	return p
}

// Find waits for the output to match pattern, and returns the first group.
func (p *Process) Find(t testing.TB, pattern string) string {
	t.Helper()
	re := regexp.MustCompile(pattern)
	Eventually(t, "output that matches "+pattern, func() bool { return re.MatchString(p.Log.String()) })
	return re.FindStringSubmatch(p.Log.String())[1]
}

// ExitCode waits for the process to end.
func (p *Process) ExitCode(t testing.TB) int {
	t.Helper()
	return p.ExitCodeWithin(t, Patience)
}

// ExitCodeWithin is ExitCode for a process that may take longer.
func (p *Process) ExitCodeWithin(t testing.TB, limit time.Duration) int {
	t.Helper()
	select {
	case <-p.done:
	case <-time.After(limit):
		t.Fatal("timed out waiting for the process to end")
	}
	return p.Cmd.ProcessState.ExitCode()
}

// WriteFile writes a file in a new temporary directory, and returns its path.
func WriteFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	Check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
