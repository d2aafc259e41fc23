package source

import (
	"context"
	"net/url"
	"path/filepath"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/chapter"
	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source/filename"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// ownName counts from the date and time in the input's name.
var ownName = Kind{
	isSet: func(spec *Spec) bool { return spec.Name },
	open: func(ctx context.Context, r *request) (_ clocks, err error) {
		if r.start, err = startInName(r); err == nil && len(r.Chapters) > 0 {
			r.start, err = r.startOfChapter(ctx, func(h *chapter.Header) (stamp.Instant, error) {
				return timeInName(r, h.Name, h.Tags, nil)
			})
		}
		return countFromStart(r), err
	},
}

func startInName(r *request) (stamp.Instant, error) {
	if r.input.In == nil {
		return stamp.Instant{}, errors.New("a filter cannot see the input's name; give the time itself with --start")
	}
	return timeInName(r, r.input.In.Name, r.input.Info.Tags, r.Warn)
}

func timeInName(r *request, name string, tags map[string]string, warnings warn.Func) (stamp.Instant, error) {
	found, err := ReadName(name, r.NamePattern, r.DateOrder, tags)
	if err != nil {
		return stamp.Instant{}, err
	}
	if found.IsLocal {
		if r.Zone == nil {
			return stamp.Instant{}, errors.New("the time in its name has no zone; give it with --zone, " +
				"such as +02:00, UTC or Europe/Berlin")
		}
		if found.Time, err = found.Time.AsLocal(r.Zone); err != nil {
			return stamp.Instant{}, errors.WithMessage(err, "--zone")
		}
	}
	if found.Doubt != "" {
		warnings.Frames(0, 0).Tell(warning.NameTime, found.Doubt)
	}
	return r.Converter.Resolve(found.Time)
}

// ReadName returns the time in the name of an input that has these tags. The pattern may be "".
func ReadName(name, pattern string, order dateorder.Order, tags map[string]string) (filename.Start, error) {
	parsed, err := parseNamePattern(pattern)
	if err != nil {
		return filename.Start{}, err
	}
	return filename.Read(pathOf(name), parsed, dateorder.Reader{Order: order, Near: createdAt(tags)})
}

// CheckNamePattern refuses one that cannot be used.
func CheckNamePattern(text string) error {
	_, err := parseNamePattern(text)
	return err
}

// parseNamePattern returns nil for "", and an error of usage for a wrong one.
func parseNamePattern(text string) (*filename.Pattern, error) {
	if text == "" {
		return nil, nil
	}
	pattern, err := filename.ParsePattern(text)
	if err != nil {
		return nil, fault.Usage(errors.WithMessage(err, "--name-pattern"))
	}
	return pattern, nil
}

// pathOf returns the folders and the file in a name, with slashes. A URL's query may have other times, and secrets.
func pathOf(name string) string {
	switch {
	case storage.IsURL(name):
		if address, err := url.Parse(name); err == nil {
			return address.Path
		}
		return ""
	case !storage.IsLocal(name): // the key of an object is not escaped
		return name
	}
	if whole, err := filepath.Abs(storage.Path(name)); err == nil {
		name = whole
	}
	return filepath.ToSlash(name)
}

// createdAt returns the creation time among some tags, in whatever zone, or zero.
func createdAt(tags map[string]string) time.Time {
	created, err := ParseCreationTime(tags["creation_time"], time.UTC, stamp.Converter{})
	if err != nil {
		return time.Time{}
	}
	return stamp.Converter{}.UTC(created).Time()
}
