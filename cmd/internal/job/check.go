package job

import (
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// ErrUnchecked is for an output that cannot be read back.
var ErrUnchecked = errors.New("--verify needs an output that is a file, and gets its name at the end")

// ReadBack checks the output of an operation: what was stamped must pass, and what was stripped must have all frames
// and no stamps.
func (s *Settings) ReadBack(
	ctx context.Context, operation Operation, temporary string, sum media.Summary,
) ([]verify.Finding, error) {
	stamped := sum.Stamped + sum.Kept
	options := media.Options{
		Scale:           s.Scale,
		LeapSeconds:     s.LeapSeconds,
		RequireTimecode: s.Timecode.Mode != track.LeaveTimecode,
		Root:            s.Root,
		Init:            s.Init,
		S3:              s.S3,
		Timeout:         s.Timeout,
	}
	verdict, err := media.Verify(ctx, temporary, options)
	if err != nil {
		return nil, errors.WithMessage(err, "reading the output back")
	}
	// Streams that were not chosen are as they were, and may be anything. So are the stamps, if none was to be written.
	lenient := len(s.Streams) > 0 || stamped == 0
	isMissing := func(f verify.Finding) bool { return f.Code == verify.Missing }
	hadMissing := slices.ContainsFunc(verdict.Findings, isMissing) // if not, TAI time stamps stand in for the others
	if lenient {
		verdict.Findings = slices.DeleteFunc(verdict.Findings, isMissing)
	}
	verdict.Judge(false)
	switch stripped := operation == Strip && len(s.Streams) == 0; {
	case verdict.Frames < sum.Frames || verdict.Stamped < stamped:
		return nil, fault.Hint(fault.ErrNotVerified, "the output lacks frames or stamps that were written")
	case stripped && verdict.Stamped > 0 && (s.StripTAI || hadMissing):
		return nil, fault.Hint(fault.ErrNotVerified, "the output still has stamps")
	}
	return verdict.Findings, Judge(verdict)
}

// Judge returns the worst finding of a report that fails as an error, and else nil.
func Judge(verdict verify.Report) error {
	if verdict.OK {
		return nil
	}
	worst := verdict.Findings[0]
	for _, f := range verdict.Findings {
		if f.Severity == verify.Error && worst.Severity != verify.Error {
			worst = f
		}
	}
	return fault.Hint(fault.ErrNotVerified, string(worst.Code)+": "+worst.Message)
}
