package container

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Segments decides where an output is cut into files: at the first key frame after each multiple of Every from the
// first stamp. It is shown the frames in display order, and a writer then asks it about the packets.
type Segments struct {
	Every time.Duration

	lead    *Stream // whose key frames count
	unheard int     // frames of other streams since its latest
	first   time.Time
	number  int64       // of the multiple that the current file began in
	shown   []shownAt   // the latest frames since a key frame
	keys    []candidate // that have yet to be asked about
}

type shownAt struct {
	packet int64
	at     time.Time
}

type candidate struct {
	shownAt
	first time.Time // of the frames that are decoded from it on, some of which may be shown before it
}

// Watch takes a frame and the time of its stamp.
func (s *Segments) Watch(stream *Stream, f *track.Frame, at time.Time) {
	const silent, reordering = 256, 64 // frames
	if s.lead == nil {
		s.lead, s.first = stream, at
	}
	if s.unheard++; stream != s.lead && s.unheard < silent {
		return
	} else if stream != s.lead {
		s.lead, s.shown, s.keys = stream, nil, nil
	}
	if s.unheard = 0; f.Entry == bitstream.NoEntry && !f.Recovers {
		s.shown = append(slices.Delete(s.shown, 0, max(len(s.shown)-reordering, 0)), shownAt{f.Packet, at})
		return
	}
	key := candidate{shownAt{f.Packet, at}, at}
	if i := slices.IndexFunc(s.shown, func(other shownAt) bool { return other.packet > f.Packet }); i >= 0 {
		key.first = s.shown[i].at
	}
	s.shown, s.keys = s.shown[:0], append(s.keys, key)
}

// Succeed says that a stream's frames go on from those of another. One of another codec begins a file.
func (s *Segments) Succeed(next, old *Stream) {
	if s.lead != old {
		return
	}
	if s.lead, s.shown, s.keys = next, nil, nil; next.Track.Codec != old.Track.Codec {
		s.number = -1
	}
}

// First returns the time of the first file, once that is known.
func (s *Segments) First() (time.Time, bool) { return s.first, s.lead != nil }

// Cuts reports whether a file is to begin with a packet, if one can, and returns its time. It must be asked about
// every packet of a video stream, once the frames in that have been watched.
func (s *Segments) Cuts(stream *Stream, packet int64, can bool) (first time.Time, cuts bool) {
	const rounding = time.Millisecond // of a container's time
	for ; stream == s.lead && len(s.keys) > 0 && s.keys[0].packet <= packet; s.keys = s.keys[1:] {
		key := s.keys[0]
		if number := int64((key.at.Sub(s.first) + rounding) / s.Every); can && key.packet == packet && number != s.number {
			s.number, first, cuts = number, key.first, true
		}
	}
	return first, cuts
}
