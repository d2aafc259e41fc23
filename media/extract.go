package media

import (
	"context"
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Row is one frame and its time.
type Row struct {
	Stream int
	Frame  int64 // in display order, from 0

	PTS    time.Duration // the container's time
	HasPTS bool          // false in a raw stream that states no rate

	Stamp    stamp.Stamp
	UTC      stamp.UTC // what the stamp stands for, on the chosen scale
	HasStamp bool

	Timecode    stamp.Timecode
	HasTimecode bool
}

// Extract calls found for each frame of an input, whether it has a stamp or not. The frames of a stream come in
// display order, as soon as that is known. An error from found ends the call and is returned as it is.
func Extract(ctx context.Context, in string, options Options, found func(Row) error) error {
	t, err := newTask(in, options)
	if err != nil {
		return err
	}
	frames, err := t.openFrames(ctx, false)
	if err != nil {
		return t.explain(err)
	}
	defer t.input.Close()
	unreadable := 0
	for rows := 0; ; rows++ {
		stream, frame, err := frames.Next()
		switch {
		case input.Ended(err) && rows == 0:
			return t.explain(t.errNoFrames())
		case input.Ended(err) && unreadable > 0:
			t.warn(fmt.Sprintf("%d frames are damaged or have a stamp that cannot be read; verify tells which", unreadable))
			return nil
		case input.Ended(err):
			return nil
		case err != nil:
			return t.explain(err)
		}
		row := RowOf(stream.Index, frame, t.converter)
		if !row.HasStamp && (frame.Damaged || len(frame.Found) > 0) {
			unreadable++
		}
		if err := found(row); err != nil {
			return err
		}
	}
}

// openFrames opens the input for reading. If it succeeds, the caller closes the input.
func (t *task) openFrames(ctx context.Context, thorough bool) (*input.Frames, error) {
	if err := t.open(ctx); err != nil {
		return nil, err
	}
	reader, err := t.input.Reader(ctx)
	if err == nil {
		err = input.Selection(t.Streams).Check(reader.Streams())
	}
	if err != nil {
		t.input.Close()
		return nil, err
	}
	return &input.Frames{Reader: reader, Selection: t.Streams, Options: track.ExtractOptions{Rate: t.Rate, Thorough: thorough}}, nil
}

// RowOf returns the row of a frame that a [track.Extractor] gave.
func RowOf(stream int, frame *track.Frame, converter stamp.Converter) Row {
	row := Row{Stream: stream, Frame: frame.Index, PTS: frame.PTS, HasPTS: frame.Timed, Timecode: frame.Label.Timecode, HasTimecode: frame.HasLabel}
	if row.Stamp, row.HasStamp = frame.Stamp(); row.HasStamp {
		row.UTC = converter.StampUTC(row.Stamp)
	}
	return row
}
