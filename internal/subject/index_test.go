package subject

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"github.com/eider-mq/eider/internal/testkit"
)

// naiveMatch is the definition of matching.
func naiveMatch(filter, subject string) bool {
	wanted, tokens := strings.Split(filter, "."), strings.Split(subject, ".")
	if slices.Contains(tokens, "") {
		return false
	}
	for i, want := range wanted {
		switch {
		case i == len(tokens):
			return false
		case want == ">":
			return true
		case want != "*" && want != tokens[i]:
			return false
		}
	}
	return len(wanted) == len(tokens)
}

var anySubject = rapid.Custom(func(t *rapid.T) string {
	tokens := []string{"a", "b", "a", "b", "*", "*", ">", "a*", ">b", ""}
	return strings.Join(rapid.SliceOfN(rapid.SampledFrom(tokens), 1, 4).Draw(t, "tokens"), ".")
})

func matches(index *Index[string], subject string) []string {
	var found []string
	for _, value := range index.Match([]byte(subject), nil) {
		found = append(found, *value)
	}
	slices.Sort(found)
	return found
}

func TestIndexAgreesWithANaiveMatcher(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		var index Index[string]
		filters := map[string]bool{}
		anyFilter := anySubject.Filter(ValidFilter)
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				for _, filter := range rapid.SliceOfN(anyFilter, 1, 5).Draw(t, "filters") {
					*index.Ensure(filter), filters[filter] = filter, true
				}
			},
			"remove": func(t *rapid.T) {
				filter := anyFilter.Draw(t, "filter")
				index.Remove(filter)
				delete(filters, filter)
			},
			"": func(t *rapid.T) {
				for _, subject := range rapid.SliceOfN(anySubject, 5, 5).Draw(t, "subjects") {
					want := slices.DeleteFunc(slices.Sorted(maps.Keys(filters)), func(f string) bool { return !naiveMatch(f, subject) })
					if got := matches(&index, subject); !slices.Equal(got, want) {
						t.Fatalf("%q matches %q, want %q", subject, got, want)
					}
				}
			},
		})

		visited := map[string]bool{}
		index.Each(func(filter *string) { visited[*filter] = true })
		if !maps.Equal(visited, filters) {
			t.Fatalf("Each visited %v, want %v", visited, filters)
		}
		for filter := range filters {
			index.Remove(filter)
		}
		if index.literals.slots.Load() != nil || !index.wildcards.isEmpty() {
			t.Fatal("an emptied index still holds memory")
		}
	})
}

func TestLastingFiltersMatchWhileOthersComeAndGo(t *testing.T) {
	var index Index[string]
	for _, filter := range []string{"a.b", "a.*", "a.>"} {
		*index.Ensure(filter) = filter
	}
	var done atomic.Bool
	var writer sync.WaitGroup
	writer.Go(func() {
		defer done.Store(true)
		for round := range 40 {
			for i := range 1000 {
				for _, filter := range []string{"a." + strconv.Itoa(i), strconv.Itoa(i) + ".*"} {
					if round%2 == 0 {
						index.Ensure(filter)
					} else {
						index.Remove(filter)
					}
				}
			}
		}
	})
	defer writer.Wait()
	for !done.Load() {
		if got := matches(&index, "a.b"); !slices.Equal(got, []string{"a.*", "a.>", "a.b"}) {
			t.Fatalf("matched %q", got)
		}
	}
}

func TestValidity(t *testing.T) {
	for text, want := range map[string]struct{ filter, literal bool }{
		"a": {true, true}, "a.b*": {true, true}, "a.*.b": {true, false}, ">": {true, false},
		"": {}, "a.": {}, ".a": {}, "a..b": {}, ">.a": {},
	} {
		if filter, literal := ValidFilter(text), ValidLiteral([]byte(text)); filter != want.filter || literal != want.literal {
			t.Errorf("%q: filter %v, literal %v; want %+v", text, filter, literal, want)
		}
	}
}
