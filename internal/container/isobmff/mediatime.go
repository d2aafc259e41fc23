package isobmff

import "time"

// toDuration converts from the track's own ticks.
func (t *trak) toDuration(ticks int64) time.Duration {
	scale := max(t.stream.Track.TimeBase.Den, 1)
	return time.Duration(ticks/scale)*time.Second + time.Duration(ticks%scale)*time.Second/time.Duration(scale)
}

// MediaZero returns when in the presentation a track's own time is zero. There is no such time if the file has no
// track with that index, or if the track is put together from several edits. The receiver may be nil.
func (f *File) MediaZero(track int) (time.Duration, bool) {
	if f == nil || track < 0 || track >= len(f.tracks) {
		return 0, false
	}
	// Only some tracks have their edits read, and a reader may be at work on those.
	t := &trak{stream: f.tracks[track].stream}
	edts := f.moov.All("trak")[track].Find("edts")
	if err := t.readEdits(edts, f.timescale, f.isFragmented()); err != nil {
		return 0, false
	}
	if len(t.edits.edits) == 0 {
		return 0, true
	}
	first := t.edits.edits[0]
	return t.toDuration(first.start - first.from), len(t.edits.edits) == 1
}
