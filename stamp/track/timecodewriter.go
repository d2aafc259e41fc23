package track

import (
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// rateTolerance is the share by which a stated rate may differ from that of the time stamps. It allows for the rounding
// of one step, and tells a field rate from a frame rate.
const rateTolerance = 0.1

// timecodeWriter gives frames their time codes, in display order. It counts frames, and is jammed to a new start
// where the stamps or the source's own time code leave the count.
type timecodeWriter struct {
	Timecode
	converter   stamp.Converter
	rate        stamp.TimecodeRate
	codec       bitstream.Codec
	source      Labels
	isFollowing bool // a time code has been taken from the source

	counting bool
	first    int64 // the frame of the day at which the count began
	drop     bool
	fields   int64       // since then
	jammed   stamp.Stamp // the stamp that it began from

	group         int64 // MPEG-2: the latest, and the time code of its first frame
	groupTimecode bitstream.Label

	sawTimecode  bool
	isDeliberate bool // the time code that the stream has was put there on purpose
}

// hasOwn reports whether a picture has a time code that is not to be replaced unasked. Every group of MPEG-2 has one,
// and a count from zero is what encoders write when they are told nothing.
func (w *timecodeWriter) hasOwn(codec bitstream.Codec, picture *bitstream.Picture) bool {
	if picture.HasLabel && !w.sawTimecode {
		start := picture.Label.Timecode
		start.Drop = false
		w.sawTimecode = true
		w.isDeliberate = codec != bitstream.MPEG2 || start != stamp.Timecode{}
	}
	return picture.HasLabel && w.isDeliberate
}

// findRate settles the rate at the first frame. What the stream and the container state is checked against the
// time stamps, for which the second frame is needed.
func (w *timecodeWriter) findRate(t *timer, f *frame) error {
	if !w.writes() || w.rate != (stamp.TimecodeRate{}) {
		return nil
	}
	if !t.rate.IsKnown() && !t.rateOfSlots.IsKnown() && !t.stream.Raw && !f.Urgent {
		return clock.ErrNotYet
	}
	var ok bool
	if w.rate, ok = t.timecodeRate(f); !ok {
		return errors.WithStack(ErrNoTimecodeRate)
	}
	w.codec = t.stream.Codec
	if w.Mode != CountTimecode {
		return nil
	}
	if w.Start.Drop && w.rate.Dropped() > 0 && !w.mayDrop() {
		return errors.New("time code: MPEG-2 has drop-frame counting only at 29.97 frames a second; " +
			"give a label without it")
	}
	first, err := w.rate.Frame(w.Start)
	w.counting = true
	w.first = first - (t.firstIndex - f.Index)
	w.drop = w.Start.Drop
	return errors.WithMessage(err, "time code")
}

// mayDrop reports whether the codec has drop-frame counting at a rate that has it (H.262 6.3.8).
func (w *timecodeWriter) mayDrop() bool { return w.codec != bitstream.MPEG2 || w.rate.Dropped() == 2 }

// timecodeRate returns the rate of ST 12-1 that the frames come at: the first stated one that the time stamps bear out,
// or else the first at all.
func (t *timer) timecodeRate(f *frame) (rate stamp.TimecodeRate, ok bool) {
	if t.rate.IsKnown() {
		return stamp.NewTimecodeRate(t.rate)
	}
	seen := t.rateOfSlots
	for _, stated := range [...]stamp.Rational{f.picture.Rate, t.stream.Rate, seen} {
		candidate, valid := stamp.NewTimecodeRate(stated)
		if !valid {
			continue
		}
		ratio := float64(stated.Num*seen.Den) / float64(stated.Den*seen.Num)
		if ratio > 1-rateTolerance && ratio < 1+rateTolerance {
			return candidate, true
		}
		if !ok {
			rate = candidate
			ok = true
		}
	}
	return rate, ok
}

// next returns the time code for a frame, given the stamp that it will have. There is none until the count has begun.
func (w *timecodeWriter) next(f *frame, s stamp.Stamp, hasStamp bool) (code bitstream.Label, ok bool) {
	if w.Mode == DeriveTimecode && hasStamp {
		code.Discontinuous = w.followStamp(s)
	}
	if w.source != nil {
		code.Discontinuous = w.followSource(f, s)
	}
	if !w.counting {
		return code, false
	}
	number := w.frameOfDay()
	code.Timecode = w.rate.Label(number, w.drop)
	w.fields += max(f.fields, 2)
	if f.picture.Group == 0 {
		return code, true
	}
	if f.picture.Group != w.group { // the first frames of an open group may be missing
		w.group = f.picture.Group
		w.groupTimecode.Timecode = w.rate.Label(number-f.picture.InGroup, w.drop)
	}
	return w.groupTimecode, true
}

// frameOfDay returns how far the count has come.
func (w *timecodeWriter) frameOfDay() int64 { return w.first + w.fields/2 }

// jam has the count go on from a frame of the day.
func (w *timecodeWriter) jam(frame int64, drop bool) {
	w.counting = true
	w.first = frame
	w.drop = drop
	w.fields = 0
}

// followStamp jams the count to a stamp's time of day, if it does not lead there, and reports whether it jumped.
func (w *timecodeWriter) followStamp(s stamp.Stamp) (jumped bool) {
	rate := w.rate.FrameRate()
	off := s.Sub(w.jammed) - fieldsAt(w.fields, rate).floor()
	if w.counting && off.Abs() <= w.jamThreshold() {
		return false
	}
	utc := w.converter.StampUTC(s)
	start := w.rate.At(utc)
	if start.Drop && !w.mayDrop() {
		start.Drop = false
		start.Frames = int(int64(utc.Time().Nanosecond()) * rate.Num / (rate.Den * int64(time.Second)))
	}
	first, _ := w.rate.Frame(start) // At gives only time codes that exist
	jumped = w.counting
	w.jam(first, start.Drop)
	w.jammed = s
	return jumped
}

// followSource does the same with the source's time code for a frame, if it has one.
func (w *timecodeWriter) followSource(f *frame, s stamp.Stamp) (jumped bool) {
	source, ok := w.source.Label(f.Frame.Frame, s)
	if !ok || source.Rate <= 0 {
		return false
	}
	rate := w.rate.FrameRate()
	nominal := int((rate.Num + rate.Den/2) / rate.Den)
	source.Frames = source.Frames * nominal / source.Rate
	source.Drop = source.Drop && w.rate.Dropped() > 0 && w.mayDrop()
	first, err := w.rate.Frame(source.Timecode)
	if err != nil {
		return false
	}
	counted := w.frameOfDay()
	isNear := nominal != source.Rate && max(first-counted, counted-first) <= 1 // two rates do not keep in step
	if w.isFollowing && (isNear || w.rate.Label(counted, w.drop) == source.Timecode) {
		return false
	}
	jumped = w.isFollowing
	w.isFollowing = true
	w.jam(first, source.Drop)
	return jumped
}

// jamThreshold is just under a frame, so that one lost frame is noticed and jitter is not.
func (w *timecodeWriter) jamThreshold() time.Duration {
	return fieldsAt(2, w.rate.FrameRate()).floor() * 9 / 10
}
