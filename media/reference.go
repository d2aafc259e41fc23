package media

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/provenance/pictures"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/spoken"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// reference is the originals that [Verify] compares a copy with.
type reference struct {
	names          string // for messages
	source         *source.Source
	allowUnsourced bool
	policy         *verify.Policy
	warn           warn.Func
	paired         map[int]pair.Result // by stream of the copy
}

// newReference returns nil if the options name none.
func newReference(o *Options, settings source.Settings) (*reference, error) {
	pairing := settings.Pairing
	if o.Against == "" {
		if pairing.Offset != nil || len(pairing.Streams) > 0 || pairing.Method == pair.ByPictures || o.AllowUnsourced {
			return nil, fault.Usage(errors.New(
				"--offset, --match, --source-stream and --allow-unsourced go only with --against"))
		}
		if o.Policy.RequireCoverage {
			return nil, fault.Usage(errors.New("--require-coverage needs --against"))
		}
		return nil, nil
	}
	if (o.AllowUnsourced || o.Policy.RequireCoverage) && !pairing.WantsPictures() {
		return nil, fault.Usage(errors.New(
			"--allow-unsourced and --require-coverage need the pictures; leave out --offset and --match time"))
	}
	settings.TakesKLV = true
	settings.Pairing.ComparesAll = o.Strict || o.Policy.IsBinding() || // or it might fail for want of them
		o.Policy.Severities[verify.ReferenceUnconfirmed] == verify.Error
	originals, err := source.New(Source{Video: o.Against, More: o.MoreAgainst}, settings)
	if err != nil {
		return nil, err
	}
	names := fault.MaskName(o.Against)
	if len(o.MoreAgainst) > 0 {
		names = "any of its sources"
	}
	return &reference{
		names:          names,
		source:         originals,
		allowUnsourced: o.AllowUnsourced,
		policy:         &o.Policy,
		warn:           settings.Warn,
		paired:         map[int]pair.Result{},
	}, nil
}

// addTo has a stream's Checker compare its stamps with the originals'.
func (r *reference) addTo(ctx context.Context, s *container.Stream, options *verify.Options) error {
	c, err := r.source.Clock(ctx, s)
	if err != nil {
		return err
	}
	r.paired[s.Index] = *c.Paired
	options.Reference = c.Time
	compared := c.Paired.Pictures
	if compared == nil {
		return nil
	}
	options.Origin = func(frame int64) verify.Origin {
		if frame >= compared.Frames() { // the Reference tells that the file has changed
			return verify.Origin{}
		}
		origin := compared.Origin(frame)
		origin.IsExempt = r.isExempt(compared.Standing(frame))
		return origin
	}
	return nil
}

func (r *reference) isExempt(s pictures.Standing) bool {
	return r.allowUnsourced && (s == pictures.Unsourced || s == pictures.NotShown)
}

// finish says how many of a stream's frames are known by their pictures to be the ones that they were compared with.
// It returns the findings on the comparison itself.
func (r *reference) finish(s *verify.Summary) (findings []verify.Finding) {
	s.Confirmed = new(int64)
	f := verify.Finding{Code: verify.ReferenceUnconfirmed, Severity: verify.Warning, Stream: s.Index}
	paired := r.paired[s.Index]
	switch {
	case paired.Pictures != nil:
		*s.Confirmed = r.countStandings(paired.Pictures, &f)
	case pictures.AreUnrelated(paired.Why):
		f.Code = verify.ReferenceUnrelated
		f.Frame = -1
		f.Count = 1
		f.Message = "its pictures have nothing in common with those of " + r.names
		if paired.Clock == nil { // so no stamp has been compared
			f.Severity = verify.Error
		}
	case paired.Why != nil:
		f.Count = s.Frames
		f.Message = fault.Mask(paired.Why.Error()) + ", so the frames were paired by their times alone"
	}
	if r.policy.MaxDoubt != nil {
		f.Severity = verify.Error
		f.Requirement = "--max-doubt"
	}
	if f.Count > 0 {
		findings = append(findings, f)
	}
	if r.policy.RequireCoverage {
		findings = append(findings, coverage(s.Index, paired.Pictures)...)
	}
	return findings
}

// coverage returns the finding of a stream that lacks some of its sources. The pairing is nil if there is none.
func coverage(stream int, compared *pictures.Pairing) []verify.Finding {
	f := wholeFinding(verify.IncompleteCopy, stream, "its pictures do not show which part of the source it has")
	f.Severity = verify.Error
	f.Requirement = "--require-coverage"
	if compared == nil {
		return []verify.Finding{f}
	}
	holes := compared.Uncovered()
	if len(holes) == 0 {
		return nil
	}
	var all time.Duration
	for _, hole := range holes {
		all += hole.Length
	}
	f.Count = int64(len(holes))
	f.Message = fmt.Sprintf("it lacks %s of the source, first %s from frame %d of %s on",
		spoken.Duration(all), spoken.Duration(holes[0].Length), holes[0].Frame, fault.MaskName(holes[0].Name))
	return []verify.Finding{f}
}

// reasons says why frames are not confirmed. One that is from no source has an error of its own.
var reasons = [pictures.Standings]string{
	pictures.InDoubt:    "fit other frames of the source as well",
	pictures.NotShown:   "show nothing of the source",
	pictures.Undecoded:  "cannot be decoded",
	pictures.NotSampled: "were not compared, since the timing and some samples agree; --strict compares all",
}

// countStandings puts the frames that are not confirmed into a finding, and returns how many are.
func (r *reference) countStandings(compared *pictures.Pairing, f *verify.Finding) (confirmed int64) {
	var counts [pictures.Standings]int64
	var exempt int64
	var most time.Duration
	for frame := range compared.Frames() {
		standing := compared.Standing(frame)
		if r.isExempt(standing) {
			exempt++
			continue
		}
		if standing == pictures.InDoubt {
			doubt := compared.Place(int(frame)).Doubt
			if limit := r.policy.MaxDoubt; limit != nil && doubt <= *limit {
				continue
			}
			most = max(most, doubt)
		}
		counts[standing]++
		if reasons[standing] == "" {
			continue
		}
		if f.Count == 0 {
			f.Frame = frame
		}
		f.Count++
	}
	var parts []string
	for standing, reason := range reasons {
		if reason != "" && counts[standing] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", counts[standing], reason))
		}
	}
	f.Message = fmt.Sprintf("of %d pictures, %s", compared.Frames(), strings.Join(parts, ", and "))
	if most > 0 {
		f.Message += "; the doubt is up to " + spoken.Duration(most)
	}
	if exempt > 0 {
		r.warn.InStream(f.Stream).Frames(-1, exempt).Printf(warning.Unsourced,
			"frames that show nothing of %s, and are allowed: %d of %d", r.names, exempt, compared.Frames())
	}
	return counts[pictures.Confirmed]
}
