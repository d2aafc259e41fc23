package libav

import (
	"bytes"
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// FFmpeg's parsers take any SEI after a slice for the start of the next picture, also one between the slices of a
// picture or after its last. A packet then begins in the PES before its own, and so gets that one's time stamps, or
// none. This file holds the video of a transport stream back by one packet, and gives both back to where they belong.

// recutter is the state of one stream.
type recutter struct {
	held    *astiav.Packet
	shifted bool  // the held packet began in the PES before its own
	before  int64 // the position of the packet before it
	needed  bool  // that has happened
}

// strayBytes returns how much of a packet's start is SEI before a delimiter. That is all of it if it has only SEI, or
// if a slice follows that is not a picture's first.
func strayBytes(codec bitstream.Codec, data []byte) int {
	const startCode = "\x00\x00\x01"
	for at, units := 0, 0; ; units++ {
		found := bytes.Index(data[at:], []byte(startCode))
		if found < 0 || len(data)-at-found < len(startCode)+3 {
			return len(data) * min(units, 1)
		}
		at += found + len(startCode)
		kind, first := data[at]&0x1F, data[at+1]&0x80 != 0
		isSEI, isDelimiter, isSlice := kind == 6, kind == 9, kind == 1 || kind == 5
		if codec == bitstream.H265 {
			kind, first = data[at]>>1&0x3F, data[at+2]&0x80 != 0
			isSEI, isDelimiter, isSlice = kind == 39 || kind == 40, kind == 35, kind <= 21
		}
		switch {
		case isSEI:
		case units > 0 && isDelimiter:
			return len(bytes.TrimSuffix(data[:at-len(startCode)], []byte{0}))
		case units > 0 && isSlice && !first:
			return len(data)
		default:
			return 0
		}
	}
}

// recut takes a packet of a stream, and leaves in it the one to give out. It reports whether there is one.
func (c *recutter) recut(s *inputStream, p *astiav.Packet, in *Input) (ok bool, err error) {
	if s.Kind != container.Video || !s.Track.Transport || s.Track.Codec == bitstream.MPEG2 {
		return true, nil
	}
	stray, wasShifted := 0, c.shifted
	if p.Pos() < 0 || wasShifted { // else it begins its PES, and its SEI comes too early
		stray = strayBytes(s.Track.Codec, shim.Bytes(p))
	}
	if c.needed = c.needed || stray > 0; in.source.Live && !c.needed {
		return true, nil
	}
	if c.held == nil {
		c.held = astiav.AllocPacket()
	}
	if c.shifted = false; stray > 0 && c.held.Size() > 0 {
		if err := shim.Edit(c.held, bitstream.Edits{{Offset: c.held.Size(), Insert: shim.Bytes(p)[:stray]}}); err != nil {
			return false, err
		}
		if wasShifted {
			moveTimes(c.held, p)
		}
		if stray == p.Size() {
			p.Unref()
			return false, nil
		}
		if err := shim.Edit(p, bitstream.Edits{{Delete: stray}}); err != nil {
			return false, err
		}
	}
	if wasShifted && stray == 0 && p.Pos() > 0 { // the last of a row has lost its position, which tells what KLV is before it
		c.held.SetPos(in.files.tap.VideoBetween(c.before, p.Pos()))
	}
	c.before = c.held.Pos()
	if c.shifted = stray > 0; c.shifted {
		moveTimes(nil, p)
	}
	shim.Swap(p, c.held)
	return p.Size() > 0, nil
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
