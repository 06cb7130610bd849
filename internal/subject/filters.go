package subject

import "strings"

// Intersect returns the filter for the subjects that match both a and b, and false if there are none.
func Intersect(a, b string) (string, bool) {
	x, y := strings.Split(a, "."), strings.Split(b, ".")
	for i := range min(len(x), len(y)) {
		switch {
		case x[i] == anyRest:
			return strings.Join(append(x[:i], y[i:]...), "."), true
		case y[i] == anyRest:
			return strings.Join(x, "."), true
		case x[i] == anyToken:
			x[i] = y[i]
		case y[i] != anyToken && y[i] != x[i]:
			return "", false
		}
	}
	return strings.Join(x, "."), len(x) == len(y)
}

// Overlap reports whether any subject matches both filters.
func Overlap(a, b string) bool {
	_, some := Intersect(a, b)
	return some
}

// Covers reports whether every subject that matches inner matches outer too.
func Covers(outer, inner string) bool {
	both, some := Intersect(outer, inner)
	return some && both == inner
}
