package mpegts

// WithParity returns a packet with its Reed-Solomon parity.
func WithParity(p []byte) []byte {
	raw := make([]byte, maxSourcePacket)
	copy(raw, p)
	setParity(raw)
	return raw
}
