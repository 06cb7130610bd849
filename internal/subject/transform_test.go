package subject

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestTransform(t *testing.T) {
	for _, c := range []struct{ from, to, subject, want string }{
		{"a", "b.c", "a", "b.c"},
		{"a.*.*", "$2.x.{{ Wildcard(1) }}", "a.1.2", "2.x.1"},
		{"*.>", "$SYS.$1.>", "a.b.c", "$SYS.a.b.c"},
		{"*", "{{partition(10,1)}}", "a", "0"}, // FNV-1a of "a" is 3826002220
		{"*", "{{partition(7)}}.{{random(1)}}", "a", "5.0"},
		{"*", "{{split(1,-)}}", "-ab--c-", "ab.c"},
		{"*", "{{splitFromLeft(1,2)}}.{{splitFromRight(1,2)}}", "12345", "12.345.123.45"},
		{"*", "{{sliceFromLeft(1,2)}}.{{sliceFromRight(1,2)}}", "12345", "12.34.5.1.23.45"},
		{"*", "{{left(1,2)}}.{{right(1,2)}}.{{left(1,9)}}", "12345", "12.45.12345"},
	} {
		transform, err := NewTransform(c.from, c.to)
		testkit.Check(t, err)
		if got := string(transform.Append(nil, []byte(c.subject))); got != c.want {
			t.Errorf("%v of %s is %s, want %s", transform, c.subject, got, c.want)
		}
	}
}

func TestBadTransformsSayWhy(t *testing.T) {
	for pair, want := range map[[2]string]string{
		{"a.>", "b"}:                 "must both end in >",
		{"a.*", "$2"}:                "no wildcard number 2",
		{"a.*", "{{nope(1)}}"}:       "no function nope",
		{"a.*", "{{left(1)}}"}:       "takes 2 arguments",
		{"a", "b c"}:                 "cannot contain spaces",
		{"a..b", "c"}:                "not a valid subject",
		{"*.*", "$1"}:                "each wildcard",
		{"*", "{{partition(2, 1)}}"}: "no function but wildcard",
	} {
		if _, err := NewRenaming(pair[0], pair[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", pair, err, want)
		}
	}
}

func someFilter(t *rapid.T, label string) string {
	tokens := rapid.SliceOfN(rapid.SampledFrom([]string{"a", "b", "*"}), 1, 3).Draw(t, label)
	if rapid.Bool().Draw(t, "open") {
		tokens[len(tokens)-1] = ">"
	}
	return strings.Join(tokens, ".")
}

// matching returns all subjects of up to four tokens out of a, b and c that match filter.
func matching(filter string) (found []string) {
	var index Index[int]
	index.Ensure(filter)
	subjects := []string{"a", "b", "c"}
	for i := 0; i < len(subjects); i++ {
		if s := subjects[i]; strings.Count(s, ".") < 3 {
			subjects = append(subjects, s+".a", s+".b", s+".c")
		}
		if len(index.Match([]byte(subjects[i]), nil)) > 0 {
			found = append(found, subjects[i])
		}
	}
	return found
}

func TestIntersectAndCoversAgreeWithMatching(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		a, b := someFilter(t, "a"), someFilter(t, "b")
		inA := matching(a)
		want := slices.DeleteFunc(matching(b), func(s string) bool { return !slices.Contains(inA, s) })
		if both, some := Intersect(a, b); some != (len(want) > 0) || (some && !slices.Equal(matching(both), want)) {
			t.Fatalf("the intersection is %q, %v; want one for %v", both, some, want)
		}
		if Covers(a, b) != (len(want) == len(matching(b))) {
			t.Fatalf("Covers is %v", Covers(a, b))
		}
	})
}

func FuzzTransform(f *testing.F) {
	f.Add("a.*.*.>", "$2.x.$1.>")
	f.Add("*.*", "{{sliceFromRight(1,2)}}.{{split(2,x)}}.{{partition(3,1,2)}}")
	f.Fuzz(func(t *testing.T, from, to string) {
		tokens := strings.Split(from, ".")
		for _, place := range wildcardPlaces(from) {
			tokens[place] = strings.Repeat("t", place+1)
		}
		subject := strings.Join(tokens, ".")
		if transform, err := NewTransform(from, to); err == nil {
			if got := string(transform.Append(nil, []byte(subject))); strings.ContainsAny(got, blanks) {
				t.Fatalf("%q would break a protocol line", got)
			}
		}
		if renaming, err := NewRenaming(from, to); err == nil {
			if back := string(renaming.Inverse().Append(nil, renaming.Append(nil, []byte(subject)))); back != subject {
				t.Fatalf("%q came back as %q", subject, back)
			}
		}
	})
}
