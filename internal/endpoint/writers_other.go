//go:build !linux

package endpoint

// hasWriter cannot tell here. Windows by itself refuses to replace a file that is open.
func hasWriter(string) bool { return false }
