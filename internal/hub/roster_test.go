package hub

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/eider-mq/eider/internal/testkit"
)

func TestRosterHoldsItsMembersInOrder(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		var r roster[group, *group]
		var want []*group
		t.Repeat(map[string]func(*rapid.T){
			"add": func(*rapid.T) {
				want = append(want, &group{})
				r.add(want[len(want)-1])
			},
			"remove": func(t *rapid.T) {
				if len(want) > 0 {
					i := rapid.IntRange(0, len(want)-1).Draw(t, "member")
					r.remove(want[i])
					want = slices.Delete(want, i, i+1)
				}
			},
			"": func(t *rapid.T) {
				var got []*group
				seats := r.scan()
				for i := range seats {
					if member := seats[i].Load(); member != nil {
						got = append(got, member)
					}
				}
				if !slices.Equal(got, want) || r.size() != len(want) || len(seats) > 2*len(want) {
					t.Fatalf("%d members in %d seats, size %d; want %d", len(got), len(seats), r.size(), len(want))
				}
			},
		})
	})
}
