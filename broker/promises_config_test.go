package broker_test

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/testkit"
)

const promisedKeys = "testdata/promises/keys.txt"

// splitKey takes a line such as "a.b.c|d: 1" apart.
func splitKey(line string) (blocks, spellings []string, value string) {
	key, value, _ := strings.Cut(line, ": ")
	blocks = strings.Split(key, ".")
	return blocks[:len(blocks)-1], strings.Split(blocks[len(blocks)-1], "|"), value
}

func TestPromisedKeys(t *testing.T) {
	for _, line := range testkit.Promises(t, promisedKeys) {
		blocks, spellings, value := splitKey(line)
		for _, spelling := range spellings {
			keys := slices.Concat(blocks, []string{spelling})
			text := strings.Join(keys, " {\n") + ": " + value + strings.Repeat("\n}", len(blocks))
			_, err := broker.LoadConfig(testkit.WriteFile(t, "nats.conf", text))
			// A block with one key may lack others, and that is no fault of this one.
			ofThisKey := regexp.MustCompile(`is not an option|is refused|must be|` + regexp.QuoteMeta(strings.Join(keys, ".")) + `[ \[]`)
			if err != nil && ofThisKey.MatchString(err.Error()) {
				t.Errorf("users rely on %s: %v", line, err)
			}
		}
	}
}

func TestPromisedKeysAreDocumented(t *testing.T) {
	var docs []byte
	for _, page := range []string{"clustering", "compatibility", "configuration", "monitoring", "nsq", "security", "upgrades"} {
		text, err := os.ReadFile("../docs/" + page + ".md")
		testkit.Check(t, err)
		docs = append(docs, text...)
	}
	for _, line := range testkit.Promises(t, promisedKeys) {
		if _, spellings, _ := splitKey(line); !regexp.MustCompile(`\b` + spellings[0] + "(`|:| \\{)").Match(docs) {
			t.Errorf("no page has %s", line)
		}
	}
}
