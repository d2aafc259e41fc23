package media

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// CheckPolicy returns the error that [Verify] would for the Policy, whatever the media.
func (o *Options) CheckPolicy() error { return checkPolicy(&o.Policy, stamp.Converter{Scale: o.Scale}) }

func checkPolicy(p *verify.Policy, converter stamp.Converter) error {
	var window []stamp.Instant
	for _, t := range []stamp.Time{p.NotBefore, p.NotAfter} {
		if t == nil {
			continue
		}
		at, err := converter.Resolve(t)
		if err != nil {
			return fault.Usage(errors.WithMessage(err, "--not-before or --not-after"))
		}
		window = append(window, at)
	}
	isNegative := p.MaxGap < 0 || p.KLVTolerance < 0 || (p.MaxDoubt != nil && *p.MaxDoubt < 0)
	switch {
	case len(window) == 2 && window[1].Sub(window[0]) < 0:
		return fault.Usage(errors.New("--not-after is earlier than --not-before"))
	case isNegative || (p.MaxDrift != nil && !(*p.MaxDrift >= 0)):
		return fault.Usage(errors.New("--max-gap, --max-drift, --max-doubt and --klv-tolerance cannot be negative"))
	}
	for code, severity := range p.Severities {
		isSeverity := slices.Contains([]verify.Severity{verify.Error, verify.Warning, verify.Ignored}, severity)
		if !slices.Contains(verify.Codes(), code) || !isSeverity {
			return fault.Usage(errors.Errorf("the policy gives the code %q the severity %q, and one of them is unknown",
				code, severity))
		}
	}
	return nil
}
