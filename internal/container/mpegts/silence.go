package mpegts

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/live"
)

// linkClock measures for how long a live input has run.
type linkClock struct {
	elapsed  time.Duration
	read     time.Time // when elapsed last grew
	position int64     // of the input then
}

// advance brings the clock up to now. If stalls are skipped, it stands still until data comes, and no stall counts for
// as much as a [live.Silence].
func (c *linkClock) advance(position int64, skipsStalls bool) {
	now := time.Now()
	switch {
	case c.read.IsZero():
	case !skipsStalls:
		c.elapsed += now.Sub(c.read)
	case position == c.position:
		return
	default:
		c.elapsed += min(now.Sub(c.read), live.Silence/2)
	}
	c.read = now
	c.position = position
}

// endSilent ends the picture of a PID that has fallen silent. Where there is KLV, a PID is not silent while the whole
// link is: the frames that are held would go out before their KLV has come.
func (r *rewriter) endSilent() {
	isKLV := func(e *elementaryStream) bool { return e.stream.Kind.IsMetadata() }
	r.link.advance(r.input.sync.position, slices.ContainsFunc(r.input.table.followed, isKLV))
	for _, b := range r.mux.buffers {
		if b.lastPosition != b.timedPosition {
			b.timedPosition = b.lastPosition
			b.lastTime = r.link.elapsed
		}
		isFarBehind := r.input.sync.position-b.lastPosition > silentBytes
		isOverdue := r.input.live && r.link.elapsed-b.lastTime >= live.Silence
		if !b.silent && (r.input.wasDown || isFarBehind || isOverdue) {
			r.input.assembler.endData(b.from)
			b.silent = true
			b.open = false
		}
	}
}
