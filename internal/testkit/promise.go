package testkit

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// Promises returns the lines of a file, without blank ones and comments.
func Promises(t testing.TB, path string) []string {
	t.Helper()
	text, err := os.ReadFile(path)
	Check(t, err)
	return slices.DeleteFunc(strings.Split(string(text), "\n"), func(line string) bool { return line == "" || line[0] == '#' })
}

// ExpectPromises fails the test unless got has the lines of the file, in any order.
// No flag rewrites the file, since each change to it has to be meant.
func ExpectPromises(t testing.TB, path string, got []string) {
	t.Helper()
	promised := Promises(t, path)
	for _, line := range promised {
		if !slices.Contains(got, line) {
			t.Errorf("users rely on this, and it has gone or changed: %s", line)
		}
	}
	for _, line := range slices.Compact(slices.Sorted(slices.Values(got))) {
		if !slices.Contains(promised, line) {
			t.Errorf("hide this, or promise it for good in %s: %s", path, line)
		}
	}
}
