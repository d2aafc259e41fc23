package source

import (
	"context"
	"strconv"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

// ownTAI takes the time from the TAI time stamps in the input's boxes.
var ownTAI = Kind{
	Flag:   "from-tai",
	Usage:  "take the time from the TAI time stamps of an MP4 or MOV",
	Switch: true,
	Set: func(spec *Spec, text string) (err error) {
		spec.TAI, err = strconv.ParseBool(text)
		return err
	},
	isSet: func(spec *Spec) bool { return spec.TAI },
	open:  openTAI,
}

func openTAI(ctx context.Context, r *request) (clocks, error) {
	all, err := isobmff.Of(ctx, r.input.In).Timestamps()
	if err != nil {
		return nil, err
	}
	return func(_ context.Context, stream *container.Stream) (*Clock, error) {
		if all[stream.Index] == nil {
			return nil, errors.Errorf(
				"stream %d has no TAI time stamps, which can be read only from an MP4 or MOV file", stream.Index)
		}
		return &Clock{Time: TAIClock(all[stream.Index], r.Converter)}, nil
	}, nil
}

// TAIClock returns the clock that gives each frame of a track its TAI time stamp.
func TAIClock(stamps *isobmff.Timestamps, converter stamp.Converter) clock.Clock {
	return taiClock{stamps: stamps, converter: converter}
}

type taiClock struct {
	stamps    *isobmff.Timestamps
	converter stamp.Converter
}

func (c taiClock) Read(f clock.Frame) (clock.Reading, error) {
	packet, ok := c.stamps.At(f.Position)
	if !ok || !packet.Usable() {
		return clock.Reading{}, errors.WithStack(clock.ErrNoTime)
	}
	nano, err := c.stamps.Clock.Stamp(packet, c.converter)
	if err != nil {
		return clock.Reading{}, errors.WithMessagef(err, "the TAI time stamp of frame %d", f.Index)
	}
	// TAI is another clock, which is sampled, so that the count is truncated as it was when both were written.
	micro := stamp.Stamp{Count: nano.Count / 1000, Status: nano.Status}
	return clock.Reading{Stamp: micro, Beyond: nano.Sub(micro)}, nil
}
