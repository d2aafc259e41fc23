package stamping

import (
	"context"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Strip is the Task that takes out the stamps.
type Strip struct {
	frameByFrame
	Timecode bool // it takes that out too
}

// Options implements [Task].
func (s Strip) Options(context.Context, *container.Stream) (track.Options, error) {
	options := track.Options{Existing: track.Replace}
	if s.Timecode {
		options.Timecode.Mode = track.RemoveTimecode
	}
	return options, nil
}

// Check implements [Task]. To find no stamps is no failure.
func (Strip) Check(int64) error { return nil }

// Finish implements [Task].
func (Strip) Finish() Result { return Result{} }
