//go:build interop

package interop

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/eider-mq/eider/internal/testkit"
)

// verdicts gives, for each label in configs.txt, whether nats-server and eider accept the file.
var verdicts = map[string]struct{ stock, eider bool }{
	"both":       {true, true},
	"neither":    {false, false},
	"only-stock": {true, false},
	"only-eider": {false, true},
}

func TestConfigCheck(t *testing.T) {
	t.Parallel()
	o := newOperator(t)
	text := strings.ReplaceAll(readWithSecrets(t, "testdata/configs.txt"), "<operator>", strings.ReplaceAll(o.config(o.account("A")), "\n", "⏎"))
	for line := range strings.Lines(text) {
		label, config, _ := strings.Cut(strings.TrimSpace(line), " ")
		if label == "" || label == "#" {
			continue
		}
		want, known := verdicts[label]
		if !known {
			t.Fatalf("no such label: %s", line)
		}
		if eiderIsStock {
			want.eider = want.stock
		}
		file := testkit.WriteFile(t, "nats.conf", strings.NewReplacer("⏎", "\n", "<CR>", "\r", "<BOM>", "\ufeff").Replace(config)+"\n")
		testkit.Check(t, os.WriteFile(filepath.Join(filepath.Dir(file), "part.conf"), []byte("max_payload: 2KB\n"), 0o600))
		checkConfig(t, stock, file, config, want.stock)
		checkConfig(t, eider, file, config, want.eider)
	}
}

func checkConfig(t *testing.T, program, file, config string, valid bool) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, "-t", "-c", file)
	cmd.Env = append(os.Environ(), "TEST_NUMBER=4333", "TEST_WORD=word", "TEST_SECRET=5e7bcd")
	output, err := cmd.CombinedOutput()
	if exit := new(exec.ExitError); err != nil && !errors.As(err, &exit) {
		t.Fatal(err)
	}
	want := 1
	if valid {
		want = 0
	}
	if got := cmd.ProcessState.ExitCode(); got != want {
		t.Errorf("%.300s\n%s -t: exit status %d, want %d: %.300s", config, filepath.Base(program), got, want, output)
	}
}
