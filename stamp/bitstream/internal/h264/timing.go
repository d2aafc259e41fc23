package h264

import (
	"math/bits"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"
)

// frameBits is the size of n_frames. ST 0604.6, 11.2, says nine, but that is H.265's.
const frameBits = 8

// Values of ct_type (Table D-2).
const (
	scanProgressive = 0
	scanInterlaced  = 1
	scanUnknown     = 2
)

// clockStamps is NumClockTS, by pic_struct (Table D-1).
var clockStamps = [16]int{1, 1, 1, 2, 2, 3, 3, 2, 3}

// Timing is a picture timing SEI message (D.1.3), with what it takes to write it again.
type Timing struct {
	PicStruct int        // as stated, or else as follows from the picture
	Clock     rbsp.Clock // the first
	HasClock  bool

	scan                      int
	delayBits, timeOffsetBits int
}

// ReadTiming reads the payload of the message for the picture of a slice. It is empty if the picture has none.
// For latest, see [rbsp.Reader.ReadClock].
func (s *Slice) ReadTiming(payload []byte, latest *stamp.Timecode) Timing {
	sps := s.SPS
	t := Timing{
		PicStruct:      s.picStruct(),
		scan:           scanUnknown,
		delayBits:      sps.delayBits,
		timeOffsetBits: sps.timeOffsetBits,
	}
	r := rbsp.NewReader(payload)
	r.Skip(sps.delayBits)
	picStruct := r.Int(4)
	stated := sps.picStructPresent && r.OK() && clockStamps[picStruct] > 0
	if stated {
		t.PicStruct = picStruct
	}
	if sps.framesOnly && (t.PicStruct == 0 || !stated) {
		t.scan = scanProgressive
	}
	for i := 0; stated && i < clockStamps[t.PicStruct]; i++ {
		if !r.Flag() {
			continue
		}
		scan := r.Int(2)
		if clock := r.ReadClock(frameBits, latest); r.OK() && !t.HasClock {
			t.Clock = clock
			t.HasClock = true
			t.scan = scan
		}
		r.Skip(sps.timeOffsetBits)
	}
	if s.Field && t.scan == scanInterlaced { // both fields will have one time, which that value forbids (D.2.3)
		t.scan = scanUnknown
	}
	return t
}

// picStruct returns the value that Table D-1 allows for the picture.
func (s *Slice) picStruct() int {
	const frame, top, bottom, topFirst, bottomFirst = 0, 1, 2, 3, 4
	bottomLater := s.pocDelta[1] + s.SPS.offsetTopToBottom
	switch {
	case s.Bottom:
		return bottom
	case s.Field:
		return top
	case bottomLater < 0:
		return bottomFirst
	case bottomLater > 0 || s.SPS.adaptiveFields:
		return topFirst
	}
	return frame
}

// Append appends a payload for an SPS that has pic_struct_present_flag set. It has the delays of the old payload, and
// a clock time stamp unless that is nil. Dropped is how many labels drop-frame counting leaves out.
func (t *Timing) Append(dst, old []byte, clock *rbsp.Clock, dropped int) []byte {
	r := rbsp.NewReader(old)
	w := rbsp.NewWriter(dst)
	w.Copy(&r, t.delayBits)
	w.Int(4, t.PicStruct)
	for i := range clockStamps[t.PicStruct] {
		w.Flag(i == 0 && clock != nil)
		if i == 0 && clock != nil {
			w.Int(2, t.scan)
			w.WriteClock(*clock, frameBits, dropped, true)
			w.Int(t.timeOffsetBits, 0)
		}
	}
	w.Align()
	return w.Bytes()
}

// AppendWithPicStruct appends the unescaped payload raw of this SPS with pic_struct_present_flag set, in a VUI that
// says nothing else if it had none. Every other bit stays. It fails if the VUI is cut short before that flag.
func (s *SPS) AppendWithPicStruct(dst, raw []byte) (_ []byte, ok bool) {
	if len(raw) == 0 {
		return dst, false
	}
	stopBit := 8*len(raw) - 1 - bits.TrailingZeros8(raw[len(raw)-1])
	if s.flagAt == 0 || s.flagAt >= stopBit {
		return dst, false
	}
	r := rbsp.NewReader(raw)
	w := rbsp.NewWriter(dst)
	w.Copy(&r, s.flagAt)
	r.Skip(1)
	w.Flag(true)
	if !s.hasVUI {
		w.Int(9, 0b000000010) // only pic_struct_present_flag
	}
	w.Copy(&r, stopBit-s.flagAt)
	return w.Bytes(), true
}

// HasPicStruct reports whether pic_struct_present_flag is set.
func (s *SPS) HasPicStruct() bool { return s.picStructPresent }
