package live

// rtsp is RTSP. Over TLS its packets come by the same connection, and so are not lost.
type rtsp struct {
	ffmpeg
	isSecure bool
}

// Traits implements [Protocol].
func (r rtsp) Traits() Traits {
	return Traits{Session: true, Lossy: !r.isSecure, NeedsPacing: true}
}
