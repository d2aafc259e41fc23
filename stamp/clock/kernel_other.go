//go:build !linux

package clock

// Locked implements [System].
func (Kernel) Locked() bool { return false }
