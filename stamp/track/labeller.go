package track

import (
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// labeller gives frames their labels, in display order.
type labeller struct {
	Timecode
	converter   stamp.Converter
	rate        stamp.TimecodeRate
	codec       bitstream.Codec
	labels      Labels
	isFollowing bool // one of those has been taken

	counting bool
	first    int64 // the frame of the day at which the count began
	drop     bool
	fields   int64       // since then
	jammed   stamp.Stamp // the stamp that it began from

	group      int64 // MPEG-2: the latest, and the label of its first frame
	groupLabel bitstream.Label

	sawLabel     bool
	labelsAreOwn bool // the labels that the stream has were put there on purpose
}

// hasOwn reports whether a picture has a time code that is not to be replaced unasked. Every group of MPEG-2 has one,
// and a count from zero is what encoders write when they are told nothing.
func (l *labeller) hasOwn(codec bitstream.Codec, picture *bitstream.Picture) bool {
	if picture.HasLabel && !l.sawLabel {
		start := picture.Label.Timecode
		start.Drop = false
		l.sawLabel, l.labelsAreOwn = true, codec != bitstream.MPEG2 || start != stamp.Timecode{}
	}
	return picture.HasLabel && l.labelsAreOwn
}

// findRate settles the rate at the first frame. What the stream and the container state is checked against the
// time stamps, for which the second frame is needed.
func (l *labeller) findRate(t *timer, f *frame) error {
	if !l.writes() || l.rate != (stamp.TimecodeRate{}) {
		return nil
	}
	if !t.rate.IsKnown() && !t.rateOfSlots.IsKnown() && !t.stream.Raw && !f.Urgent {
		return clock.ErrNotYet
	}
	var ok bool
	if l.rate, ok = t.timecodeRate(f); !ok {
		return errors.WithStack(ErrNoTimecodeRate)
	}
	if l.codec = t.stream.Codec; l.Mode != CountTimecode {
		return nil
	}
	if l.Start.Drop && l.rate.Dropped() > 0 && !l.mayDrop() {
		return errors.New("time code: MPEG-2 has drop-frame counting only at 29.97 frames a second; give a label without it")
	}
	first, err := l.rate.Frame(l.Start)
	l.counting, l.first, l.drop = true, first-(t.firstIndex-f.Index), l.Start.Drop
	return errors.WithMessage(err, "time code")
}

// mayDrop reports whether the codec has drop-frame counting at a rate that has it (H.262 6.3.8).
func (l *labeller) mayDrop() bool { return l.codec != bitstream.MPEG2 || l.rate.Dropped() == 2 }

// timecodeRate returns the rate of ST 12-1 that the frames come at.
func (t *timer) timecodeRate(f *frame) (rate stamp.TimecodeRate, ok bool) {
	if t.rate.IsKnown() {
		return stamp.NewTimecodeRate(t.rate)
	}
	seen := t.rateOfSlots
	for _, stated := range [...]stamp.Rational{f.picture.Rate, t.stream.Rate, seen} {
		candidate, valid := stamp.NewTimecodeRate(stated)
		if ratio := float64(stated.Num*seen.Den) / float64(stated.Den*seen.Num); valid && ratio > 0.9 && ratio < 1.1 {
			return candidate, true
		} else if valid && !ok {
			rate, ok = candidate, true
		}
	}
	return rate, ok
}

// next returns the label that goes into a frame, given the stamp that it will have. There is none before any stamp.
func (l *labeller) next(f *frame, s stamp.Stamp, hasStamp bool) (label bitstream.Label, ok bool) {
	if l.Mode == DeriveTimecode && hasStamp {
		rate := l.rate.FrameRate()
		if off := s.Sub(l.jammed) - fieldsAt(l.fields, rate).floor(); !l.counting || off.Abs() > l.leeway() {
			start := l.rate.At(l.converter.StampUTC(s))
			if start.Drop && !l.mayDrop() {
				start.Drop, start.Frames = false, int(int64(l.converter.StampUTC(s).Time().Nanosecond())*rate.Num/(rate.Den*int64(time.Second)))
			}
			l.first, _ = l.rate.Frame(start) // At gives only labels that exist
			label.Discontinuous = l.counting
			l.counting, l.drop, l.fields, l.jammed = true, start.Drop, 0, s
		}
	}
	if l.labels != nil {
		label.Discontinuous = l.follow(f, s)
	}
	if !l.counting {
		return label, false
	}
	number := l.first + l.fields/2
	label.Timecode = l.rate.Label(number, l.drop)
	l.fields += max(f.fields, 2)
	if f.picture.Group == 0 {
		return label, true
	}
	if f.picture.Group != l.group { // the first frames of an open group may be missing
		l.group, l.groupLabel.Timecode = f.picture.Group, l.rate.Label(number-f.picture.InGroup, l.drop)
	}
	return l.groupLabel, true
}

// follow counts on from a frame's own label, if it has one that the count does not lead to, and reports whether it jumped.
func (l *labeller) follow(f *frame, s stamp.Stamp) (jumped bool) {
	source, ok := l.labels.Label(f.Frame.Frame, s)
	if !ok || source.Rate <= 0 {
		return false
	}
	rate := l.rate.FrameRate()
	own := int((rate.Num + rate.Den/2) / rate.Den)
	source.Frames, source.Drop = source.Frames*own/source.Rate, source.Drop && l.rate.Dropped() > 0 && l.mayDrop()
	first, err := l.rate.Frame(source.Timecode)
	counted := l.first + l.fields/2
	isNear := own != source.Rate && max(first-counted, counted-first) <= 1 // the labels of two rates do not keep in step
	if err != nil || (l.isFollowing && (isNear || l.rate.Label(counted, l.drop) == source.Timecode)) {
		return false
	}
	jumped, l.isFollowing = l.isFollowing, true
	l.counting, l.first, l.drop, l.fields = true, first, source.Drop, 0
	return jumped
}

// leeway is just under a frame, so that one lost frame is noticed and jitter is not.
func (l *labeller) leeway() time.Duration { return fieldsAt(2, l.rate.FrameRate()).floor() * 9 / 10 }
