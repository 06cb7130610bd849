package subject

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestASetOfAnySizeAgreesWithANaiveMatcher(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		filters := rapid.SliceOfN(anySubject.Filter(ValidFilter), 1, 3).Draw(t, "filters")
		var small, large Set
		for range maxScanned {
			large.Add("other")
		}
		for _, filter := range filters {
			small.Add(filter)
			large.Add(filter)
		}
		for _, subject := range rapid.SliceOfN(anySubject, 50, 50).Draw(t, "subjects") {
			want := slices.ContainsFunc(filters, func(filter string) bool { return naiveMatch(filter, subject) })
			if small.Matches([]byte(subject)) != want || large.Matches([]byte(subject)) != want {
				t.Fatalf("%q: want %v from both sets", subject, want)
			}
		}
	})
}
