package bitstream

import (
	"bytes"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/h264"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/h265"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"
	"github.com/pkg/errors"
)

// Label is a time code in a stream. The word is SMPTE ST 12-1's for one frame's hours, minutes, seconds and frames.
type Label struct {
	stamp.Timecode
	Discontinuous bool // it does not follow from the one before; MPEG-2 cannot say so
}

// timecodeSite is where a picture's time code is, or belongs.
type timecodeSite struct {
	writable bool
	// The SEI unit that has the picture timing or time code message, or else the first bytes of a group header.
	// Its Insert is not new bytes but the old ones, unescaped and without the unit's header.
	old     Edit
	removal Edit // of that whole SEI unit
	timing  h264.Timing
}

// Detach appends to buffer what the picture shares with its Parser, so that it outlasts the next packet.
func (picture *Picture) Detach(buffer []byte) []byte {
	start := len(buffer)
	old := &picture.timecodeSite.old
	buffer = append(buffer, old.Insert...)
	old.Insert = buffer[start:]
	return buffer
}

// TakesLabel reports whether the picture has a place for a time code. In MPEG-2 only the first of a group has, and in
// H.264 only one whose SPS is known.
func (picture *Picture) TakesLabel() bool { return picture.timecodeSite.writable }

// AppendLabel appends to buffer what gives a picture that [Picture.TakesLabel] a time code at a rate or, if label is
// nil, takes its time code out. It returns the longer buffer and the edit. In MPEG-2 the label is that of the group's
// first frame shown, and a group header cannot be without one, so it is zeroed.
//
// If the edit deletes bytes, it replaces any [Message.Removal] at the same offset: with dropStamps it removes those
// stamps too.
func (picture *Picture) AppendLabel(
	buffer []byte, label *Label, rate stamp.TimecodeRate, dropStamps bool,
) ([]byte, Edit, error) {
	at, site := picture.site, &picture.timecodeSite
	if at.codec == MPEG2 {
		start := len(buffer)
		buffer = appendGroupTime(buffer, site.old.Insert, label)
		return buffer, Edit{Offset: site.old.Offset, Delete: site.old.Delete, Insert: buffer[start:]}, nil
	}
	// The unescaped unit is put together in the buffer too, ahead of the framed one.
	rawStart := len(buffer)
	wanted := at.codec.timecodeMessage()
	if site.old.Delete == 0 {
		buffer = picture.appendTimecodeMessage(buffer, nil, label, rate)
	} else {
		for m, rest, ok := cutSEI(site.old.Insert); ok; m, rest, ok = cutSEI(rest) {
			switch _, isStamp := recognise(at.codec, m.payload); {
			case m.kind == wanted:
				buffer = picture.appendTimecodeMessage(buffer, m.payload, label, rate)
			case m.kind != seiUnregistered || !isStamp || !dropStamps:
				buffer = append(buffer, m.whole...)
			}
		}
	}
	if len(buffer) == rawStart {
		return buffer, site.removal, nil
	}
	buffer = append(buffer, stopByte)
	start := len(buffer)
	buffer, fits := at.appendSEI(buffer, buffer[rawStart:])
	if !fits {
		return buffer, Edit{}, errTooLong(at.framing)
	}
	if site.old.Delete == 0 {
		return buffer, Edit{Offset: at.offset, Insert: buffer[start:]}, nil
	}
	return buffer, Edit{Offset: site.old.Offset, Delete: site.old.Delete, Insert: buffer[start:]}, nil
}

func errTooLong(f framing) error {
	return errors.Errorf("with a time code, a NAL unit is too long for the stream's lengths of %d byte", f)
}

// timecodeMessage returns the type of the SEI message that holds the time code.
func (c Codec) timecodeMessage() int {
	if c == H265 {
		return seiTimecode
	}
	return seiPictureTiming
}

func (picture *Picture) appendTimecodeMessage(dst, old []byte, label *Label, rate stamp.TimecodeRate) []byte {
	codec := picture.site.codec
	if label == nil && codec == H265 {
		return dst
	}
	var clock *rbsp.Clock
	if label != nil {
		clock = &rbsp.Clock{Timecode: label.Timecode, Discontinuous: label.Discontinuous}
	}
	dst = append(dst, byte(codec.timecodeMessage()), 0)
	start := len(dst)
	if codec == H265 {
		dst = h265.AppendTimecode(dst, *clock, rate.Dropped())
	} else {
		dst = picture.timecodeSite.timing.Append(dst, old, clock, rate.Dropped())
	}
	dst[start-1] = byte(len(dst) - start)
	return dst
}

func (picture *Picture) setTimecode(clock rbsp.Clock) {
	picture.Label = Label{clock.Timecode, clock.Discontinuous}
	picture.HasLabel = true
}

// groupTimeBytes hold the 25 bits of time_code in a group header, and the flags after them (H.262 6.2.2.6).
const groupTimeBytes = 4

func readGroupTime(r *rbsp.Reader) (t stamp.Timecode) {
	t.Drop = r.Flag()
	t.Hours = r.Int(5)
	t.Minutes = r.Int(6)
	r.Skip(1) // marker_bit
	t.Seconds = r.Int(6)
	t.Frames = r.Int(6)
	return t
}

func appendGroupTime(dst, old []byte, label *Label) []byte {
	var t stamp.Timecode
	if label != nil {
		t = label.Timecode
	}
	w := rbsp.NewWriter(dst)
	w.Flag(t.Drop)
	w.Int(5, t.Hours)
	w.Int(6, t.Minutes)
	w.Flag(true)
	w.Int(6, t.Seconds)
	w.Int(6, t.Frames)
	w.Int(7, int(old[groupTimeBytes-1]))
	return w.Bytes()
}

// PrepareLabels has every H.264 SPS from now on announce the picture timing that time code needs, through
// [Contents.Preparations]. Each picture must then be given [Picture.AppendLabel], with a label or without.
func (p *Parser) PrepareLabels() { p.preparing = true }

// prepareSPS makes the edit for an SPS unit that lacks pic_struct_present_flag.
func (p *Parser) prepareSPS(sps *h264.SPS, u unit) {
	if !p.preparing || sps == nil || sps.HasPicStruct() {
		return
	}
	p.raw = bytes.TrimRight(rbsp.AppendUnescaped(p.raw[:0], p.data[u.body+1:u.end]), "\x00")
	size := len(p.raw)
	var ok bool
	if p.raw, ok = sps.AppendWithPicStruct(p.raw, p.raw); !ok {
		p.failure = errors.New("its SPS is cut short, so it cannot be made to announce time code")
		return
	}
	start := len(p.arena)
	p.arena = append(p.framing.open(p.arena), p.data[u.body])
	p.arena = rbsp.AppendEscaped(p.arena, p.raw[size:])
	if !p.framing.close(p.arena[start:]) {
		p.failure = errTooLong(p.framing)
	}
	edit := Edit{Offset: u.start, Delete: u.end - u.start, Insert: p.arena[start:]}
	p.contents.Preparations = append(p.contents.Preparations, edit)
}

// PrepareExtradata returns extradata with the change that [Parser.PrepareLabels] makes in a stream.
func PrepareExtradata(codec Codec, extradata []byte) ([]byte, error) {
	p, err := NewParser(codec, nil)
	if err != nil {
		return nil, err
	}
	p.PrepareLabels()
	p.Configure(extradata)
	return p.contents.Preparations.Apply(nil, extradata), p.failure
}
