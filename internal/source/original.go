package source

import (
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// This file is what the sources have in common whose file may be the original that the input was transcoded from.

// originalKind is how one of them differs from the others.
type originalKind struct {
	// read returns a stream's time from the open file. If that is a video, it goes on to [original.pair].
	read func(context.Context, *original, *Clock, *container.Stream, *container.Input) (clock.Clock, error)
	// timing returns how the original's frames get their times, and adds to c what else is learnt on the way.
	timing func(o *original, c *Clock) provenance.Timing
	// isOwnStamps says that these are the frames' stamps, which a transcoder's trace has without a second reading.
	isOwnStamps bool
}

// original is such a source, for one input.
type original struct {
	*request
	kind      originalKind
	name      string
	wasOpened bool
}

var errNoPictures = errors.New("it has no video, whose pictures --match would compare")

func (k originalKind) open(r *request, name string) clocks {
	o := &original{request: r, kind: k, name: name}
	if len(r.More) == 0 {
		return o.clock
	}
	all := reel{o}
	for _, another := range r.More {
		all = append(all, &original{request: r, kind: k, name: another})
	}
	return all.clock
}

func (o *original) clock(ctx context.Context, stream *container.Stream) (_ *Clock, err error) {
	c := &Clock{}
	if o.input.Trace == nil || !o.Pairing.WantsPictures() {
		c.Time, err = o.fromFile(ctx, c, stream)
		return c, err
	}
	// Whether the file is the one being transcoded shows only with the first frame.
	c.Time = provenance.Lazy(func(first clock.Frame) (clock.Clock, error) {
		return o.inTranscoder(ctx, c, stream, first)
	})
	return c, nil
}

func (o *original) inTranscoder(
	ctx context.Context, c *Clock, stream *container.Stream, first clock.Frame,
) (clock.Clock, error) {
	output := o.input.Trace
	named := output.Log.StreamsOf(o.name, o.Pairing.Streams)
	from := output.StreamOf(first)
	switch {
	case from == nil || len(named) == 0:
		return o.fromFile(ctx, c, stream)
	case o.kind.isOwnStamps:
		return output.CarryStamps(named, fault.InFile(o.name, errors.WithStack(errUnstamped)), o.Warn), nil
	case !storage.IsFile(o.name): // it cannot be read a second time
		return o.fromFile(ctx, c, stream)
	case !slices.Contains(named, from): // such as a title card
		from = named[0]
	}
	in, err := o.Files.Open(ctx, o.name, nil) // the transcoder tells of damage
	if err != nil {
		return nil, fault.InFile(o.name, err)
	}
	carried, err := output.CarryTimes(ctx, from, in, o.kind.timing(o, c), o.Warn)
	return carried, fault.InFile(o.name, err)
}

func (o *original) fromFile(ctx context.Context, c *Clock, stream *container.Stream) (clock.Clock, error) {
	in, err := o.open(ctx)
	if err != nil {
		return nil, fault.InFile(o.name, err)
	}
	times, err := o.kind.read(ctx, o, c, stream, in)
	return times, fault.InFile(o.name, err)
}

// open opens the file for one more stream. A pipe is spooled if its pictures can then be compared with the input's.
func (o *original) open(ctx context.Context) (*container.Input, error) {
	if o.wasOpened && !storage.IsFile(o.name) && !storage.IsURL(o.name) {
		return nil, errors.New("a pipe can be read only once, and so give its time to only one stream; name a file")
	}
	o.wasOpened = true
	in, err := o.Files.Open(ctx, o.name, o.Warn.InFile(fault.MaskName(o.name)))
	if err != nil {
		return nil, err
	}
	if ours := o.input.In; ours != nil && !ours.IsPipe() && !ours.Live && o.Pairing.WantsPictures() {
		return in, sidefile.Spool(in)
	}
	return in, nil
}

// pair returns the clock that gives a stream's frames the times of those that a reader of the file has.
func (o *original) pair(
	ctx context.Context, c *Clock, stream *container.Stream, in *container.Input, reader container.Reader,
) (clock.Clock, error) {
	result, err := o.pairer().Pair(ctx, stream, o.opened(c, in, reader))
	c.setPaired(stream, result)
	return result.Clock, err
}

func (o *original) opened(c *Clock, in *container.Input, reader container.Reader) pair.Original {
	return pair.Original{Name: o.name, In: in, Reader: reader, Timing: o.kind.timing(o, c)}
}

func (r *request) pairer() *pair.Pairer {
	return &pair.Pairer{Options: r.Pairing, Copy: r.input.asCopy(), Files: r.Files, Warn: r.Warn}
}

func (c *Clock) setPaired(stream *container.Stream, result pair.Result) {
	c.Paired = &result
	if result.Pictures != nil { // a rendition of another rate may have kept other pictures
		c.suits = func(other *container.Stream) bool { return !other.Rendition.IsWithin(stream.Rendition) }
	}
}

// readAnyCodec returns a reader of the file, and the input that it is of. The video may be uncompressed, or of any
// other codec that has no stamps, and then only libavformat can describe it to a decoder.
func (o *original) readAnyCodec(ctx context.Context, in *container.Input) (*container.Input, container.Reader, error) {
	reader, err := formats.NewReader(ctx, in)
	if err != nil || hasVideo(reader) || !slices.ContainsFunc(reader.Streams(), isOtherCodec) {
		return in, reader, err
	}
	if in.File == nil { // it cannot be opened again, nor its pictures compared
		for _, stream := range reader.Streams() {
			stream.Adopt()
		}
		return in, reader, nil
	}
	again := o.Files.Again(in)
	again.OnlyLibav = true
	again.AdoptsVideo = true
	again.Events = in.Events
	reader, err = formats.NewReader(ctx, again)
	return again, reader, err
}

func hasVideo(header container.Header) bool {
	return len(container.Selection(nil).Among(header.Streams())) > 0
}

func isOtherCodec(s *container.Stream) bool {
	return s.Kind == container.OtherVideo && s.Why != container.Encrypted
}

// comparesPicturesWith reports whether the input's pictures will be compared with those of a file. Those of another
// pipe are not, because both may be fed by one live source.
func (r *request) comparesPicturesWith(ctx context.Context, name string) bool {
	if !r.Pairing.WantsPictures() {
		return false
	}
	in := r.Files.Peek(ctx, name)
	if in == nil || metadata.Bare(in) != nil {
		return false
	}
	reader, err := formats.NewReader(ctx, in)
	return err == nil && (hasVideo(reader) || slices.ContainsFunc(reader.Streams(), isOtherCodec))
}
