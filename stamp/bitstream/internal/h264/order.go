package h264

// Order derives picture order counts (8.2.1). The zero value is ready for a stream that starts anywhere.
type Order struct {
	started     bool
	reference   int64 // PicOrderCntMsb + pic_order_cnt_lsb of the last reference picture
	frameNum    int
	frameOffset int64
}

// Next takes the first slice of each picture, with its SPS. It returns the picture's count, and whether the counting
// starts anew, in which case every earlier picture is shown before this one.
func (o *Order) Next(s *Slice) (count int64, anew bool) {
	switch {
	case s.IDR:
		*o = Order{started: true}
	case !o.started:
		*o = Order{started: true, reference: s.pocLSB, frameNum: s.FrameNum}
	case s.FrameNum < o.frameNum:
		o.frameOffset += 1 << s.SPS.frameNumBits
	}
	o.frameNum = s.FrameNum

	var top, bottom int64
	switch s.SPS.pocType {
	case 0:
		top, bottom = o.explicit(s)
	case 1:
		top, bottom = o.cyclic(s)
	default:
		top = 2 * (o.frameOffset + int64(s.FrameNum)) // 8.2.1.3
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
		*o = Order{started: true}
		if !s.Bottom {
			o.reference = top - count
		}
		return 0, true
	}
	return count, s.IDR
}

// explicit follows 8.2.1.1: the count is the one nearest to the last reference picture's that has these low bits.
func (o *Order) explicit(s *Slice) (top, bottom int64) {
	size := int64(1) << s.SPS.pocLSBBits
	step := (s.pocLSB - o.reference) & (size - 1)
	if step > size/2 {
		step -= size
	}
	top = o.reference + step
	if s.Reference {
		o.reference = top
	}
	return top, top + s.pocDelta[1]
}

// cyclic follows 8.2.1.2.
func (o *Order) cyclic(s *Slice) (top, bottom int64) {
	sps := s.SPS
	frame := o.frameOffset + int64(s.FrameNum)
	if !s.Reference {
		frame, top = max(frame-1, 0), sps.offsetForNonRef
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
