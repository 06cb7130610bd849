package main

import (
	"flag"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/eider-mq/eider/internal/version"
)

func TestCommandLine(t *testing.T) {
	const required = "--broker-image i --operator-namespace n "
	absent := filepath.Join(t.TempDir(), "absent")
	for _, test := range []struct {
		args string
		code int
		want string
	}{
		{"--help", 0, usage},
		{"-h", 0, usage},
		{"check --help", 0, usage},
		{"--version", 0, "eider-operator " + version.String() + "\n"},
		{"", exitMisuse, "--broker-image is required; --operator-namespace is required\n"},
		{"--broker-image i", exitMisuse, ": --operator-namespace is required\n"},
		{"--operator-namespace n", exitMisuse, ": --broker-image is required\n"},
		{required + "--watch-namespace a,b", exitMisuse, "--watch-namespace must be the name of one namespace"},
		{required + "--key-overlap 0s", exitMisuse, "--key-overlap must be"},
		{"--nonsense", exitMisuse, "-nonsense"},
		{"chek x", exitMisuse, `no command "chek"`},
		{"check", exitMisuse, "one directory"},
		{"check a b", exitMisuse, "one directory"},
		{"--watch-namespace n check a", exitMisuse, "no flags"},
		{"check " + absent, exitFailure, filepath.Join(absent, "uri")},
		{required + "--kubeconfig " + absent, exitFailure, "set --kubeconfig"},
		{required + "--kubeconfig " + absent, exitFailure, `"version":"` + version.String() + `"`},
	} {
		var stdout, stderr strings.Builder
		code := run(t.Context(), strings.Fields(test.args), &stdout, &stderr)
		used, unused := &stdout, &stderr
		if test.code != 0 {
			used, unused = unused, used
		}
		if code != test.code || !strings.Contains(used.String(), test.want) || unused.Len() > 0 {
			t.Errorf("%q exits with %d\nstdout: %s\nstderr: %s", test.args, code, &stdout, &stderr)
		}
	}
}

// Users' manifests rely on these. A flag may be added, but none may go or change its default.
func TestFlagsAreKeptAndInTheHelp(t *testing.T) {
	promised := []string{
		"broker-image=", "health-address=:8081", "key-overlap=10m0s", "kubeconfig=", "leader-elect=true",
		"metrics-address=:8080", "operator-namespace=", "version=false", "watch-namespace=",
	}
	var got []string
	new(command).flags().VisitAll(func(f *flag.Flag) {
		got = append(got, f.Name+"="+f.DefValue)
		if !strings.Contains(usage, "\n  --"+f.Name) {
			t.Errorf("--%s is missing", f.Name)
		}
	})
	if !slices.Equal(got, promised) {
		t.Errorf("the flags are %q", got)
	}
}
