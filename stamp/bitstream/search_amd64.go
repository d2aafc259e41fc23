//go:build !purego

package bitstream

// skipPlain returns the length of the whole blocks at the start of data that have neither pair.
//
//go:noescape
func skipPlain(data []byte) (n int)
