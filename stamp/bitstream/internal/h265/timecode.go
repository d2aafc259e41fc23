package h265

import (
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"
)

// frameBits is the size of n_frames.
const frameBits = 9

// ReadTimecode reads the first clock time stamp in the payload of a time code SEI message (D.2.27).
// For latest, see [rbsp.Reader.ReadClock].
func ReadTimecode(payload []byte, latest *stamp.Timecode) (first rbsp.Clock, ok bool) {
	r := rbsp.NewReader(payload)
	for range r.Int(2) {
		if !r.Flag() {
			continue
		}
		if clock := r.ReadClock(frameBits, latest); r.OK() && !ok {
			first = clock
			ok = true
		}
		r.Skip(r.Int(5)) // time_offset_value
	}
	return first, ok
}

// AppendTimecode appends such a payload. Dropped is how many labels drop-frame counting leaves out.
func AppendTimecode(dst []byte, clock rbsp.Clock, dropped int) []byte {
	w := rbsp.NewWriter(dst)
	w.Int(2, 1) // num_clock_ts
	w.Flag(true)
	w.WriteClock(clock, frameBits, dropped, false)
	w.Int(5, 0) // time_offset_length
	w.Align()
	return w.Bytes()
}
