package live

// rtmp is RTMP, also encrypted or tunnelled.
type rtmp struct{ ffmpeg }

// Traits implements [Protocol].
func (rtmp) Traits() Traits { return Traits{Session: true} }
