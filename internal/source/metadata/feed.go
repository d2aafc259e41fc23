// Package metadata takes the KLV and the time code out of the streams that lie beside a video, and out of files of
// bare KLV.
package metadata

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Reading says how KLV is read.
type Reading struct {
	IgnoreChecksum bool // of ST 0601
	Stream         *int // if set, the only one whose time is taken
}

// takes reports whether the time of a stream is wanted.
func (r Reading) takes(s *container.Stream) bool { return r.Stream == nil || *r.Stream == s.Index }

// Check refuses the choice of a stream that is not there.
func (r Reading) Check(streams []*container.Stream) error {
	isChosen := func(s *container.Stream) bool { return s.Kind.IsMetadata() && r.takes(s) }
	if r.Stream != nil && !slices.ContainsFunc(streams, isChosen) {
		return errors.Errorf("--klv-stream %d: there is no such stream of KLV", *r.Stream)
	}
	return nil
}

// Feed hands the metadata of one input to those who have asked for that of a video stream. The zero value is ready.
type Feed struct {
	Reading

	clocks    []videoClock
	timecodes []*Timecodes
	unwrapper Unwrapper
}

type videoClock struct {
	*clock.KLV
	video *container.Stream
}

// KLV returns the clock of a video stream, or nil if its program has no KLV among the input's streams.
func (f *Feed) KLV(streams []*container.Stream, video *container.Stream, status stamp.Status) *clock.KLV {
	if i := slices.IndexFunc(f.clocks, func(c videoClock) bool { return c.video == video }); i >= 0 {
		return f.clocks[i].KLV
	}
	if !HasKLV(streams, video) {
		return nil
	}
	c := clock.NewKLV(status)
	c.IgnoreChecksum = f.IgnoreChecksum
	f.clocks = append(f.clocks, videoClock{KLV: c, video: video})
	return c
}

// HasKLV reports whether a video stream's program has some among the input's streams.
func HasKLV(streams []*container.Stream, video *container.Stream) bool {
	return hasBeside(streams, video, container.Kind.IsMetadata)
}

// Timecodes returns those of a video stream, or nil if its program has no ancillary data.
func (f *Feed) Timecodes(streams []*container.Stream, video *container.Stream) *Timecodes {
	if !hasBeside(streams, video, container.Kind.IsAncillary) {
		return nil
	}
	t := &Timecodes{video: video}
	f.timecodes = append(f.timecodes, t)
	return t
}

func hasBeside(streams []*container.Stream, video *container.Stream, isWanted func(container.Kind) bool) bool {
	return slices.ContainsFunc(streams, func(s *container.Stream) bool {
		return isWanted(s.Kind) && s.SharesClock(video)
	})
}

// Add takes each packet of the input that is KLV or ancillary data.
func (f *Feed) Add(p container.Packet) {
	if len(f.clocks)+len(f.timecodes) == 0 {
		return
	}
	packets, timecode := f.unwrapper.Unwrap(&p)
	for _, c := range f.clocks {
		if !c.video.SharesClock(p.Stream) || !f.takes(p.Stream) {
			continue
		}
		for _, packet := range packets {
			c.Add(packet)
		}
	}
	if !p.Stream.Kind.IsAncillary() {
		return
	}
	for _, t := range f.timecodes {
		if k := p.KLV(); k.HasPTS && t.video.SharesClock(p.Stream) {
			t.add(k.PTS, timecode)
		}
	}
}

// End follows the last packet.
func (f *Feed) End() {
	for _, c := range f.clocks {
		c.End()
	}
	for _, t := range f.timecodes {
		t.ended = true
	}
}

// WarnOfUnreadable tells of the packets that were skipped.
func (f *Feed) WarnOfUnreadable(warnings warn.Func) {
	var skipped, wrongChecksums int64
	for _, c := range f.clocks { // those of one program have seen the same packets
		skipped = max(skipped, c.Bad())
		wrongChecksums = max(wrongChecksums, c.WrongChecksums())
	}
	WarnOfSkipped(warnings, skipped, wrongChecksums)
	if count := f.unwrapper.Skipped(); count > 0 {
		warnings.Printf(warning.RecordUnreadable,
			"skipped ancillary packets with a wrong parity, checksum or length, or whose KLV lacks a piece: %d", count)
	}
}

// WarnOfSkipped tells of the KLV packets that a decoder has skipped, some of them for their checksums.
func WarnOfSkipped(warnings warn.Func, skipped, wrongChecksums int64) {
	if skipped == 0 {
		return
	}
	advice := ""
	if wrongChecksums > 0 {
		advice = "; if the encoder sums wrongly, use --klv-checksum ignore"
	}
	warnings.Printf(warning.RecordUnreadable,
		"skipped KLV packets over the limit of %d MiB, or with a wrong checksum or length: %d%s",
		klv.MaxLength>>20, skipped, advice)
}
