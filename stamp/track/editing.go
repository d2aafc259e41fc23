package track

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// choice is what becomes of a frame's precision stamps.
type choice struct {
	remove bool
	insert bool
	stamp  stamp.Stamp // that the frame ends up with, if it has one
	has    bool
}

// editFrame makes the edits for one frame. It changes nothing if it returns [clock.ErrNotYet].
func (in *Injector) editFrame(f *frame) error {
	if in.options.Revise != nil {
		return in.revise(f)
	}
	if err := in.timecodes.findRate(&in.sequencer.timer, f); err != nil {
		return err
	}
	if labels := in.options.Labels; labels != nil && !labels.HasCome(f.Frame.Frame) && !in.isUrgent() {
		return clock.ErrNotYet
	}
	c, err := in.choose(f)
	if err != nil {
		return err
	}
	// The time code goes first, so that it precedes the stamp, and may take old stamps out of a unit that it shares.
	err = in.editTimecode(f, c)
	if err == nil && c.insert {
		err = in.packet(f.Packet).insert(&f.picture, c.stamp)
		in.stats.Stamped++
	}
	if c.has && in.options.Watch != nil {
		in.options.Watch(&f.Frame, c.stamp)
	}
	if c.remove {
		for _, part := range f.parts {
			in.stats.Removed += in.packet(part.packet).remove(part.picture)
		}
	}
	if err != nil {
		return errors.WithMessagef(err, "frame %d", f.Index)
	}
	return nil
}

func (in *Injector) choose(f *frame) (c choice, err error) {
	c.stamp, c.has = f.Stamp()
	source := in.options.Clock
	if source == nil {
		c.remove = in.options.strips()
		return c, nil
	}
	if _, indexed := source.(clock.Indexed); !f.Timed && !indexed {
		return c, errors.WithStack(ErrNoRate)
	}
	// The clock hears of every frame, also of those that get nothing, so that it can count them.
	reading, err := source.Read(f.Frame.Frame)
	hasTime := err == nil
	if !hasTime && !errors.Is(err, clock.ErrNoTime) {
		return c, err
	}
	in.record(f, c, reading, hasTime)
	switch {
	case in.options.OnlyRecord:
		return c, nil
	case c.has && in.options.Existing == Keep:
		in.stats.Kept++
		return c, nil
	case !hasTime:
		in.warnings.add(unstamped, f.Index, 0)
		return choice{remove: true}, nil
	case f.Damaged:
		return c, nil
	}
	if c.stamp, err = reading.In(in.options.Unit); err != nil {
		return c, errors.WithMessagef(err, "frame %d", f.Index)
	}
	return choice{remove: true, insert: true, stamp: c.stamp, has: true}, nil
}

// record passes on the time that a frame ends up with, given what it has and what the clock answered.
func (in *Injector) record(f *frame, c choice, reading clock.Reading, hasTime bool) {
	if in.options.Record == nil {
		return
	}
	if c.has && in.options.Existing == Keep && !in.options.OnlyRecord {
		// The clock's reading stands only if it is the same time, which it may know more finely.
		if sampled, _ := reading.In(c.stamp.Unit); !hasTime || sampled != c.stamp {
			reading = clock.Reading{Stamp: c.stamp}
			hasTime = true
		}
	}
	if !hasTime {
		return
	}
	for _, part := range f.parts {
		in.options.Record(part.packet, reading)
	}
}

func (in *Injector) editTimecode(f *frame, c choice) error {
	w := &in.timecodes
	if w.Mode == LeaveTimecode {
		return nil
	}
	var timecode *bitstream.Label
	if next, ok := w.next(f, c.stamp, c.has); ok {
		in.timecode = next
		timecode = &in.timecode
	}
	if f.Damaged {
		return nil
	}
	if in.keepsTimecode(f) {
		in.stats.Labelled++
		return nil
	}
	hasTimecode := f.picture.Group != 0 // by its group's header
	for _, part := range f.parts {
		h := in.packet(part.packet)
		picture := &h.pictures[part.picture]
		if !picture.TakesLabel() || (w.Mode == RemoveTimecode && !picture.HasLabel) {
			continue
		}
		if err := h.setTimecode(picture, timecode, w.rate, c.remove); err != nil {
			return err
		}
		hasTimecode = true
	}
	if hasTimecode && timecode != nil {
		in.stats.Labelled++
	}
	return nil
}

// keepsTimecode decides for a whole frame, since a time code in one field is that of both.
func (in *Injector) keepsTimecode(f *frame) bool {
	return in.timecodes.writes() && in.options.Existing == Keep && slices.ContainsFunc(f.parts, func(p part) bool {
		return in.timecodes.hasOwn(in.sequencer.stream.Codec, &in.packet(p.packet).pictures[p.picture])
	})
}
