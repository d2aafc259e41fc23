package source

import (
	"context"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/chapter"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// creationTime counts from the container's creation_time tag.
var creationTime = Kind{
	isSet: func(spec *Spec) bool { return spec.CreationTime },
	open: func(ctx context.Context, r *request) (_ clocks, err error) {
		r.start, err = creationTimeOfInput(ctx, r)
		return countFromStart(r), err
	},
}

func creationTimeOfInput(ctx context.Context, r *request) (created stamp.Instant, err error) {
	if len(r.Chapters) == 0 {
		created, err = creationTimeIn(r, r.input.Info.Tags)
	} else {
		created, err = r.startOfChapter(ctx, func(h *chapter.Header) (stamp.Instant, error) {
			return creationTimeIn(r, h.Tags)
		})
	}
	if err != nil || r.input.CheckCreationTime == nil {
		return created, err
	}
	warnOfEarlierChapters(ctx, r)
	return r.input.CheckCreationTime(ctx, created), nil
}

func creationTimeIn(r *request, tags map[string]string) (stamp.Instant, error) {
	const advice = "give the time itself with --start"
	tag := tags["creation_time"]
	if tag == "" {
		return stamp.Instant{}, fault.Hint(errors.New("it has no creation_time tag"), advice)
	}
	created, err := ParseCreationTime(tag, r.Zone, r.Converter)
	return created, fault.Hint(errors.WithMessage(err, "its creation_time tag"), advice)
}

// warnOfEarlierChapters says so if the first file that is known of a recording does not seem to be its first.
func warnOfEarlierChapters(ctx context.Context, r *request) {
	glance := func(in *container.Input) *chapter.Header {
		if in == nil {
			return nil
		}
		header, err := chapter.Glance(ctx, in)
		if err != nil {
			return nil // it is no chapter
		}
		return &header
	}
	in, subject := r.input.In, "it"
	if len(r.Chapters) > 0 {
		in = r.Files.Peek(ctx, r.Chapters[0])
		subject = fault.MaskName(r.Chapters[0])
	}
	first := glance(in)
	if first == nil {
		return
	}
	var previous *chapter.Header
	if name := chapter.Previous(in.Name); in.IsNamed && name != "" {
		previous = glance(r.Files.Peek(ctx, name))
	}
	if why := first.WhyLater(previous); why != "" {
		r.Warn.Frames(0, 0).Printf(warning.CreationTime, "%s seems to go on from an earlier file, since %s; "+
			"then every stamp is early by the length of those before; stamp them together with batch, or name them "+
			"with --chapter", subject, why)
	}
}

// ParseCreationTime reads a creation_time tag. A zone, if it is not nil, is the user's word that the tag is local time,
// even if that is marked as UTC.
func ParseCreationTime(tag string, zone *time.Location, converter stamp.Converter) (stamp.Instant, error) {
	t, err := stamp.ParseTime(tag)
	if err != nil && zone != nil {
		if unmarked, unmarkedErr := stamp.ParseUTC(tag + "Z"); unmarkedErr == nil {
			t, err = unmarked, nil
		}
	}
	date, isDate := t.(stamp.UTC)
	switch {
	case isDate && date == (stamp.UTC{}):
		err = errors.New("it was never set")
	case isDate && zone != nil:
		t, err = date.AsLocal(zone)
	}
	if err != nil {
		return stamp.Instant{}, err
	}
	return converter.Resolve(t)
}
