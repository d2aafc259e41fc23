package report_test

import (
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

func TestEveryFailureHasAdvice(t *testing.T) {
	for _, code := range verify.Codes() {
		r := verify.Report{Findings: []verify.Finding{{Code: code, Severity: verify.Warning}}}
		if report.Advice(r) == "" {
			t.Error(code)
		}
		r.OK = true
		if report.Advice(r) != "" {
			t.Error(code, "passes")
		}
	}
}

func TestAdviceIsOnAnErrorBeforeAWarning(t *testing.T) {
	r := verify.Report{Findings: []verify.Finding{
		{Code: verify.KLVMismatch, Severity: verify.Warning}, {Code: verify.Wrapped, Severity: verify.Error},
	}}
	if advice := report.Advice(r); !strings.Contains(advice, "repair") {
		t.Error(advice)
	}
}

func TestAGuessIsNoReasonToReplaceStamps(t *testing.T) {
	r := verify.Report{Findings: []verify.Finding{
		{Code: verify.ReferenceUnrelated, Severity: verify.Warning},
		{Code: verify.ReferenceMismatch, Severity: verify.Error},
	}}
	if advice := report.Advice(r); !strings.Contains(advice, "names the right file") {
		t.Error(advice)
	}
}

func TestEveryFindingHasACure(t *testing.T) {
	for _, code := range verify.Codes() {
		if report.Cure(verify.Finding{Code: code}) == "" {
			t.Error(code)
		}
	}
	known := map[string]bool{}
	for _, cause := range []verify.Cause{"", verify.Empty, verify.NoVideo, verify.NoIndex, verify.OtherCodec} {
		cure := report.Cure(verify.Finding{Code: verify.Unreadable, Cause: cause})
		if known[cure] {
			t.Errorf("%s has no cure of its own", cause)
		}
		known[cure] = true
	}
}
