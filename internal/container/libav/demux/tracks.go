package demux

import (
	"encoding/binary"
	"io"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
)

// TrackKind is what a track beside the video holds.
type TrackKind uint8

// The kinds.
const (
	otherTrack TrackKind = iota
	Subtitles            // as text
	GPMF                 // GoPro's metadata
	CAMM                 // Google's camera motion metadata
)

// Sample is a packet of such a track.
type Sample struct {
	Stream        int
	Kind          TrackKind
	PTS, Duration time.Duration
	Data          []byte // valid until the next
}

func kindOf(s *av.Stream) TrackKind {
	switch s.FourCC() {
	case "gpmd":
		return GPMF
	case "camm":
		return CAMM
	}
	switch s.CodecID() {
	case astiav.CodecIDMovText, astiav.CodecIDSubrip, astiav.CodecIDText, astiav.CodecIDAss, astiav.CodecIDWebvtt:
		return Subtitles
	default:
		return otherTrack
	}
}

// ReadTracks shows take the samples of each track of a kind that can be read, until it returns false for that track.
// Where that means reading the video too, it gives up once none has shown a sample for so much of the video's time.
func (d *Demuxer) ReadTracks(timeout time.Duration, take func(Sample) bool) error {
	wanted := 0
	for _, s := range d.streams.public {
		if kindOf(s) != otherTrack {
			wanted++
		} else if d.reader.session.isMOV || !s.IsVideo() { // an MP4's index leads straight to the samples
			s.Skip()
		}
	}
	var deadline time.Duration
	hasDeadline := false
	for ; wanted > 0; d.packet.Unref() {
		p, err := d.ReadPacket(d.packet)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case !p.HasPTS() || p.Stream.AV.Discard() == astiav.DiscardAll:
			continue
		}
		sample := sampleOf(p)
		if sample.Kind != otherTrack || !hasDeadline {
			deadline = sample.PTS + timeout
			hasDeadline = true
		}
		if sample.PTS > deadline {
			break
		}
		if sample.Kind != otherTrack && !take(sample) {
			wanted--
			p.Stream.Skip()
		}
	}
	return nil
}

func sampleOf(p av.Packet) Sample {
	s := p.Stream
	data := shim.Bytes(p.AV)
	if s.CodecID() == astiav.CodecIDMovText && len(data) >= 2 { // a length, the text, and its styles
		end := 2 + int(binary.BigEndian.Uint16(data))
		data = data[2:min(end, len(data))]
	}
	return Sample{
		Stream:   s.Index,
		Kind:     kindOf(s),
		PTS:      s.Duration(p.AV.Pts()),
		Duration: s.Duration(p.AV.Duration()),
		Data:     data,
	}
}
