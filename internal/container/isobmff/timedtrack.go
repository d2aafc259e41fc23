package isobmff

import (
	"math"
	"sort"
	"time"
)

// This file places the samples of subtitles and metadata beside the video.
//
// libavformat begins each edit of a track with the first sample that starts in it, and so moves each track by a
// different part of a sample. Our video follows it, so that both readers give the same times. A timed track must
// instead keep the distance from the video that the edit lists state, and so is moved by as much as the video is.

// timedEdit is an edit in real time, which is finer than any track's ticks.
type timedEdit struct {
	start, end time.Duration // in the presentation
	shift      time.Duration // what it adds to the times of its samples
}

// duration converts a count of the track's ticks.
func (t *trak) duration(ticks int64) time.Duration { return toDuration(ticks, t.timescale) }

func toDuration(ticks, timescale int64) time.Duration {
	fraction := time.Duration(ticks%timescale) * time.Second / time.Duration(timescale)
	return time.Duration(ticks/timescale)*time.Second + fraction
}

// placeTimedTracks gives each track that is neither video nor sound its place. In fragments no edit is aligned.
func (f *File) placeTimedTracks() {
	if f.moov.Find("mvex") != nil {
		return
	}
	var video *trak
	for _, t := range f.tracks {
		if video == nil && t.isVisual() && t.table.sizes.count > 0 {
			video = t
		}
	}
	if video == nil {
		video = &trak{}
	}
	for _, t := range f.tracks {
		if t.isTimed() && (len(t.edits.edits) > 0 || len(video.edits.edits) > 0) {
			t.placeBeside(video)
		}
	}
}

func (t *trak) isTimed() bool {
	return !t.isVisual() && t.handler != "soun" && len(t.entries) > 0 && t.entries[0].Type != "tmcd"
}

func (t *trak) placeBeside(video *trak) {
	p := &placement{}
	isMoved := len(t.edits.edits) > 1
	for _, e := range video.edits.edits {
		moved := video.duration(e.shift - (e.start - e.from))
		p.video = append(p.video, timedEdit{start: e.exactStart, shift: moved})
		isMoved = isMoved || moved != 0
	}
	for _, e := range t.edits.edits {
		placed := timedEdit{start: e.exactStart, end: math.MaxInt64, shift: e.exactStart - t.duration(e.from)}
		if e.to != math.MaxInt64 {
			placed.end = placed.start + t.duration(e.to-e.from)
		}
		p.own = append(p.own, placed)
		isMoved = isMoved || placed.shift != 0 || e.from != 0
	}
	if len(p.own) == 0 {
		p.own = []timedEdit{{end: math.MaxInt64}}
	}
	if !isMoved {
		return
	}
	t.placement = p
	t.stream.Track.TimeBase.Den = int64(time.Second)
}

// placement is the edits of a timed track, and by how much each of the video's is moved.
type placement struct {
	own, video []timedEdit
}

// place returns the time that one of the track's edits gives a sample. A sample outside that edit still dates the
// frames near it, unless it would land among those of another edit, and is then stray.
func (p *placement) place(edit int, cts time.Duration) (pts time.Duration, isStray bool) {
	e := p.own[edit]
	pts = cts + e.shift
	isStray = (pts < e.start && edit > 0) || (pts >= e.end && edit < len(p.own)-1)
	if len(p.video) == 0 {
		return pts, isStray
	}
	after := sort.Search(len(p.video), func(i int) bool { return p.video[i].start > max(pts, e.start) })
	return pts + p.video[max(after-1, 0)].shift, isStray
}

// TimedTrack corrects the times that libavformat gives to the samples of subtitles or metadata.
type TimedTrack struct {
	track   *trak
	samples cursor
	isLost  bool // a sample was not found, so none is sought again
}

// TimedSample is where a sample lies on the video's time line.
type TimedSample struct {
	PTS time.Duration
	// IsStray says that an edit list hides it, and that its time is that of frames which it has nothing to do with.
	IsStray bool
}

// TimedTrack returns that of a stream, or nil if its times need no correction. The file may be nil.
func (f *File) TimedTrack(stream int) *TimedTrack {
	if f == nil || stream >= len(f.tracks) || f.tracks[stream].placement == nil {
		return nil
	}
	t := f.tracks[stream]
	return &TimedTrack{track: t, samples: t.table.cursor()}
}

// Place finds the sample at an offset of the file. Libavformat's time for it tells which edit it has been read for.
func (t *TimedTrack) Place(offset, size int64, rough time.Duration) (placed TimedSample, ok bool) {
	s, ok := t.find(offset, size)
	if !ok {
		return placed, false
	}
	p := t.track.placement
	cts := t.track.duration(s.cts)
	nearest := 0
	for i, e := range p.own {
		if (cts + e.shift - rough).Abs() < (cts + p.own[nearest].shift - rough).Abs() {
			nearest = i
		}
	}
	placed.PTS, placed.IsStray = p.place(nearest, cts)
	return placed, true
}

// find goes on from the latest sample, and starts again where an edit goes back.
func (t *TimedTrack) find(offset, size int64) (sample, bool) {
	for pass := 0; pass < 2 && !t.isLost; pass++ {
		for s, ok := t.samples.next(); ok; s, ok = t.samples.next() {
			if s.offset == offset && (s.size == 0) == (size == 0) {
				return s, true
			}
		}
		t.samples = t.track.table.cursor()
	}
	t.isLost = true
	return sample{}, false
}
