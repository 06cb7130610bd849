package broker_test

import (
	"crypto/tls"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/eider-mq/eider/broker"
	"github.com/eider-mq/eider/internal/testkit"
)

// volume is a directory that changes as Kubernetes changes one: each file is a link through a link that is swapped.
type volume struct {
	t   *testing.T
	dir string
}

func (v volume) set(files map[string]string) {
	v.t.Helper()
	version := v.t.TempDir()
	for name, content := range files {
		testkit.Check(v.t, os.WriteFile(filepath.Join(version, name), []byte(content), 0o600))
		_ = os.Symlink(filepath.Join("..data", name), filepath.Join(v.dir, name)) // it may be there already
	}
	testkit.Check(v.t, os.Symlink(version, filepath.Join(v.dir, "..next")))
	testkit.Check(v.t, os.Rename(filepath.Join(v.dir, "..next"), filepath.Join(v.dir, "..data")))
}

// watch starts a broker on the volume's nats.conf, which follows the files.
func (v volume) watch() testBroker {
	read := func() (broker.Options, error) {
		options, err := broker.LoadConfig(filepath.Join(v.dir, "nats.conf"))
		options.Host, options.Port = "127.0.0.1", broker.AnyPort
		return options, err
	}
	options, err := read()
	testkit.Check(v.t, err)
	b := start(v.t, options)
	var watching sync.WaitGroup
	watching.Go(func() { b.Watch(v.t.Context(), read, nil) })
	v.t.Cleanup(watching.Wait)
	return b
}

func accepts(b testBroker, options ...nats.Option) bool {
	conn, err := nats.Connect(b.ClientURL(), append(options, nats.Timeout(testkit.Patience))...)
	conn.Close()
	return err == nil
}

func TestAChangedFileIsReloadedAndABadOneIsNot(t *testing.T) {
	v := volume{t, t.TempDir()}
	users := func(text string) {
		v.set(map[string]string{"nats.conf": "authorization { include users.conf }", "users.conf": text})
	}
	users("users: [{user: stays, password: pw}]")
	b := v.watch()
	stays := b.raw(t, `"user":"stays","pass":"pw"`)

	users("users: [{user: stays, password: pw},\n{user: new, pasword: hunter2}]")
	b.log.Await(t, "the last good configuration stays in force")
	b.log.Await(t, "users.conf:2: authorization.users[1].pasword is not an option; did you mean password?")
	if !accepts(b, nats.UserInfo("stays", "pw")) || accepts(b) || strings.Contains(b.log.String(), "hunter2") {
		t.Error("the bad file changed who may log in, or its password was logged")
	}

	users("users: [{user: stays, password: pw}, {user: new, password: hunter2}]")
	testkit.Eventually(t, "the new user", func() bool { return accepts(b, nats.UserInfo("new", "hunter2")) })
	stays.Sync()
}

func TestARenewedCertificateIsServedAndDropsNobody(t *testing.T) {
	v := volume{t, t.TempDir()}
	renew := func() nats.Option {
		authority := testkit.NewAuthority(t)
		certificate := authority.IssueLoopback(t)
		chain, _ := os.ReadFile(certificate.CertFile)
		key, _ := os.ReadFile(certificate.KeyFile)
		v.set(map[string]string{
			"nats.conf": fmt.Sprintf(`tls { cert_file: "%s/tls.crt", key_file: "%[1]s/tls.key" }`, v.dir),
			"tls.crt":   string(chain), "tls.key": string(key),
		})
		return nats.Secure(&tls.Config{RootCAs: authority.Pool})
	}
	trustsOld := renew()
	b := v.watch()
	old := b.stock(t, trustsOld)
	trustsNew := renew()
	testkit.Eventually(t, "the new certificate", func() bool { return accepts(b, trustsNew) })
	testkit.Check(t, old.Flush())
}

func TestReloadRefusesWhatNeedsARestart(t *testing.T) {
	b := start(t, broker.Options{})
	err := b.Reload(broker.Options{Host: "127.0.0.1", Port: 1, ServerName: "other", Token: "t"})
	if err == nil || !strings.Contains(err.Error(), "only a restart can change listen, server_name") || !accepts(b) {
		t.Errorf("got %v", err)
	}
}

func TestAReloadLosesNoImportedMessage(t *testing.T) {
	options := load(t, `accounts {
		A { users: [{user: a}], exports: [{stream: "s.*"}] }
		B { users: [{user: b}], imports: [{stream: {account: A, subject: "s.*"}, prefix: a}] }
	}`)
	b := start(t, options)
	options.Host, options.Port = "127.0.0.1", broker.AnyPort
	publisher, subscriber := b.stock(t, nats.UserInfo("a", "")), b.stock(t, nats.UserInfo("b", ""))
	sub, err := subscriber.SubscribeSync("a.s.1")
	testkit.Check(t, err)
	testkit.Check(t, subscriber.Flush())

	const count = 20_000
	var publishing sync.WaitGroup
	defer publishing.Wait()
	publishing.Go(func() {
		for n := range count {
			_ = publisher.Publish("s.1", fmt.Append(nil, n)) // a failure shows at the subscriber
		}
	})
	for n := range count {
		if expectNext(t, sub, fmt.Sprint(n)); n%100 == 0 {
			testkit.Check(t, b.Reload(options))
		}
	}
}
