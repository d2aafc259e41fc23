package mpegts

// WithParity returns a packet with its Reed-Solomon parity.
func WithParity(p []byte) []byte {
	frame := make([]byte, maxFrame)
	copy(frame, p)
	setParity(frame)
	return frame
}
