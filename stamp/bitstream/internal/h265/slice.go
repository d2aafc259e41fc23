package h265

import "github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"

// Values of nal_unit_type for slices (Table 7-1).
const (
	firstLeading = 6
	lastLeading  = 9
	firstIRAP    = 16
	idrWithRADL  = 19
	idrNoLeading = 20
	cra          = 21
	lastIRAP     = 23
)

// Slice is the header of a picture's first slice segment (7.3.6.1).
type Slice struct {
	SPS *SPS // nil if the header cannot be read
	B   bool

	kind       int
	temporalID int
	pocLSB     int64
}

// ParseSlice reads the header of a slice NAL unit that has first_slice_segment_in_pic_flag set.
func (p *Params) ParseSlice(nal []byte) Slice {
	s := Slice{kind: int(nal[0] >> 1 & 0x3F), temporalID: int(nal[1]&7) - 1}
	r := rbsp.NewEscapedReader(nal[2:])
	r.Skip(1)
	if s.IsIRAP() {
		r.Skip(1) // no_output_of_prior_pics_flag
	}
	pps := &p.pps[r.UE(63)]
	sps := &p.sps[pps.spsID]
	if !pps.present || !sps.present {
		return s
	}
	r.Skip(pps.extraBits)
	s.B = r.UE(2) == 0
	if pps.outputFlag {
		r.Skip(1)
	}
	if sps.separateColourPlanes {
		r.Skip(2)
	}
	if s.kind != idrWithRADL && s.kind != idrNoLeading {
		s.pocLSB = r.Bits(sps.pocLSBBits)
	}
	if r.OK() {
		s.SPS = sps
	}
	return s
}

// IsIRAP reports whether decoding can start at the picture.
func (s *Slice) IsIRAP() bool { return s.kind >= firstIRAP && s.kind <= lastIRAP }

// IsCRA reports whether it is a clean random access picture, whose leading pictures may need earlier ones.
func (s *Slice) IsCRA() bool { return s.kind == cra }

// POC derives picture order counts (8.3.1). The zero value is ready for a stream that starts anywhere.
type POC struct {
	started bool
	anchor  int64 // the count of prevTid0Pic
	highest int64
}

// EndSequence notes an end of sequence NAL unit.
func (p *POC) EndSequence() { p.started = false }

// Next takes the first slice of each picture, with its SPS. It returns the picture's count, and whether the counting
// starts again, in which case every earlier picture is shown before this one.
func (p *POC) Next(s *Slice) (count int64, restarts bool) {
	size := int64(1) << s.SPS.pocLSBBits
	step := (s.pocLSB - p.anchor) & (size - 1)
	if step > size/2 {
		step -= size
	}
	count = p.anchor + step
	// A CRA picture follows all before it, so one that seems not to is where two recordings were joined.
	restarts = !p.started || (s.kind >= firstIRAP && s.kind < cra) || (s.kind == cra && count <= p.highest)
	if restarts {
		*p = POC{started: true, anchor: s.pocLSB, highest: s.pocLSB}
		return s.pocLSB, true
	}
	leading := s.kind >= firstLeading && s.kind <= lastLeading
	subLayerNonReference := s.kind < firstIRAP && s.kind%2 == 0
	if s.temporalID == 0 && !leading && !subLayerNonReference {
		p.anchor = count
	}
	p.highest = max(p.highest, count)
	return count, false
}
