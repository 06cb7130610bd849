package auth

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"regexp"
	"runtime"
	"sync"
	"time"

	"golang.org/x/crypto/bcrypt"
)

const (
	// maxVerdicts bounds the remembered outcomes of bcrypt. At the limit all are forgotten.
	maxVerdicts = 1 << 16
	// patientFor lets a script that closes its side at once log in, unless there is a queue.
	patientFor = 100 * time.Millisecond
)

type abandonKey struct{}

// Abandonable returns a context under which Match fails without bcrypt if, after a wait, hasGone reports true.
func Abandonable(ctx context.Context, hasGone func() bool) context.Context {
	return context.WithValue(ctx, abandonKey{}, hasGone)
}

var bcryptHash = regexp.MustCompile(`^\$2[abxy]\$\d\d\$`)

// IsHashed reports whether a configured secret is a bcrypt hash.
func IsHashed(secret string) bool { return bcryptHash.MatchString(secret) }

// Secrets compares passwords and tokens. It outlives reloads.
//
// bcrypt gets at most half of the cores, so that a storm of logins leaves room
// for delivery, and its verdicts are remembered, so that a storm is short.
type Secrets struct {
	key   string
	turns chan struct{}

	mu       sync.Mutex
	verdicts map[string]verdict // by hash
}

// verdict has the keyed digests of the password that is right for a hash, and of the last wrong one.
type verdict struct{ right, wrong []byte }

// NewSecrets returns a Secrets that remembers nothing.
func NewSecrets() *Secrets {
	return &Secrets{key: rand.Text(), turns: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)), verdicts: map[string]verdict{}}
}

// digest makes texts of any length take the same time to compare.
func (s *Secrets) digest(text string) []byte {
	mac := hmac.New(sha256.New, []byte(s.key))
	_, _ = mac.Write([]byte(text))
	return mac.Sum(nil)
}

// Same compares two texts in constant time.
func (s *Secrets) Same(a, b string) bool { return hmac.Equal(s.digest(a), s.digest(b)) }

// Match reports whether given is the configured secret, or what it is the bcrypt
// hash of. It may wait for its turn, and reports false if ctx ends first.
func (s *Secrets) Match(ctx context.Context, configured, given string) bool {
	if !IsHashed(configured) {
		return s.Same(configured, given)
	}
	digest := s.digest(given)
	if right, known := s.recall(configured, digest); known {
		return right
	}
	asked := time.Now()
	select {
	case s.turns <- struct{}{}:
		defer func() { <-s.turns }()
	case <-ctx.Done():
		return false
	}
	right, known := s.recall(configured, digest) // one who was ahead may have asked the same
	hasGone, _ := ctx.Value(abandonKey{}).(func() bool)
	if !known && (hasGone == nil || time.Since(asked) < patientFor || !hasGone()) {
		right = bcrypt.CompareHashAndPassword([]byte(configured), []byte(given)) == nil
		s.remember(configured, digest, right)
	}
	return right
}

func (s *Secrets) recall(hash string, digest []byte) (right, known bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	v := s.verdicts[hash]
	right = hmac.Equal(v.right, digest)
	return right, right || hmac.Equal(v.wrong, digest)
}

func (s *Secrets) remember(hash string, digest []byte, right bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.verdicts) >= maxVerdicts {
		clear(s.verdicts)
	}
	v := s.verdicts[hash]
	if right {
		v.right = digest
	} else {
		v.wrong = digest
	}
	s.verdicts[hash] = v
}
