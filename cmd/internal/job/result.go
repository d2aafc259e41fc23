package job

import (
	"cmp"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Status is how a job ended.
type Status string

// The statuses.
const (
	Done    Status = "done"
	Skipped Status = "skipped" // it had been done, with the same input and options
	Failed  Status = "failed"
	Planned Status = "planned" // in a dry run, it would be run

	Cancelled Status = "cancelled" // it was taken off a farm's queue
)

// Result is what became of a job.
type Result struct {
	Version   int       `json:"version"`
	ID        string    `json:"id"`
	Operation Operation `json:"op"`
	In        string    `json:"in"`
	Out       string    `json:"out,omitempty"`

	Status   Status       `json:"status"`
	Exit     fault.Status `json:"exit"` // that which the single command would have had
	Error    string       `json:"error,omitempty"`
	Warnings []string     `json:"warnings,omitempty"`
	// Details is the same warnings as values. A result that an earlier release has stored has none.
	// In that of a skipped job, the one warning is followed by those that it sums up.
	Details  []warning.Warning `json:"warning_details,omitempty"`
	Findings []verify.Finding  `json:"findings,omitempty"`
	Frames   int64             `json:"frames"`
	Stamped  int64             `json:"stamped"`
	Record   string            `json:"record,omitempty"` // which of a camera's the time was from
	Seconds  float64           `json:"seconds"`
	// Of a verification:
	Confirmed *int64 `json:"confirmed,omitempty"`
	*verify.Extent
	streams []verify.Summary // which do not go through a queue

	Worker string `json:"worker,omitempty"`
	Tries  uint64 `json:"tries,omitempty"`

	// Transient says that the failure is of a kind that may be gone at another try.
	Transient bool `json:"-"`
}

// NewResult returns a job's result before it has run.
func NewResult(j *Job) Result {
	return Result{
		Version:   Version,
		ID:        j.ID(),
		Operation: j.Operation,
		In:        fault.MaskName(j.In),
		Out:       fault.MaskName(j.Out),
		Status:    Done,
	}
}

// count takes what has been written.
func (r *Result) count(sum media.Summary) {
	r.Frames = sum.Frames
	r.Stamped = sum.Stamped + sum.Kept
	r.Record = sum.Record
}

func (r *Result) takeVerdict(verdict *verify.Report) {
	r.Frames = verdict.Frames
	r.Stamped = verdict.Stamped
	r.Findings = verdict.Findings
	r.Confirmed = verdict.Confirmed
	r.Extent = verdict.Extent
	r.streams = verdict.Streams
}

// Verdict returns the result of a verification as its report. A job that was never run has its error as a finding.
func (r *Result) Verdict() verify.Report {
	verdict := verify.Report{
		File:      r.In,
		OK:        r.Status == Done,
		Frames:    r.Frames,
		Stamped:   r.Stamped,
		Findings:  r.Findings,
		Warnings:  r.Details,
		Confirmed: r.Confirmed,
		Extent:    r.Extent,
		Streams:   r.streams,
	}
	if !verdict.OK && len(r.Findings) == 0 {
		verdict.AddUnreadable(cmp.Or(r.Error, "its job is "+string(r.Status)))
	}
	return verdict
}

// maxWarnings keeps a result small enough for one message of a farm's queue.
const maxWarnings = 32

// warn adds a warning. It is a [warn.Func].
func (r *Result) warn(w warning.Warning) {
	if warn.Keeps(r.Details, w, maxWarnings) {
		r.Details = append(r.Details, w)
		r.Warnings = append(r.Warnings, w.Message)
	}
}

// warnOfOutput returns the Func for the warnings that concern the job's output.
func (r *Result) warnOfOutput() warn.Func { return warn.Func(r.warn).InFile(r.Out) }

// Fail makes the result that of an error. Among thousands of jobs, an error is of use only if it names a file.
func (r *Result) Fail(err error) {
	if r.In != "" {
		err = fault.InFile(r.In, err)
	}
	r.Status = Failed
	r.Exit = fault.StatusOf(err)
	r.Error = fault.Mask(err.Error())
	r.Transient = errors.Is(endpoint.MarkTransient(err), fault.ErrTransient)
}
