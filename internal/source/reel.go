package source

import (
	"context"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
)

// reel is several originals of one kind, of which the input has been cut together.
type reel []*original

var errRecordsAlone = errors.New("it has no video, and only their pictures can tell several sources apart")

func (all reel) clock(ctx context.Context, stream *container.Stream) (*Clock, error) {
	c := &Clock{}
	var originals []pair.Original
	for _, o := range all {
		opened, err := o.openVideo(ctx, c)
		if err != nil {
			return nil, fault.InFile(o.name, err)
		}
		originals = append(originals, opened)
	}
	result, err := all[0].pairer().PairReel(ctx, stream, originals)
	c.setPaired(stream, result)
	c.Time = result.Clock
	return c, err
}

func (o *original) openVideo(ctx context.Context, c *Clock) (pair.Original, error) {
	in, err := o.open(ctx)
	if err != nil {
		return pair.Original{}, err
	}
	if metadata.Bare(in) != nil || camera.IsSubtitles(in.Name, in.Head) {
		return pair.Original{}, errors.WithStack(errRecordsAlone)
	}
	in, reader, err := o.readAnyCodec(ctx, in)
	if err != nil {
		return pair.Original{}, err
	}
	if !hasVideo(reader) {
		return pair.Original{}, errors.WithStack(errRecordsAlone)
	}
	return o.opened(c, in, reader), nil
}
