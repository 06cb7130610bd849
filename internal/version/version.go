// Package version says which release of Eider a program is.
package version

import "runtime/debug"

// release is set by the linker, for a build that is not from a published module.
var release string

// String returns the release, such as v1.2.3, or "dev" if the build names none.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
}
