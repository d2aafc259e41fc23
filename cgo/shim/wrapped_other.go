//go:build !linux

package shim

// IsWrapped reports whether the linker has put our functions in the way of FFmpeg's, as [Watch.DivertTransport] and
// [Watch.TakeReports] need.
func IsWrapped() bool { return false }
