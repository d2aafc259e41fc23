// Package pair chooses how the frames of a finished copy are paired with those of its original: by their pictures if
// it can, and else by their times.
package pair

import (
	"context"
	"io"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/provenance/pictures"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Method says how to pair frames. The media package's Match describes its values.
type Method uint8

// The methods.
const (
	Auto Method = iota
	ByPictures
	ByTime
)

// Options is what the user says of pairing.
type Options struct {
	Method      Method
	Offset      *time.Duration     // how far into the original the copy begins, if that is given
	Streams     []int              // of the original, to follow
	Rate        stamp.Rational     // that the copy's frames are spaced by, if that is given
	ComparesAll bool               // pictures, and never only samples
	Progress    func(done float64) // of comparing pictures, from 0 to 1; it may be nil
}

// WantsPictures reports whether the options leave the pairing to the pictures.
func (o *Options) WantsPictures() bool { return o.Method != ByTime && o.Offset == nil }

// Copy is the input whose frames are to be given times.
type Copy struct {
	In      *container.Input    // nil inside FFmpeg, which does the reading
	Format  string              // as in [container.Info]
	Streams []*container.Stream // all of them
	Chosen  []*container.Stream // those that are worked on
	// Stamps, if set, gives the stamps that a stream's frames have already, which are then tried against the pictures.
	Stamps func(stream int, f *track.Frame) (stamp.Stamp, bool)
}

// Pairer pairs the streams of one copy with those of its originals.
type Pairer struct {
	Options
	Copy  Copy
	Files *sidefile.Opener
	Warn  warn.Func
}

// Original is an open file that the copy was made from.
type Original struct {
	Name   string // as the user gave it
	In     *container.Input
	Reader container.Reader // which has not been read from
	Timing provenance.Timing
}

// Result is how one stream was paired.
type Result struct {
	// Clock is nil only for a copy that is verified against several originals, and shows none of them.
	Clock clock.Clock
	// Pictures is that same clock if the pictures were compared, and nil if the frames are paired by time.
	Pictures *pictures.Pairing
	// Why says why the pictures could not serve, if they were wanted.
	Why error
}

var (
	errReadOnce = errors.New("the pictures of a live stream, or of two pipes, cannot be compared")
	errUntraced = errors.New("the pictures cannot be traced to the file that is named")
)

// Pair returns the clock of one of the copy's streams.
func (p *Pairer) Pair(ctx context.Context, stream *container.Stream, o Original) (Result, error) {
	original, err := p.timeOriginal(ctx, stream, o, p.Warn)
	if err != nil {
		return Result{}, err
	}
	if !p.WantsPictures() {
		return Result{Clock: p.byTime(ctx, stream, original)}, nil
	}
	if why := p.whyNotComparable(o.In); why != nil {
		return Result{Clock: p.byTime(ctx, stream, original), Why: why}, p.fallBack(stream, o, why)
	}
	o.Reader = nil // so that its index can be freed once it has been read
	result, err := p.byPictures(ctx, stream, []pictures.Original{original})
	if pictures.CannotCompare(err) {
		return p.byTimeAfterAll(ctx, stream, o, err)
	}
	return result, err
}

// PairReel is Pair for several originals, which only their pictures can tell apart.
func (p *Pairer) PairReel(ctx context.Context, stream *container.Stream, all []Original) (Result, error) {
	const onlyPictures = "only their pictures can tell several sources apart"
	var originals []pictures.Original
	for _, o := range all {
		if why := p.whyNotComparable(o.In); why != nil {
			return Result{}, fault.InFile(o.Name, errors.WithMessage(why, onlyPictures))
		}
		original, err := p.timeOriginal(ctx, stream, o, p.Warn)
		if err != nil {
			return Result{}, fault.InFile(o.Name, err)
		}
		originals = append(originals, original)
	}
	result, err := p.byPictures(ctx, stream, originals)
	if pictures.AreUnrelated(err) && p.Copy.Stamps != nil { // it is being verified, and this is the finding
		return Result{Why: err}, nil
	}
	return result, err
}

func (p *Pairer) byPictures(
	ctx context.Context, stream *container.Stream, originals []pictures.Original,
) (Result, error) {
	ours := pictures.Copy{In: p.Copy.In, Stream: stream.Index, Rate: p.Rate}
	if p.Copy.Stamps != nil {
		ours.Stamps = func(f *track.Frame) (stamp.Stamp, bool) { return p.Copy.Stamps(stream.Index, f) }
	}
	pairing, err := pictures.Pair(ctx, originals, ours, pictures.Options{
		MaySample: p.Method == Auto && !p.ComparesAll,
		Progress:  p.Progress,
		Warn:      p.Warn.Stream(stream.Index),
	})
	if err != nil {
		return Result{}, err
	}
	pairing.WarnOfDoubt(p.Warn.InStream(stream.Index))
	return Result{Clock: pairing, Pictures: pairing}, nil
}

func (p *Pairer) whyNotComparable(original *container.Input) error {
	switch ours := p.Copy.In; {
	case ours == nil:
		return errUntraced
	case original.IsPipe() || original.Live || ours.IsPipe() || ours.Live:
		return errReadOnce
	}
	return nil
}

// byTimeAfterAll follows a comparison that has failed, and that has used up the first reading of the original.
func (p *Pairer) byTimeAfterAll(ctx context.Context, stream *container.Stream, o Original, why error) (Result, error) {
	err := p.fallBack(stream, o, why)
	if err != nil {
		return Result{}, err
	}
	o.In = p.Files.Again(o.In)
	if o.Reader, err = formats.NewReader(ctx, o.In); err != nil {
		return Result{}, err
	}
	original, err := p.timeOriginal(ctx, stream, o, nil)
	if err != nil {
		return Result{}, err
	}
	return Result{Clock: p.byTime(ctx, stream, original), Why: why}, nil
}

// fallBack says why the pictures cannot serve: as a warning, or as an error if nothing else may.
func (p *Pairer) fallBack(stream *container.Stream, o Original, why error) error {
	if p.Method == ByPictures {
		return fault.Hint(why, "--match time pairs the frames by their times alone")
	}
	p.Warn.InStream(stream.Index).Frames(0, 0).Printf(warning.MatchByTime,
		"%s, so the frames are paired with those of %s by their times alone, "+
			"which is wrong after a trim or a cut; give --match time if that is meant", why, o.Name)
	return nil
}

// timeOriginal returns the video stream of a file that goes with one of the copy's, and its frames with their times.
func (p *Pairer) timeOriginal(
	ctx context.Context, stream *container.Stream, o Original, warnings warn.Func,
) (pictures.Original, error) {
	var all container.Selection
	if err := all.Check(o.Reader.Streams()); err != nil {
		return pictures.Original{}, err
	}
	var videos []int
	for _, video := range all.Among(o.Reader.Streams()) {
		videos = append(videos, video.Index)
	}
	index, err := p.Copy.Counterpart(stream, videos, p.Streams)
	if err != nil {
		return pictures.Original{}, err
	}
	original := provenance.NewOriginal(o.In, o.Reader, index)
	next, err := o.Timing(ctx, original, warnings)
	if err != nil {
		return pictures.Original{}, err
	}
	return pictures.Original{Original: original, Next: namingErrors(o.In.Name, next)}, nil
}

// namingErrors makes the errors of an original name it, because they come up while the copy is being read.
func namingErrors(name string, next provenance.TimedFrames) provenance.TimedFrames {
	return func() (clock.Original, error) {
		frame, err := next()
		if errors.Is(err, io.EOF) {
			return frame, err
		}
		return frame, fault.InFile(name, err)
	}
}

// byTime returns the clock that pairs frames by the time from each video's first.
func (p *Pairer) byTime(ctx context.Context, stream *container.Stream, original pictures.Original) clock.Clock {
	finder := offsetFinder{
		source:       videoFile{files: p.Files, name: original.In.Name, index: original.Stream.Index},
		copied:       videoFile{files: p.Files, index: stream.Index},
		copyFormat:   p.Copy.Format,
		copyHasSound: len(p.Copy.Streams) > 1,
		warn:         p.Warn.Stream(stream.Index).Frames(0, 0),
	}
	if in := p.Copy.In; in != nil {
		finder.copied.name = in.Address()
		if in.Reader != nil && in.File != nil {
			finder.copied.given = in
		}
	}
	return provenance.Lazy(func(first clock.Frame) (clock.Clock, error) {
		return clock.Copy(original.Next, finder.find(ctx, p.Offset, first)), nil
	})
}
