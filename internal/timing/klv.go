package timing

import "slices"

// Side is where a multiplexer puts asynchronous KLV. Such a packet has no PTS, so its place among the frames in the
// file is all the timing that it has (MISB ST 1402).
type Side uint8

// The sides.
const (
	UnknownSide Side = iota
	BeforeFrame      // a packet belongs to the frame that follows it
	AfterFrame       // it belongs to the frame that it follows
)

// SideOf returns the side of a stream whose first packet has no PTS, and comes after so many frames. Only a packet
// between the first two frames shows that the multiplexer writes each frame before its metadata.
func SideOf(framesBefore int64) Side {
	if framesBefore == 1 {
		return AfterFrame
	}
	return BeforeFrame
}

// Leader is a KLV fill item (SMPTE ST 336) with no content, which every reader skips.
const Leader = "\x06\x0E\x2B\x34\x01\x01\x01\x02\x03\x01\x02\x10\x01\x00\x00\x00" + "\x00"

// NeedsLeader reports whether a stream of asynchronous KLV, whose first packet comes after so many frames, must begin
// with a [Leader] before the first frame. A reader would otherwise take the packets for those of the frames that they
// follow, and they may have no PTS to show otherwise (ST 1402-22).
func NeedsLeader(framesBefore int64) bool { return SideOf(framesBefore) == AfterFrame }

// SideFinder tells the side from the positions of packets, which a demuxer need not give in the order of the file.
// The zero value is ready.
type SideFinder struct {
	frames    []int64 // the positions of the first two
	klv       int64   // that of the first packet of KLV
	hasKLV    bool
	klvHasPTS bool
}

// AddFrame takes the position of each packet of video.
func (f *SideFinder) AddFrame(position int64) {
	if len(f.frames) < 2 {
		f.frames = append(f.frames, position)
	}
}

// AddKLV takes the position of each packet of KLV.
func (f *SideFinder) AddKLV(position int64, hasPTS bool) {
	if !f.hasKLV {
		f.hasKLV = true
		f.klv = position
		f.klvHasPTS = hasPTS
	}
}

// Side returns what the packets so far show. Until there are two frames and some KLV, that is [BeforeFrame].
func (f *SideFinder) Side() Side {
	if !f.hasKLV || f.klvHasPTS || len(f.frames) < 2 || slices.Contains(f.frames, f.klv) {
		return BeforeFrame
	}
	var framesBefore int64
	for _, position := range f.frames {
		if position > f.klv {
			break
		}
		framesBefore++
	}
	return SideOf(framesBefore)
}

// maxRecent is how many frames [RecentFrames] holds before it forgets the older half. So a demuxer may give KLV at
// least 512 frames late, and the search for each packet stays short.
const maxRecent = 1024

// RecentFrames finds the frames around a position among the latest ones. The zero value is ready.
type RecentFrames struct {
	frames []placedFrame // in the order of the file
}

type placedFrame struct {
	position int64
	time     int64
}

// Add takes the position of each frame, and whichever of its times the caller wants back.
func (r *RecentFrames) Add(position, time int64) {
	if len(r.frames) == maxRecent {
		r.frames = slices.Delete(r.frames, 0, maxRecent/2)
	}
	r.frames = append(r.frames, placedFrame{position, time})
}

// Owner returns the time of the frame that KLV at a position belongs to. On either side, that is known only once a
// frame has followed the position.
func (r *RecentFrames) Owner(position int64, side Side) (time int64, known bool) {
	i := slices.IndexFunc(r.frames, func(f placedFrame) bool { return f.position > position })
	if i < 0 {
		return 0, false
	}
	if side == AfterFrame {
		i = max(i-1, 0)
	}
	return r.frames[i].time, true
}

// Last returns the time of the latest frame, which gets the KLV that no frame follows.
func (r *RecentFrames) Last() (time int64, known bool) {
	if len(r.frames) == 0 {
		return 0, false
	}
	return r.frames[len(r.frames)-1].time, true
}
