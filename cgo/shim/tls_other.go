//go:build !linux

package shim

// ReachesAllTLS reports whether [Watch.SetTLS] has any effect.
func ReachesAllTLS() bool { return false }
