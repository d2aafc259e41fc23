package isobmff

import "time"

// MediaZero returns when in the presentation a timed track's own time is zero. There is no such time if the file has no
// track with that index, or if the track or the video is put together from several edits. The receiver may be nil.
func (f *File) MediaZero(track int) (time.Duration, bool) {
	if f == nil || track < 0 || track >= len(f.tracks) {
		return 0, false
	}
	t := f.tracks[track]
	if p := t.placement; p != nil {
		zero, _ := p.place(0, 0)
		return zero, len(p.own) == 1 && len(p.video) <= 1
	}
	if len(t.edits.edits) == 0 {
		return 0, true
	}
	first := t.edits.edits[0]
	return t.duration(first.start - first.from), len(t.edits.edits) == 1
}
