//go:build interop

package interop

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nkeys"
	"golang.org/x/crypto/bcrypt"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestWrittenConversations(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob("testdata/conversations/*.txt")
	if len(files) == 0 {
		t.Fatalf("found no conversations (%v)", err)
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txt"), func(t *testing.T) {
			t.Parallel()
			compareAll(t, readWithSecrets(t, file))
		})
	}
}

// readWithSecrets reads a file, and fills in the keys and certificates that are made afresh for each run.
func readWithSecrets(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	testkit.Check(t, err)
	authority := testkit.NewAuthority(t)
	certificate := authority.IssueLoopback(t)
	user, stranger := newKey(t, nkeys.PrefixByteUser), newKey(t, nkeys.PrefixByteUser)
	return strings.NewReplacer(
		"<nkey>", user.public, "<seed>", user.seed,
		"<other nkey>", stranger.public, "<other seed>", stranger.seed,
		"<account nkey>", newKey(t, nkeys.PrefixByteAccount).public,
		"<bcrypt of pw>", hash(t, "pw"),
		"<key pair>", keyPairConfig(certificate), "<cert>", certificate.CertFile, "<ca>", authority.File,
	).Replace(string(text))
}

func keyPairConfig(c testkit.Certificate) string {
	return `cert_file: "` + c.CertFile + `", key_file: "` + c.KeyFile + `"`
}

func hash(t *testing.T, password string) string {
	t.Helper()
	hashed, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	testkit.Check(t, err)
	return string(hashed)
}

type key struct {
	nkeys.KeyPair
	public, seed string
}

func newKey(t *testing.T, kind nkeys.PrefixByte) key {
	t.Helper()
	pair, err := nkeys.CreatePair(kind)
	testkit.Check(t, err)
	public, err := pair.PublicKey()
	testkit.Check(t, err)
	seed, err := pair.Seed()
	testkit.Check(t, err)
	return key{pair, public, string(seed)}
}
