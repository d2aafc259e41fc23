package media

import (
	"context"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/stamping"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// Summary counts what [Insert], [Strip] or [Repair] did.
type Summary struct {
	Streams  int   // video streams that had frames
	Frames   int64 // their frames
	Stamped  int64 // frames that were given a stamp
	Kept     int64 // frames that kept their own
	Labelled int64 // frames that were given a time code, or kept their own
	Removed  int64 // stamps taken out
	TAI      int64 // TAI time stamps that frames and images now have, or that were taken out
	KLV      int64 // packets that were added
	Repairs  Repairs
	// Record says which of a camera's records the time was from, and how good it is.
	Record string
}

// Repairs counts the frames in which [Repair] mended each kind of fault. Those with any are the Summary's Stamped.
type Repairs struct {
	Wrapped    int64 // the stamp was behind x265's UUID
	Misplaced  int64 // it was outside the headers of its picture, or in another layer
	Doubled    int64 // the picture had several
	Identifier int64 // it had another codec's identifier
	Reserved   int64 // the reserved bits of its status were not all ones
	Rounded    int64 // it counted nanoseconds, which only H.265 can, and is now in microseconds
	Repeated   int64 // it was that of the frame before, and is now later by the time since
	Cuts       int64 // its time jumped, and it now has the discontinuity bit
}

// Insert copies in to out, with a time stamp in every frame of its MPEG-2, H.264 and H.265 streams.
//
// On an error, also when ctx ends, a file named out is as it was before. The exception is a live input, which cannot
// be had again. Its recording has its name from the first byte, with a number added if out exists and is not to be
// replaced, and when ctx ends it is finished and kept.
func Insert(ctx context.Context, in, out string, options Options) (Summary, error) {
	c, insertion, err := newInsert(in, options)
	if err != nil {
		return Summary{}, err
	}
	c.options.StripTAI = false
	c.finding = func(f verify.Finding) { stamping.WarnOfFinding(c.warn, f, nil) }
	tai := c.taiEdit()
	tai.Insertion = insertion
	return c.rewrite(ctx, out, insertion, tai)
}

// CheckInsert returns the error that [Insert] would for these options, whatever the media.
func (o *Options) CheckInsert() error {
	options := *o
	options.LeapSeconds = "" // the file may be on another machine
	options.Warn = nil
	options.OnWarning = nil
	_, _, err := newInsert("", options)
	return err
}

func newInsert(in string, options Options) (*call, *stamping.Insertion, error) {
	c, err := newCall(in, &options)
	if err != nil {
		return nil, nil, err
	}
	insertion, err := stamping.NewInsertion(options.Source, stamping.Settings{
		Settings: c.sourceSettings(),
		Nano:     options.Nano,
		Existing: options.Existing,
		Timecode: options.Timecode,
		AddsKLV:  options.addsKLV(),
		HasRate:  options.Rate.IsKnown(),
		Found:    c.found(),
	})
	switch {
	case err != nil:
	case options.TAI.Mode != NoTAI && insertion.Source == nil:
		err = fault.Usage(errors.New("--tai needs a source of time"))
	case options.Segment > 0 && (options.TAI.Mode != NoTAI || insertion.Source == nil):
		err = fault.Usage(errors.New("--segment needs a source of time, and does not go with --tai"))
	}
	return c, insertion, err
}

// newCopy begins a call that writes no new time, and so ignores the options of [Insert].
func newCopy(in string, options Options, existing track.Existing) (*call, error) {
	options.Source = Source{}
	options.TAI = TAI{}
	options.Monitor = nil
	options.AddKLV = ""
	options.MoreKLV = nil
	options.AddStampsAsKLV = false
	c, err := newCall(in, &options)
	if err != nil {
		return nil, err
	}
	options.Segment = 0
	options.Existing = existing
	return c, nil
}

// Strip copies in to out without its time stamps. It treats the output as [Insert] does.
func Strip(ctx context.Context, in, out string, options Options) (Summary, error) {
	c, err := newCopy(in, options, track.Replace)
	if err != nil {
		return Summary{}, err
	}
	return c.rewrite(ctx, out, stamping.Strip{Timecode: options.StripTimecode}, c.taiEdit())
}

// Repair copies in to out, keeps the count of each picture's stamp, and mends its form and place. A frame that repeats
// the count of the one before gets that plus the time since, and one after a cut the discontinuity bit. It tells
// Options.Warn of the errors that [Verify] will still find in the stamps. It treats the output as [Insert] does.
func Repair(ctx context.Context, in, out string, options Options) (Summary, error) {
	options.StripTAI = false
	c, err := newCopy(in, options, track.Keep)
	if err != nil {
		return Summary{}, err
	}
	return c.rewrite(ctx, out, &stamping.Repair{Converter: c.converter, Warn: c.warn}, c.taiEdit())
}
