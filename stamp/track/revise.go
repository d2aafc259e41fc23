package track

import (
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

// revise gives a frame the stamps that [Options.Revise] asks for.
func (in *Injector) revise(f *frame) error {
	ahead := func(n int) *Frame {
		if later := in.sequencer.timer.peekAt(n, false); later != nil {
			return &later.Frame
		}
		return nil
	}
	next := ahead(1)
	mustWait := next == nil && len(f.Found) > 1
	if in.options.CanRevise != nil && !mustWait {
		mustWait = !in.options.CanRevise(ahead)
	}
	if mustWait && !f.Urgent {
		return clock.ErrNotYet
	}
	stamps := in.options.Revise(&f.Frame, next)
	if stamps == nil || f.Damaged {
		if _, has := f.Stamp(); has {
			in.stats.Kept++
		}
		return nil
	}
	in.stats.Stamped++
	for i, part := range f.parts {
		h := in.packet(part.packet)
		for _, s := range stamps {
			if s.SecondField != (i > 0) {
				continue
			}
			if err := h.insert(&h.pictures[part.picture], s.Stamp); err != nil {
				return errors.WithMessagef(err, "frame %d", f.Index)
			}
		}
		in.stats.Removed += h.remove(part.picture)
	}
	return nil
}
