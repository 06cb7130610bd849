package version

import (
	"runtime/debug"
	"testing"
)

func TestTheVersionIsEidersOwn(t *testing.T) {
	app := debug.Module{Path: "example.com/app", Version: "v9.0.0"}
	checkout := &debug.Module{Path: "../eider", Version: "(devel)"}
	for name, c := range map[string]struct {
		build *debug.BuildInfo
		want  string
	}{
		"installed":  {&debug.BuildInfo{Main: debug.Module{Path: module, Version: "v1.2.3"}}, "v1.2.3"},
		"a checkout": {&debug.BuildInfo{Main: debug.Module{Path: module, Version: "(devel)"}}, ""},
		"embedded":   {&debug.BuildInfo{Main: app, Deps: []*debug.Module{{Path: module, Version: "v1.2.3"}}}, "v1.2.3"},
		"replaced":   {&debug.BuildInfo{Main: app, Deps: []*debug.Module{{Path: module, Version: "v0.0.0", Replace: checkout}}}, ""},
		"no record":  {nil, ""},
	} {
		if got := recordedIn(c.build); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
