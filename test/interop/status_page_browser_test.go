//go:build interop

package interop

import (
	"encoding/json"
	"flag"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/eider-mq/eider/internal/testkit"
)

var screenshots = flag.String("screenshots", "", "a directory, by its absolute path, for pictures of the status page")

// browser is one page in headless Chromium.
type browser struct {
	t       *testing.T
	in      *json.Encoder
	answers *json.Decoder
}

// startBrowser fails the test, at its end, if the page threw, logged an error, wrote, or reached beyond its own URL.
func startBrowser(t *testing.T) *browser {
	chromium, err := exec.LookPath("chromium")
	testkit.Check(t, err)
	// It ends with its input. Killing it would leave Chromium's profile behind.
	node := exec.Command("node", "testdata/js/browser.js", chromium)
	node.Stderr = testkit.NewLog(t)
	in, err := node.StdinPipe()
	testkit.Check(t, err)
	out, err := node.StdoutPipe()
	testkit.Check(t, err)
	testkit.Check(t, node.Start())
	t.Cleanup(func() {
		_ = in.Close()
		_ = node.Wait()
	})
	b := &browser{t, json.NewEncoder(in), json.NewDecoder(out)}
	t.Cleanup(func() {
		if faults := b.do("faults", ""); faults != "" {
			t.Errorf("the page misbehaved:\n%s", faults)
		}
	})
	b.do("scheme", "light") // returns once Chromium has started
	return b
}

func (b *browser) do(command, argument string) string {
	b.t.Helper()
	var answer struct{ Value, Error string }
	testkit.Check(b.t, b.in.Encode([]string{command, argument}))
	testkit.Check(b.t, b.answers.Decode(&answer))
	if answer.Error != "" {
		b.t.Fatalf("%s %s: %s", command, argument, answer.Error)
	}
	return answer.Value
}

// await waits for the value of a JavaScript expression to match pattern.
func (b *browser) await(expression, pattern string) {
	b.t.Helper()
	want := regexp.MustCompile(pattern)
	for deadline := time.Now().Add(testkit.Patience); ; time.Sleep(50 * time.Millisecond) {
		got := b.do("evaluate", expression)
		if want.MatchString(got) {
			return
		} else if time.Now().After(deadline) {
			b.t.Fatalf("%s is %q, which does not match %s", expression, got, pattern)
		}
	}
}

// awaitText is await for an element's visible text, with single spaces.
func (b *browser) awaitText(selector, pattern string) {
	b.t.Helper()
	b.await(fmt.Sprintf(`document.querySelector(%q)?.innerText.replace(/\s+/g, " ")`, selector), pattern)
}

func (b *browser) awaitCount(selector string, n int) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.querySelectorAll(%q).length", selector), fmt.Sprintf("^%d$", n))
}

func (b *browser) photograph(name string) {
	b.t.Helper()
	if *screenshots != "" {
		b.do("screenshot", filepath.Join(*screenshots, name+".png"))
	}
}
