package libav

import (
	"bytes"
	"iter"
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// FFmpeg's parsers take any SEI after a slice for the start of the next picture, also one between the slices of a
// picture or after its last. A packet then begins in the PES before its own, and so gets that one's time stamps, or
// none. This file holds the video of a transport stream back by one packet, and gives both back to where they belong.

// transportDemuxers are those that may read a transport stream, also one that passes no [mpegts.Tap].
var transportDemuxers = []string{"mpegts", "hls", "concat"}

// recutter is the state of one stream.
type recutter struct {
	held     *astiav.Packet
	shifted  bool  // the held packet began with the end of the picture before
	needed   bool  // that has happened
	position int64 // of the latest PES that is known to have begun
	pts      int64 // the latest
	warned   bool
}

// cut is where the picture before ends in a packet.
type cut struct {
	stray    int  // how many bytes are of that picture
	hasSlice bool // among them
	atPES    bool // the rest begins a PES
	isIRAP   bool // the rest is an H.265 picture that decoding can start at
	isUnsure bool // SEI comes first, and neither a delimiter nor a PES tells whose it is
}

// unitRole is what a NAL unit tells of the picture that it is in.
type unitRole int

const (
	trailing unitRole = iota // it may follow a picture's last slice
	prefixSEI
	parameterSet
	delimiter
	firstSlice
	laterSlice
)

// roleOf takes at least three bytes of a NAL unit (H.264 7.4.1.2.3, H.265 7.4.2.4.4).
func roleOf(codec bitstream.Codec, unit []byte) (role unitRole, isIRAP bool) {
	kind, first := unit[0]&0x1F, unit[1]&0x80 != 0
	isSEI, isSet, isDelimiter, isSlice := kind == 6, kind == 7 || kind == 8, kind == 9, kind == 1 || kind == 5
	if codec == bitstream.H265 {
		kind, first = unit[0]>>1&0x3F, unit[2]&0x80 != 0
		isSEI, isSet, isDelimiter, isSlice = kind == 39, kind >= 32 && kind <= 34, kind == 35, kind <= 21
		isIRAP = isSlice && kind >= 16
	}
	switch {
	case isSEI:
		role = prefixSEI
	case isSet:
		role = parameterSet
	case isDelimiter:
		role = delimiter
	case isSlice && first:
		role = firstSlice
	case isSlice:
		role = laterSlice
	}
	return role, isIRAP
}

// units yields where each NAL unit's start code begins, and all that follows that code.
func units(data []byte) iter.Seq2[int, []byte] {
	const startCode = "\x00\x00\x01"
	return func(yield func(int, []byte) bool) {
		for at := 0; ; {
			found := bytes.Index(data[at:], []byte(startCode))
			if found < 0 || len(data)-at-found < len(startCode)+3 {
				return
			}
			start := len(bytes.TrimSuffix(data[:at+found], []byte{0}))
			if at += found + len(startCode); !yield(start, data[at:]) {
				return
			}
		}
	}
}

func beginsWithSEI(codec bitstream.Codec, data []byte) bool {
	for _, unit := range units(data) {
		role, _ := roleOf(codec, unit)
		return role == prefixSEI
	}
	return false
}

// findCut takes a packet that begins with SEI. Its own picture begins at a delimiter, or else with the next PES, or
// else after the slices that are not a picture's first. With no first slice, all of it is stray.
func findCut(codec bitstream.Codec, data []byte, next *mpegts.VideoStart) (c cut) {
	delimited := false
	for start, unit := range units(data) {
		role, isIRAP := roleOf(codec, unit)
		switch {
		case start == 0 || delimited:
		case role == laterSlice:
			c = cut{hasSlice: true}
		case role == delimiter:
			c.stray, c.atPES, delimited = start, next.Begins(unit), true
		case !c.atPES && next.Begins(unit):
			c.stray, c.atPES = start, true
		case c.hasSlice && c.stray == 0 && role != trailing:
			c.stray = start
		}
		if role == firstSlice || (delimited && role == laterSlice) {
			c.isIRAP, c.isUnsure = isIRAP, c.stray == 0
			return c
		}
	}
	if c.stray == 0 {
		c.stray = len(data)
	}
	return c
}

// examine returns where to cut a packet, and the PES after the one that it begins in.
func (c *recutter) examine(s *inputStream, p *astiav.Packet, in *Input) (found cut, next mpegts.VideoStart) {
	// A PES that is too long for one of the demuxer's packets gives its position to each.
	inMidPES := p.Pos() < 0 || (p.Pos() == c.position && c.position > 0) || (c.shifted && c.held.Pos() < 0)
	hasNewPTS := p.Pts() != astiav.NoPtsValue && p.Pts() != c.pts
	if p.Pos() >= 0 {
		c.position = p.Pos()
	}
	if p.Pts() != astiav.NoPtsValue {
		c.pts = p.Pts()
	}
	if (!inMidPES && hasNewPTS) || !beginsWithSEI(s.Track.Codec, shim.Bytes(p)) {
		return cut{}, next
	}
	next, known := in.files.tap.VideoAfter(c.position - in.base)
	next.Position += in.base
	found = findCut(s.Track.Codec, shim.Bytes(p), &next)
	if !inMidPES && !found.hasSlice { // it begins its PES, and its SEI comes too early
		return cut{}, next
	}
	if found.isUnsure && p.Pos() < 0 && !known && !c.warned && slices.Contains(transportDemuxers, in.demuxer) {
		c.warned = true
		in.source.Events.Warn.Stream(s.Index).Printf(warning.UnsurePTS, "stream %d has SEI after a slice and no access unit delimiters, so FFmpeg may give "+
			"frames the wrong PTS, and every stamp may be off; give the .ts file itself as the input", s.Index)
	}
	return found, next
}

// mayBeInPES reports whether video may have come in PES packets. A concat list does not say what its files are.
func (in *Input) mayBeInPES(s *inputStream) bool {
	hasStartCodes := !bytes.HasPrefix(s.Track.Extradata, []byte{1}) // the version of an avcC or hvcC record
	return s.Track.Transport || (s.Track.TimeBase.Den == 90000 && hasStartCodes && in.demuxer == "concat")
}

// recut takes a packet of a stream, and leaves in it the one to give out. It reports whether there is one.
func (c *recutter) recut(s *inputStream, p *astiav.Packet, in *Input) (ok bool, err error) {
	if s.Kind != container.Video || s.Track.Codec == bitstream.MPEG2 || !in.mayBeInPES(s) {
		return true, nil
	}
	found, next := c.examine(s, p, in)
	if c.needed = c.needed || found.stray > 0; in.source.Live && !c.needed {
		return true, nil
	}
	if c.held == nil {
		c.held = astiav.AllocPacket()
	}
	if found.stray > 0 {
		if err := c.giveBack(p, found); err != nil || p.Size() == 0 {
			c.shifted = false
			return false, err
		}
		if moveTimes(nil, p); found.atPES {
			c.takeTimes(p, &next)
		}
	} else if c.shifted && p.Pos() > 0 && p.Pos() == c.held.Pos() { // it is the second picture of a PES
		moveTimes(nil, p)
	}
	c.shifted = found.stray > 0
	shim.Swap(p, c.held)
	return p.Size() > 0, nil
}

// giveBack moves the stray bytes of a packet to the held one, and with them the time stamps if that lacks its own.
func (c *recutter) giveBack(p *astiav.Packet, found cut) error {
	stray := shim.Bytes(p)[:found.stray]
	switch {
	case c.held.Size() > 0:
		if err := shim.Edit(c.held, bitstream.Edits{{Offset: c.held.Size(), Insert: stray}}); err != nil {
			return err
		}
	case found.hasSlice && len(stray) < p.Size(): // the rest of its picture has gone out, so it follows by itself
		if err := shim.Fill(c.held, stray); err != nil {
			return err
		}
		c.held.SetStreamIndex(p.StreamIndex())
	default:
		return nil
	}
	if c.shifted && c.held.Pos() < 0 {
		moveTimes(c.held, p)
	}
	if len(stray) == p.Size() {
		p.Unref()
		return nil
	}
	if found.hasSlice { // the parser judges a packet by its first slice
		if p.SetFlags(p.Flags().Del(astiav.PacketFlagKey)); found.isIRAP {
			p.SetFlags(p.Flags().Add(astiav.PacketFlagKey))
		}
	}
	return shim.Edit(p, bitstream.Edits{{Delete: len(stray)}})
}

// takeTimes gives a packet the position and the time stamps of the PES that it begins.
func (c *recutter) takeTimes(p *astiav.Packet, pes *mpegts.VideoStart) {
	c.position = pes.Position
	if p.SetPos(pes.Position); pes.PTS >= 0 {
		p.SetDts(track.Unwrap(pes.DTS, c.pts))
		p.SetPts(track.Unwrap(pes.PTS, c.pts))
		c.pts = p.Pts()
	}
}

// moveTimes takes a packet's time stamps and position away, and gives them to another if that is not nil.
func moveTimes(to, from *astiav.Packet) {
	if to != nil && from.Pos() >= 0 {
		to.SetPts(from.Pts())
		to.SetDts(from.Dts())
		to.SetPos(from.Pos())
	}
	from.SetPts(astiav.NoPtsValue)
	from.SetDts(astiav.NoPtsValue)
	from.SetPos(-1)
}

// release moves a packet that is still held into p, and returns its stream, or nil.
func (in *Input) release(p *astiav.Packet) *inputStream {
	i := slices.IndexFunc(in.streams, func(s *inputStream) bool { return s.recutter.held != nil && s.recutter.held.Size() > 0 })
	if i < 0 {
		return nil
	}
	p.MoveRef(in.streams[i].recutter.held)
	return in.streams[i]
}
