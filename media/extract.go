package media

import (
	"context"
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Row is one frame and its time.
type Row struct {
	Stream int
	Frame  int64 // in display order, from 0

	PTS    time.Duration // the container's time
	HasPTS bool          // false in a raw stream that states no rate

	Stamp    stamp.Stamp
	HasStamp bool

	UTC    stamp.UTC // what the stamp stands for on the chosen scale or, without one, the TAI time
	HasUTC bool

	Timecode    stamp.Timecode
	HasTimecode bool

	TAI    tai.Packet
	HasTAI bool
	Clock  *tai.Clock // nil unless the stream or image has TAI time stamps
	Item   int64      // the ID of an image, which is a stream of one frame; otherwise zero
	// InTAIFile says that some stream or image of the input has a Clock.
	InTAIFile bool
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
	for _, image := range t.images {
		row := Row{Stream: image.stream, Item: image.ID, InTAIFile: true}
		if image.HasPacket {
			t.addTAI(&row, &image.Clock, image.Packet, true)
		}
		if err := found(row); err != nil {
			return err
		}
	}
	unreadable := 0
	for rows := len(t.images); ; rows++ {
		stream, frame, err := frames.Next()
		switch {
		case container.Ended(err) && rows == 0:
			return t.explain(t.errNoFrames())
		case container.Ended(err) && unreadable > 0:
			t.warn(fmt.Sprintf("%d frames are damaged or have a stamp that cannot be read; verify tells which", unreadable))
			return nil
		case container.Ended(err):
			return nil
		case err != nil:
			return t.explain(err)
		}
		row := RowOf(stream.Index, frame, t.converter)
		if stamps := t.timestamps[stream.Index]; stamps != nil {
			packet, present := stamps.At(frame.Position)
			t.addTAI(&row, &stamps.Clock, packet, present)
		}
		row.InTAIFile = len(t.timestamps)+len(t.images) > 0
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
	if err := t.open(ctx, thorough); err != nil {
		return nil, err
	}
	reader, err := t.input.Reader(ctx)
	if err == nil {
		err = t.readTAI(ctx, reader)
	}
	if err == nil && len(t.images) == 0 {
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
		row.UTC, row.HasUTC = converter.StampUTC(row.Stamp), true
	}
	return row
}
