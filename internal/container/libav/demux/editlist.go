package demux

import (
	"sync"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
)

// minTicksPerSecond is how finely a corrected track counts, if it may: as a transport stream does. The video can be
// moved by any part of one of the track's own ticks.
const minTicksPerSecond = 90000

// maxPipedIndex bounds the moov box of a pipe that is kept for its edit lists. Ten hours have some 30 MB.
const maxPipedIndex = 64 << 20

// editedTrack is a track of subtitles or metadata in an MP4, whose edit list FFmpeg rounds to whole samples.
type editedTrack struct {
	samples *isobmff.TimedTrack // nil unless it needs correcting
	base    astiav.Rational     // in which FFmpeg gives its times
}

// findEditedTracks prepares the streams of an MP4 whose times are to be corrected.
func (r *reader) findEditedTracks() {
	piped := r.boxes().index
	r.boxes().index = nil
	if options := r.source.Options; options["ignore_editlist"] != "" || options["advanced_editlist"] != "" {
		return
	}
	index := sync.OnceValue(func() *isobmff.File {
		if piped != nil {
			return isobmff.OfIndex(r.ctx, piped)
		}
		return isobmff.Of(r.ctx, r.source)
	})
	for _, s := range r.streams.current {
		if !s.IsSparse() || s.FourCC() == "tmcd" {
			continue
		}
		base := s.AV.TimeBase()
		s.edited = editedTrack{samples: index().TimedTrack(s.AV.Index()), base: base}
		keepsBase := r.purpose == ForRemuxing && !s.IsKLV() // it is the output's too
		if s.edited.samples != nil && !keepsBase && base.Den() < minTicksPerSecond {
			s.AV.SetTimeBase(astiav.NewRational(1, minTicksPerSecond))
			s.Track.TimeBase.Num = 1
			s.Track.TimeBase.Den = minTicksPerSecond
		}
	}
}

// correctEdit gives a packet the time that the edit lists state, and reports whether it is to be left out.
func (s *stream) correctEdit(p *astiav.Packet, purpose Purpose) (isStray bool) {
	if s.edited.samples == nil || p.Pts() == astiav.NoPtsValue {
		return false
	}
	rough := av.ToDuration(p.Pts(), s.edited.base)
	p.RescaleTs(s.edited.base, s.AV.TimeBase())
	placed, ok := s.edited.samples.Place(p.Pos(), int64(p.Size()), rough)
	if !ok {
		return false
	}
	if placed.IsStray { // a remux keeps a subtitle that reaches into the edit
		return purpose != ForRemuxing || s.IsKLV()
	}
	p.SetPts(s.Ticks(placed.PTS))
	p.SetDts(p.Pts())
	return false
}
