// Package version knows which build this is.
package version

import "runtime/debug"

// fromGit is set by the Makefile.
var fromGit string

// String returns the version that git described at build time or, after a plain go build, the module's.
func String() string {
	if fromGit != "" {
		return fromGit
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		return info.Main.Version
	}
	return "unknown"
}
