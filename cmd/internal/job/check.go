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
	options := ReadBackOptions(&s.Options, s.Gate)
	options.Root = s.Root
	options.Init = s.Init
	options.S3 = s.S3
	options.Timeout = s.Timeout
	verdict, err := media.Verify(ctx, temporary, options)
	if err != nil {
		return nil, errors.WithMessage(err, "reading the output back")
	}
	// Streams that were not chosen are as they were, and may be anything. So are the stamps, if none was to be written.
	lenient := (len(s.Streams) > 0 || stamped == 0) && s.Gate == nil
	isMissing := func(f verify.Finding) bool { return f.Code == verify.Missing }
	hadMissing := slices.ContainsFunc(verdict.Findings, isMissing) // if not, TAI time stamps stand in for the others
	if lenient {
		verdict.Findings = slices.DeleteFunc(verdict.Findings, isMissing)
	}
	verdict.Judge(options.Strict)
	switch stripped := operation == Strip && len(s.Streams) == 0; {
	case verdict.Frames < sum.Frames || verdict.Stamped < stamped:
		return nil, fault.Hint(fault.ErrNotVerified, "the output lacks frames or stamps that were written")
	case stripped && verdict.Stamped > 0 && (s.StripTAI || hadMissing):
		return nil, fault.Hint(fault.ErrNotVerified, "the output still has stamps")
	}
	return verdict.Findings, Judge(verdict)
}

// ReadBackOptions returns those for verifying what was written with some others. The gate may be nil.
func ReadBackOptions(written, gate *media.Options) (options media.Options) {
	if gate != nil {
		options = *gate
	}
	options.Scale = written.Scale
	options.LeapSeconds = written.LeapSeconds
	options.RequireTimecode = options.RequireTimecode || written.Timecode.Mode != track.LeaveTimecode
	return options
}

// Judge returns the worst finding of a report that fails as an error, and else nil.
func Judge(verdict verify.Report) error {
	if verdict.OK {
		return nil
	}
	if len(verdict.Findings) == 0 { // a policy ignores why it could not be read
		return fault.Hint(fault.ErrNotVerified, "it cannot be read")
	}
	worst := verdict.Findings[0]
	for _, f := range verdict.Findings {
		if f.Severity == verify.Error && worst.Severity != verify.Error {
			worst = f
		}
	}
	return fault.Hint(fault.ErrNotVerified, string(worst.Code)+": "+worst.Message)
}
