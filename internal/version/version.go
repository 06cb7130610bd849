// Package version says which release of Eider a program is.
package version

import (
	"cmp"
	"runtime/debug"
)

const module = "github.com/eider-mq/eider"

// release is set by the linker, for a build that is not from a published module.
var release string

// String returns the release, such as v1.2.3, or "dev" if the build names none.
func String() string {
	build, _ := debug.ReadBuildInfo() // nil without module support
	return cmp.Or(release, recordedIn(build), "dev")
}

// recordedIn looks among the dependencies too, since a program that embeds the broker has a version of its own.
func recordedIn(build *debug.BuildInfo) string {
	if build == nil {
		return ""
	}
	for _, m := range append([]*debug.Module{&build.Main}, build.Deps...) {
		if version := cmp.Or(m.Replace, m).Version; m.Path == module && version != "(devel)" {
			return version
		}
	}
	return ""
}
