package playlist

import "time"

const (
	// maxStillTargets is for how many target durations a playlist may stay as it is. That is twice what RFC 8216,
	// 6.2.1, allows.
	maxStillTargets = 3
	// maxClockError is how far a file server's clock may be from ours. If it is further, a recording that is still
	// being made is taken to have ended, with a warning. A larger one only means a longer wait for one that has.
	maxClockError = time.Minute
)

// HasNoEnd is the warning for a playlist that has stopped.
const HasNoEnd = "its playlist has no end tag and has stopped growing, so it ends there; " +
	"the recording may have been cut off"

// HasStopped reports whether a stored playlist with no end tag is no longer being written, given when it was last seen
// to change, and when its file was modified.
func (p *Playlist) HasStopped(changed, modified time.Time) bool {
	timeout := maxStillTargets * max(p.Target, time.Second)
	return p.MayGrow && (time.Since(changed) > timeout || time.Since(modified) > timeout+maxClockError)
}
