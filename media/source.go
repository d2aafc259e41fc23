package media

import (
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Source says where time comes from. Exactly one source must be set.
type Source struct {
	// Start is the time of the first frame shown, as [stamp.FromTime] or [stamp.ParseTime] gives it.
	Start stamp.Time
	// CreationTime starts from the container's creation_time tag.
	CreationTime bool
	// Now starts from the system's clock when the input's first bytes come, and takes the input to be live.
	Now bool
	// FollowClock, with Now, starts again from the system's clock whenever the stream has drifted from it.
	FollowClock bool
	// KLV takes the time from the input's own KLV.
	KLV bool
	// KLVFile takes it from a file of bare KLV, or from the KLV in another container.
	KLVFile string
	// Video copies the stamps of the file that the input was transcoded from.
	Video string
	// List takes one time for each frame from a file: see [clock.ReadList].
	List string
	// TAI takes the time from the TAI time stamps of an MP4 or MOV.
	TAI bool
	// Clock returns the caller's own clock for each video stream.
	Clock func(stream int) clock.Clock
}
