package access

import "testing"

func FuzzAnswer(f *testing.F) {
	f.Add([]byte(`{"ttl":9,"authorizations":[{"topic":"^a","channels":[".*"],"permissions":["publish"]}]}`))
	f.Add([]byte(`{"ttl":9,"authorizations":null}`))
	f.Add([]byte(`{"ttl":9,"authorizations":[{"topic":"(","permissions":["admin"]}]}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		if g, err := parseAnswer(body); err == nil && (g.Renew.IsZero() || (g.Count == 0 && g.CanSee("a", []string{"c"}))) {
			t.Fatalf("got %+v", g)
		}
	})
}
