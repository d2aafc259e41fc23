package media

import (
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/spoken"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

const (
	// sensorLatency is by how much the stamps of two sensors' frames may differ that are shown together. Each has an
	// encoder with a delay of its own.
	sensorLatency = 500 * time.Millisecond
	// sensorReach is how far apart in the container's time two frames may be, and be compared.
	sensorReach = 10 * time.Second
)

// sensors compares each video stream of a program with the first that has a stamp. The zero value is ready.
type sensors struct{ all []*sensor }

type sensor struct {
	stream *container.Stream
	lead   *sensor // nil if it is one

	// Of its latest frame that has a stamp.
	pts   time.Duration
	stamp stamp.Stamp

	compared, apart int64 // frames
	firstApart      int64
	later           time.Duration // at that frame
}

// add takes each frame that has a stamp.
func (s *sensors) add(stream *container.Stream, f *track.Frame, own stamp.Stamp) {
	if !f.Timed || f.Discard {
		return
	}
	this := s.of(stream)
	this.pts = f.PTS
	this.stamp = own
	lead := this.lead
	if lead == nil || (f.PTS-lead.pts).Abs() > sensorReach {
		return
	}
	this.compared++
	if later := own.Sub(lead.stamp) - (f.PTS - lead.pts); later.Abs() > sensorLatency {
		if this.apart == 0 {
			this.firstApart = f.Index
			this.later = later
		}
		this.apart++
	}
}

func (s *sensors) of(stream *container.Stream) *sensor {
	next := sensor{stream: stream}
	for _, known := range s.all {
		if known.stream == stream {
			return known
		}
		// Renditions are compared by their playlists' time.
		isBeside := known.stream.SharesClock(stream) && known.stream.Rendition == stream.Rendition
		if next.lead == nil && isBeside && known.stream.Index != stream.Index {
			next.lead = known
		}
	}
	s.all = append(s.all, new(next))
	return s.all[len(s.all)-1]
}

// findings returns those of a stream, after the last frame. Around a cut, or in a time lapse, some frames are compared
// with others that were read too early or too late. So it takes a quarter of them.
func (s *sensors) findings(stream int) (all []verify.Finding) {
	for _, this := range s.all {
		if this.stream.Index != stream || 4*this.apart <= this.compared {
			continue
		}
		all = append(all, verify.Finding{
			Code: verify.StreamMismatch, Severity: verify.Warning, Stream: stream, Frame: this.firstApart,
			Count: this.apart,
			Message: fmt.Sprintf("the stamp is %s from that of stream %d at the same PTS",
				spoken.Signed(this.later), this.lead.stream.Index),
		})
	}
	return all
}
