package container

import (
	"time"
)

// DateKind is a way in which a container or a protocol gives the time of day of some frames.
type DateKind uint8

// The kinds.
const (
	SenderReport    DateKind = iota // of RTCP
	ProgramDateTime                 // of an HLS playlist
	ProducerTime                    // a prft box
	RecordingTime                   // in ONVIF's extension of RTP, for a recording that is played back
	PlaybackReport                  // a SenderReport from what says that it is a recorder
)

// Date is the time of day of a packet of a Video stream.
type Date struct {
	Kind    DateKind
	Stream  *Stream
	Packet  int64 // its number in the stream, from 0
	Time    time.Time
	IsLocal bool // it has no zone, and is given as if it were UTC
}

// Dater is a [Header] that learns of dates as it reads.
type Dater interface {
	// DateKinds returns those that are to be expected, each with the step in which it counts.
	DateKinds() map[DateKind]time.Duration
	// OnDate adds a function that is told of each date, before its packet is given out.
	OnDate(func(Date))
}

// FromNTP returns the time of a 64-bit NTP time stamp, to the microsecond. Its seconds wrap in 2036 (RFC 5905, 6), but
// a low count is far more often that of a clock which was never set. So it is of the next era only once that has come.
func FromNTP(ntp uint64) time.Time {
	const from1900, era = 2_208_988_800, 1 << 32 * time.Second
	t := time.Unix(int64(ntp>>32)-from1900, int64(ntp&(1<<32-1)*1e9>>32)).Round(time.Microsecond).UTC()
	if next := t.Add(era); time.Until(next) < 24*time.Hour {
		return next
	}
	return t
}
