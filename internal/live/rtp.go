package live

// rtp is RTP and SRTP with no control connection, by a URL or a file of SDP.
type rtp struct{ ffmpeg }

// Traits implements [Protocol].
func (rtp) Traits() Traits {
	return Traits{Session: true, Connectionless: true, Lossy: true, NeedsPacing: true}
}
