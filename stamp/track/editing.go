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
	if err := in.labeller.findRate(&in.sequencer.timer, f); err != nil {
		return err
	}
	if labels := in.options.Labels; labels != nil && !labels.HasCome(f.Frame.Frame) && !in.isPressed() {
		return clock.ErrNotYet
	}
	c, err := in.choose(f)
	if err != nil {
		return err
	}
	// The label goes first, so that it comes before the stamp, and may take old stamps out of a unit that it shares.
	if err = in.editLabel(f, c); err == nil && c.insert {
		err = in.packet(f.Packet).insert(&f.picture, c.stamp)
		in.stats.Stamped++
	}
	if c.has && in.options.Watch != nil {
		in.options.Watch(&f.Frame, c.stamp)
	}
	for _, part := range f.parts {
		if c.remove {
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
	in.record(f, c, reading, err)
	if in.options.OnlyRecord && (err == nil || errors.Is(err, clock.ErrNoTime)) {
		return c, nil
	}
	switch {
	case c.has && in.options.Existing == Keep && (err == nil || errors.Is(err, clock.ErrNoTime)):
		in.stats.Kept++
		return c, nil
	case errors.Is(err, clock.ErrNoTime):
		in.warnings.add(unstamped, f.Index, 0)
		return choice{remove: true}, nil
	case err != nil || f.Damaged:
		return c, err
	}
	if c.stamp, err = reading.In(in.options.Unit); err != nil {
		return c, errors.WithMessagef(err, "frame %d", f.Index)
	}
	return choice{remove: true, insert: true, stamp: c.stamp, has: true}, nil
}

// record passes on the time that a frame ends up with, given what it has and what the clock answered.
func (in *Injector) record(f *frame, c choice, reading clock.Reading, err error) {
	if in.options.Record == nil || (err != nil && !errors.Is(err, clock.ErrNoTime)) {
		return
	}
	if c.has && in.options.Existing == Keep && !in.options.OnlyRecord {
		// The clock may know the same time more finely.
		if own, _ := reading.In(c.stamp.Unit); err != nil || own != c.stamp {
			reading, err = clock.Reading{Stamp: c.stamp}, nil
		}
	}
	for i := 0; i < len(f.parts) && err == nil; i++ {
		in.options.Record(f.parts[i].packet, reading)
	}
}

func (in *Injector) editLabel(f *frame, c choice) error {
	l := &in.labeller
	if l.Mode == LeaveTimecode {
		return nil
	}
	var label *bitstream.Label
	if next, ok := l.next(f, c.stamp, c.has); ok {
		in.label, label = next, &in.label
	}
	if f.Damaged {
		return nil
	}
	if in.keepsLabel(f) {
		in.stats.Labelled++
		return nil
	}
	labelled := f.picture.Group != 0 // by its group's header
	for _, part := range f.parts {
		h := in.packet(part.packet)
		picture := &h.pictures[part.picture]
		if !picture.TakesLabel() || (l.Mode == RemoveTimecode && !picture.HasLabel) {
			continue
		}
		if err := h.relabel(picture, label, l.rate, c.remove); err != nil {
			return err
		}
		labelled = true
	}
	if labelled && label != nil {
		in.stats.Labelled++
	}
	return nil
}

// keepsLabel decides for a whole frame, since a label in one field is that of both.
func (in *Injector) keepsLabel(f *frame) bool {
	return in.labeller.writes() && in.options.Existing == Keep && slices.ContainsFunc(f.parts, func(p part) bool {
		return in.labeller.hasOwn(in.sequencer.stream.Codec, &in.packet(p.packet).pictures[p.picture])
	})
}
