package h264

// POC derives picture order counts (8.2.1). The zero value is ready for a stream that starts anywhere.
type POC struct {
	started     bool
	reference   int64 // PicOrderCntMsb + pic_order_cnt_lsb of the last reference picture
	frameNum    int
	frameOffset int64
}

// Next takes the first slice of each picture, with its SPS. It returns the picture's count, and whether the counting
// starts again, in which case every earlier picture is shown before this one.
func (p *POC) Next(s *Slice) (count int64, restarts bool) {
	switch {
	case s.IDR:
		*p = POC{started: true}
	case !p.started:
		*p = POC{started: true, reference: s.pocLSB, frameNum: s.FrameNum}
	case s.FrameNum < p.frameNum:
		p.frameOffset += 1 << s.SPS.frameNumBits
	}
	p.frameNum = s.FrameNum

	var top, bottom int64
	switch s.SPS.pocType {
	case 0:
		top, bottom = p.explicit(s)
	case 1:
		top, bottom = p.cyclic(s)
	default:
		top = 2 * (p.frameOffset + int64(s.FrameNum)) // 8.2.1.3
		if !s.Reference {
			top--
		}
		bottom = top
	}
	switch {
	case !s.Field:
		count = min(top, bottom)
	case s.Bottom:
		count = bottom
	default:
		count = top
	}
	if s.resets {
		*p = POC{started: true}
		if !s.Bottom {
			p.reference = top - count
		}
		return 0, true
	}
	return count, s.IDR
}

// explicit follows 8.2.1.1: the count is the one nearest to the last reference picture's that has these low bits.
func (p *POC) explicit(s *Slice) (top, bottom int64) {
	size := int64(1) << s.SPS.pocLSBBits
	step := (s.pocLSB - p.reference) & (size - 1)
	if step > size/2 {
		step -= size
	}
	top = p.reference + step
	if s.Reference {
		p.reference = top
	}
	return top, top + s.pocDelta[1]
}

// cyclic follows 8.2.1.2.
func (p *POC) cyclic(s *Slice) (top, bottom int64) {
	sps := s.SPS
	frame := p.frameOffset + int64(s.FrameNum)
	if !s.Reference {
		frame = max(frame-1, 0)
		top = sps.offsetForNonRef
	}
	if length := int64(sps.cycleLength); length > 0 {
		top += frame/length*int64(sps.cycleSums[length]) + int64(sps.cycleSums[frame%length])
	}
	top += s.pocDelta[0]
	return top, top + sps.offsetTopToBottom + s.pocDelta[1]
}

// Completes reports whether s is the second field of the frame whose first field is first (3.30, 3.102).
func (s *Slice) Completes(first *Slice) bool {
	frameNum := first.FrameNum
	if first.resets {
		frameNum = 0
	}
	return s.Field && first.Field && s.Bottom != first.Bottom && s.FrameNum == frameNum &&
		!s.IDR && (first.Reference || !s.Reference)
}
