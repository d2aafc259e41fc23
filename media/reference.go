package media

import (
	"context"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// reference is the original that [Verify] compares a copy with.
type reference struct {
	name          string
	source        *source.Source
	wantsPictures bool
	warn          warn.Func
	paired        map[int]pair.Result // by stream of the copy
}

// newReference returns nil if the name is "".
func newReference(name string, settings source.Settings) (*reference, error) {
	pairing := settings.Pairing
	if name == "" {
		if pairing.Offset != nil || len(pairing.Streams) > 0 || pairing.Method == pair.ByPictures {
			return nil, fault.Usage(errors.New("--offset, --match and --source-stream go only with --against"))
		}
		return nil, nil
	}
	original, err := source.New(Source{Video: name}, settings)
	if err != nil {
		return nil, err
	}
	return &reference{
		name:          name,
		source:        original,
		wantsPictures: pairing.WantsPictures(),
		warn:          settings.Warn,
		paired:        map[int]pair.Result{},
	}, nil
}

// addTo has a stream's Checker compare its stamps with the original's.
func (r *reference) addTo(ctx context.Context, s *container.Stream, options *verify.Options) error {
	c, err := r.source.Clock(ctx, s)
	if err != nil {
		return err
	}
	r.paired[s.Index] = *c.Paired
	options.Reference = c.Time
	if pictures := c.Paired.Pictures; pictures != nil {
		options.Leeway = pictures.Leeway
	}
	return nil
}

// finish says how many of a stream's frames are known by their pictures to be the ones that they were compared with.
// It returns the findings on the comparison itself.
func (r *reference) finish(s *verify.Summary) []verify.Finding {
	paired := r.paired[s.Index]
	s.Confirmed = new(int64)
	advice := ""
	if pictures := paired.Pictures; pictures != nil {
		*s.Confirmed = pictures.Confirmed()
		if pictures.Sampled {
			advice = "; the two have the same timing, so only samples were compared, and --match pictures compares all"
		}
	}
	if rest := s.Frames - *s.Confirmed; rest > 0 && r.wantsPictures {
		r.warn.InStream(s.Index).Frames(-1, rest).Printf(warning.MatchByTime,
			"%d of %d frames are not confirmed by their pictures, and were paired with the source's by timing%s",
			rest, s.Frames, advice)
	}
	if !paired.Unrelated {
		return nil
	}
	return []verify.Finding{{
		Code:     verify.ReferenceUnrelated,
		Severity: verify.Warning,
		Stream:   s.Index,
		Frame:    -1,
		Count:    1,
		Message:  "its pictures have nothing in common with those of " + fault.MaskName(r.name),
	}}
}
