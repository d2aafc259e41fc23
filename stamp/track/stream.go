// Package track follows one video stream from packet to packet: it pairs fields, finds the display order, and works
// out where each frame stands in time.
//
// An [Injector] says how to edit each packet, and an [Extractor] lists the frames. Neither keeps a packet's bytes,
// so they serve any demuxer and any writer. Neither is safe for concurrent use, and neither allocates once running.
//
// Inside both, a sequencer parses each packet and passes its frames through three stages. The orderer puts them in
// display order, the spacer deals with time stamps that are missing, equal or a tick apart, and the timer places
// them on one time line across the container's jumps.
// A frame's slot is the time stamp that places it, which is usually its PTS.
//
// A label, in the names here, is a time code: the word of SMPTE ST 12-1 for one frame's hours, minutes, seconds and
// frames.
package track

import (
	"math"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// NoTimestamp stands for a PTS or DTS that is not known. It equals FFmpeg's AV_NOPTS_VALUE.
const NoTimestamp int64 = math.MinInt64

// Stream describes a video stream.
type Stream struct {
	Codec     bitstream.Codec
	Extradata []byte         // an avcC or hvcC record, headers with start codes, or nothing
	TimeBase  stamp.Rational // the seconds in one tick of a time stamp
	Rate      stamp.Rational // the frame rate, if the container states one
	Timecode  string         // the container's tag for the time code of the first frame, if it has one

	// Raw says that there is no container, so that any time stamps on the packets are guesses, and are ignored.
	Raw bool
	// Transport says that the container is an MPEG transport or program stream, whose clock wraps and may jump.
	Transport bool
	// Live asks for the least delay, at the price of trustsDTS the time stamps where the stream could check them.
	Live bool
}

// Packet is one or more whole pictures, as a demuxer gives them, in decode order.
type Packet struct {
	Data      []byte
	Extradata []byte // if not empty, it replaces the stream's from this packet on
	PTS, DTS  int64  // in the stream's time base, or NoTimestamp
	Position  int64  // its offset in the input; negative if unknown
	Discard   bool   // the container says not to show it
	// Searched says that the caller has been through the slice data, and found no user data or picture in it.
	Searched bool
}

// Unwrap returns the value nearest to near that has the same low 33 bits as an MPEG time stamp.
func Unwrap(timestamp, near int64) int64 {
	const period = 1 << 33
	if timestamp == NoTimestamp || near == NoTimestamp {
		return timestamp
	}
	return near + (timestamp-near+period/2)&(period-1) - period/2
}
