package demux

import (
	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// pesFinder knows where the PES packets of video begin.
type pesFinder interface {
	// videoAfter returns the first that begins after a position.
	videoAfter(position int64) (next mpegts.VideoStart, known bool)
}

// realigner makes the packets of one video stream its access units again.
//
// FFmpeg's parsers take any SEI after a slice for the start of the next picture, also one between the slices of a
// picture or after its last. A packet then begins in the PES before its own, and so gets that one's time stamps, or
// none. This holds the video back by one packet, and gives both bytes and times back to where they belong. A live
// stream is held back only once that has been needed.
type realigner struct {
	held      *astiav.Packet
	shifted   bool  // the held packet began with the end of the picture before
	wasNeeded bool  // that has happened
	position  int64 // of the latest PES that is known to have begun
	pts       int64 // the latest

	isInDoubt bool // nothing has told which picture some SEI is of
	doubtTold bool
}

// push takes a packet, and leaves in it the one to give out. It reports whether there is one.
func (r *realigner) push(p *astiav.Packet, stream *track.Stream, finder pesFinder) (ok bool, err error) {
	var found boundary
	var next mpegts.VideoStart
	if stream.Raw {
		found = rawBoundary(stream.Codec, shim.Bytes(p))
	} else {
		found, next = r.examine(p, stream.Codec, finder)
	}
	if found.stray > 0 {
		r.wasNeeded = true
	}
	if stream.Live && !r.wasNeeded {
		return true, nil
	}
	if r.held == nil {
		r.held = astiav.AllocPacket()
	}
	if found.stray > 0 {
		if err := r.giveBack(p, found); err != nil || p.Size() == 0 {
			r.shifted = false
			return false, err
		}
		clearTimes(p)
		if found.atPES {
			r.takeTimes(p, &next)
		}
	} else if r.shifted && p.Pos() > 0 && p.Pos() == r.held.Pos() { // it is the second picture of a PES
		clearTimes(p)
	}
	r.shifted = found.stray > 0
	shim.Swap(p, r.held)
	return p.Size() > 0, nil
}

// rawBoundary is for a stream with no container, in which only a later slice shows that SEI is of the picture before.
func rawBoundary(codec bitstream.Codec, packet []byte) boundary {
	if !beginsWithSEI(codec, packet) {
		return boundary{}
	}
	if found := findBoundary(codec, packet, &mpegts.VideoStart{}); found.hasSlice {
		return found
	}
	return boundary{}
}

// examine returns where the picture before ends in a packet, and the PES after the one that the packet begins in.
func (r *realigner) examine(p *astiav.Packet, codec bitstream.Codec, finder pesFinder) (boundary, mpegts.VideoStart) {
	// A PES that is too long for one of the demuxer's packets gives its position to each.
	inMidPES := p.Pos() < 0 || (p.Pos() == r.position && r.position > 0) || (r.shifted && r.held.Pos() < 0)
	hasNewPTS := p.Pts() != astiav.NoPtsValue && p.Pts() != r.pts
	if p.Pos() >= 0 {
		r.position = p.Pos()
	}
	if p.Pts() != astiav.NoPtsValue {
		r.pts = p.Pts()
	}
	if (!inMidPES && hasNewPTS) || !beginsWithSEI(codec, shim.Bytes(p)) {
		return boundary{}, mpegts.VideoStart{}
	}
	next, known := finder.videoAfter(r.position)
	found := findBoundary(codec, shim.Bytes(p), &next)
	if !inMidPES && !found.hasSlice { // it begins its PES, and its SEI comes too early
		return boundary{}, next
	}
	if found.isUnsure && p.Pos() < 0 && !known {
		r.isInDoubt = true
	}
	return found, next
}

// giveBack moves the stray bytes of a packet to the held one, and with them the time stamps if that lacks its own.
func (r *realigner) giveBack(p *astiav.Packet, found boundary) error {
	stray := shim.Bytes(p)[:found.stray]
	switch {
	case r.held.Size() > 0:
		if err := shim.Edit(r.held, bitstream.Edits{{Offset: r.held.Size(), Insert: stray}}); err != nil {
			return err
		}
	case found.hasSlice && len(stray) < p.Size(): // the rest of its picture has gone out, so it follows by itself
		if err := shim.Fill(r.held, stray); err != nil {
			return err
		}
	default:
		return nil
	}
	if r.shifted && r.held.Pos() < 0 {
		if p.Pos() >= 0 {
			r.held.SetPts(p.Pts())
			r.held.SetDts(p.Dts())
			r.held.SetPos(p.Pos())
		}
		clearTimes(p)
	}
	if len(stray) == p.Size() {
		p.Unref()
		return nil
	}
	if found.hasSlice { // the parser judges a packet by its first slice
		flags := p.Flags().Del(astiav.PacketFlagKey)
		if found.isIRAP {
			flags = flags.Add(astiav.PacketFlagKey)
		}
		p.SetFlags(flags)
	}
	return shim.Edit(p, bitstream.Edits{{Delete: len(stray)}})
}

// takeTimes gives a packet the position and the time stamps of the PES that it begins.
func (r *realigner) takeTimes(p *astiav.Packet, pes *mpegts.VideoStart) {
	r.position = pes.Position
	p.SetPos(pes.Position)
	if pes.PTS >= 0 {
		p.SetDts(track.Unwrap(pes.DTS, r.pts))
		p.SetPts(track.Unwrap(pes.PTS, r.pts))
		r.pts = p.Pts()
	}
}

// clearTimes takes a packet's time stamps and position away.
func clearTimes(p *astiav.Packet) {
	p.SetPts(astiav.NoPtsValue)
	p.SetDts(astiav.NoPtsValue)
	p.SetPos(-1)
}

// takeDoubt reports, only once, that frames may have got the wrong PTS.
func (r *realigner) takeDoubt() bool {
	if !r.isInDoubt || r.doubtTold {
		return false
	}
	r.doubtTold = true
	return true
}

// release moves the packet that is still held into an empty one, and reports whether there was any.
func (r *realigner) release(p *astiav.Packet) bool {
	if r.held == nil || r.held.Size() == 0 {
		return false
	}
	p.MoveRef(r.held)
	return true
}

// restart is for a new session, which may begin anywhere in a PES and so gives no cause for doubt.
func (r *realigner) restart() {
	*r = realigner{held: r.held, wasNeeded: r.wasNeeded, doubtTold: true}
}

func (r *realigner) free() {
	if r.held != nil {
		r.held.Free()
		r.held = nil
	}
}
