package auth

import (
	"context"
	"crypto/x509/pkix"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/nats-io/jwt/v2"
	"golang.org/x/crypto/bcrypt"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestDistinguishedNamesAreComparedInAnyOrder(t *testing.T) {
	want, _ := canonicalDN(`CN=a\,b,OU=x,O=y`)
	for text, same := range map[string]bool{
		`o = y , OU=x+CN=a\2Cb`: true, `CN=a\,b,OU=x`: false, `CN=a,OU=x,O=y`: false, `CN=a\,b,OU=y,O=x`: false, `CN=a\,b\ ,OU=x,O=y`: false, "alice": false,
	} {
		if got, _ := canonicalDN(text); (got == want) != same {
			t.Errorf("%s is %s", text, got)
		}
	}
}

func FuzzDistinguishedName(f *testing.F) {
	f.Add(` a,b+c\ `, "CN=x")
	f.Fuzz(func(t *testing.T, name, unit string) {
		canonicalDN(name) // must not panic on anything
		if name == "" || !utf8.ValidString(name+" "+unit) {
			return
		}
		text := pkix.Name{CommonName: name, OrganizationalUnit: []string{unit}}.String()
		want := joinAttributes([]string{canonicalAttribute("2.5.4.3", name), canonicalAttribute("2.5.4.11", unit)})
		if got, _ := canonicalDN(text); got != want {
			t.Fatalf("%s is %s, want %s", text, got, want)
		}
	})
}

func TestTimeRanges(t *testing.T) {
	night := []jwt.TimeRange{{Start: "22:00:00", End: "02:00:00"}}
	for hour, want := range map[int]time.Duration{21: 0, 22: 4 * time.Hour, 1: time.Hour, 2: 0} {
		now := time.Date(2030, 1, 1, hour, 0, 0, 0, time.UTC)
		if closes, err := closingTime(night, "UTC", now); (err != nil) != (want == 0) || (err == nil && closes.Sub(now) != want) {
			t.Errorf("at %d: closes at %v, %v", hour, closes, err)
		}
	}
}

func TestBcryptWaitsForATurnOnlyOnce(t *testing.T) {
	hash, err := bcrypt.GenerateFromPassword([]byte("right"), bcrypt.MinCost)
	testkit.Check(t, err)
	s := NewSecrets()
	if !s.Match(t.Context(), string(hash), "right") || s.Match(t.Context(), string(hash), "wrong") {
		t.Fatal("the verdicts are wrong")
	}
	for range cap(s.turns) {
		s.turns <- struct{}{}
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if !s.Match(ended, string(hash), "right") || s.Match(ended, string(hash), "other") || s.Match(ended, string(hash), string(hash)) {
		t.Error("with every turn taken, the remembered password alone must pass")
	}
}
