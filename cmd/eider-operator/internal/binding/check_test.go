package binding

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestCheck(t *testing.T) {
	broker := filepath.Join(t.TempDir(), "eider")
	if out, err := exec.Command("go", "build", "-o", broker, "../../../eider").CombinedOutput(); err != nil {
		t.Fatalf("building the broker: %v\n%s", err, out)
	}
	content := func(path string) string {
		text, err := os.ReadFile(path)
		testkit.Check(t, err)
		return string(text)
	}
	authority := testkit.NewAuthority(t)
	pair := authority.IssueLoopback(t)
	user, err := nkeys.CreateUser()
	testkit.Check(t, err)
	public, publicErr := user.PublicKey()
	seed, seedErr := user.Seed()
	testkit.Check(t, errors.Join(publicErr, seedErr))

	type files = map[string]string
	for name, test := range map[string]struct {
		config string
		files  files
		want   error
	}{
		"open":           {},
		"password":       {config: "authorization {user: a, password: b}", files: files{"username": "a", "password": "b"}},
		"wrong password": {"authorization {user: a, password: b}", files{"username": "a", "password": "c"}, nats.ErrAuthorization},
		"token":          {config: "authorization {token: a}", files: files{"token": "a"}},
		"nkey":           {config: "authorization {users: [{nkey: " + public + "}]}", files: files{"nkey": string(seed)}},
		"mutual TLS first": {
			config: fmt.Sprintf("tls {cert_file: %q, key_file: %q, ca_file: %q, verify: true, handshake_first: true}", pair.CertFile, pair.KeyFile, authority.File),
			files:  files{"ca.crt": content(authority.File), "tls.crt": content(pair.CertFile), "tls.key": content(pair.KeyFile), "handshake-first": ""},
		},
	} {
		t.Run(name, func(t *testing.T) {
			config := testkit.WriteFile(t, "nats.conf", "listen: \"127.0.0.1:-1\"\nserver_name: lone\n"+test.config)
			address := testkit.Start(t, broker, "-c", config).Find(t, `(127\.0\.0\.1:\d+)`)
			directory := filepath.Dir(testkit.WriteFile(t, "uri", "nats://"+address))
			for name, content := range test.files {
				testkit.Check(t, os.WriteFile(filepath.Join(directory, name), []byte(content), 0o600))
			}
			ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
			defer cancel()
			var out strings.Builder
			if err := Check(ctx, directory, &out); !errors.Is(err, test.want) || strings.Contains(out.String(), "answered a client of lone") != (err == nil) {
				t.Errorf("got %v and %q", err, &out)
			}
		})
	}
}
