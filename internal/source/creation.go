package source

import (
	"context"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp"
)

// creationTime counts from the container's creation_time tag.
var creationTime = Kind{
	isSet: func(spec *Spec) bool { return spec.CreationTime },
	open: func(ctx context.Context, r *request) (_ clocks, err error) {
		if r.start, err = creationTimeOfInput(ctx, r); err != nil {
			return nil, err
		}
		return start.open(ctx, r)
	},
}

func creationTimeOfInput(ctx context.Context, r *request) (stamp.Instant, error) {
	const advice = "give the time itself with --start"
	tag := r.input.Info.Tags["creation_time"]
	if tag == "" {
		return stamp.Instant{}, fault.Hint(errors.New("it has no creation_time tag"), advice)
	}
	created, err := ParseCreationTime(tag, r.Zone, r.Converter)
	if err != nil {
		return stamp.Instant{}, fault.Hint(errors.WithMessage(err, "its creation_time tag"), advice)
	}
	if r.input.CheckCreationTime == nil {
		return created, nil
	}
	return r.input.CheckCreationTime(ctx, created), nil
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
