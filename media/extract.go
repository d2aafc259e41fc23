package media

import (
	"context"
	"iter"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media/internal/taibox"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
	"github.com/pkg/errors"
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
	options.Monitor = nil
	c, err := newCall(in, &options)
	if err != nil {
		return err
	}
	defer c.watch()()
	defer c.close(ctx)
	if err := c.open(ctx, false); err != nil {
		return c.explain(err)
	}
	frames, boxes, err := c.readFrames(ctx)
	if err != nil {
		return c.explain(err)
	}
	for _, image := range boxes.Images {
		row := Row{Stream: image.Stream, Item: image.ID, InTAIFile: true}
		if image.HasPacket {
			row.addTAI(image.Times(), 0, c.converter)
		}
		if err := found(row); err != nil {
			return err
		}
	}
	return c.extractFrames(ctx, frames, boxes, found)
}

// Frames is [Extract] as an iterator. A failure comes last, with a zero Row. The input is opened anew for each loop,
// and closed when that ends.
func Frames(ctx context.Context, in string, options Options) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		errEnough := errors.New("the loop has ended")
		err := Extract(ctx, in, options, func(row Row) error {
			if !yield(row, nil) {
				return errEnough
			}
			return nil
		})
		if err != nil && !errors.Is(err, errEnough) {
			yield(Row{}, err)
		}
	}
}

func (c *call) extractFrames(
	ctx context.Context, frames *container.Frames, boxes taibox.Found, found func(Row) error,
) error {
	var unreadable, firstUnreadable int64
	for rows := len(boxes.Images); ; rows++ {
		stream, frame, err := frames.Next()
		switch {
		case storage.Ended(err) && rows == 0:
			return c.explain(c.errNoFrames(err))
		case storage.Ended(err):
			c.warnOfUnread(ctx, err)
			if unreadable > 0 {
				c.warn.Frames(firstUnreadable, unreadable).Printf(warning.DamagedFrame,
					"%d frames are damaged or have a stamp that cannot be read; verify tells which", unreadable)
			}
			return nil
		case err != nil:
			return c.explain(c.explainByChange(ctx, err))
		}
		row := RowOf(stream.Index, frame, c.converter)
		if times := boxes.Tracks[stream.Index]; times != nil {
			row.addTAI(times, frame.Position, c.converter)
		}
		row.InTAIFile = len(boxes.Tracks)+len(boxes.Images) > 0
		if !row.HasStamp && (frame.Damaged || len(frame.Found) > 0) {
			if unreadable == 0 {
				firstUnreadable = frame.Index
			}
			unreadable++
		}
		if err := found(row); err != nil {
			return err
		}
	}
}

// addTAI fills in a row's TAI. Its UTC comes from there if the frame has no other stamp.
func (row *Row) addTAI(times *verify.TAI, position int64, converter stamp.Converter) {
	row.Clock = &times.Clock
	row.TAI, row.HasTAI = times.At(position)
	if s, err := times.Clock.Stamp(row.TAI, converter); row.HasTAI && err == nil && !row.HasStamp {
		row.UTC = converter.StampUTC(s)
		row.HasUTC = true
	}
}

// RowOf returns the row of a frame that a [track.Extractor] gave.
func RowOf(stream int, frame *track.Frame, converter stamp.Converter) Row {
	row := Row{
		Stream:      stream,
		Frame:       frame.Index,
		PTS:         frame.PTS,
		HasPTS:      frame.Timed,
		Timecode:    frame.Label.Timecode,
		HasTimecode: frame.HasLabel,
	}
	row.Stamp, row.HasStamp = frame.Stamp()
	if row.HasStamp {
		row.UTC = converter.StampUTC(row.Stamp)
		row.HasUTC = true
	}
	return row
}
