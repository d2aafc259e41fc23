package stamping

import (
	"context"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/repair"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Repair is the Task that keeps each frame's own count, and corrects its form, its place and its flags.
type Repair struct {
	frameByFrame
	Converter stamp.Converter
	Warn      warn.Func

	streams []*repair.Stream
}

// Options implements [Task].
func (r *Repair) Options(_ context.Context, video *container.Stream) (track.Options, error) {
	stream := repair.NewStream(video.Index, video.Track, r.Converter)
	r.streams = append(r.streams, stream)
	return track.Options{
		Existing:  track.Keep,
		Converter: r.Converter,
		Revise:    stream.Revise,
		CanRevise: stream.CanRevise,
	}, nil
}

// Check implements [Task].
func (r *Repair) Check(stamped int64) error {
	if stamped == 0 {
		return errors.New("no frame has a stamp whose count can be read, so there is nothing to repair")
	}
	return nil
}

// Finish implements [Task].
func (r *Repair) Finish() (result Result) {
	for _, stream := range r.streams {
		result.Repairs.Add(stream.Finish(r.Warn))
	}
	r.streams = nil
	return result
}
