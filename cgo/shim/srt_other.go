//go:build !linux

package shim

// SRTProgress returns how many acknowledgements an SRT connection has had, and whether it waits for more. Both are zero
// unless [IsWrapped].
func (*Watch) SRTProgress() (acknowledgements int, isWaiting bool) { return 0, false }

// AbortSRT ends an SRT connection without waiting for what is yet to be delivered, if [IsWrapped].
func (*Watch) AbortSRT() {}
