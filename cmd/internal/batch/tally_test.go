package batch_test

import (
	"encoding/csv"
	"io"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/batch"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
)

func TestReportHoldsNoFormula(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@A1": "'@A1", "  =1": "  '=1", "\t=1": "\t'=1",
		"a;=1": "a;'=1", "a-b=c": "a-b=c",
	} {
		var report strings.Builder
		tally := batch.NewTally(io.Discard, &report)
		err := tally.Add(job.Result{In: text, Out: text, Error: text, Warnings: []string{text}})
		if err == nil {
			err = tally.Flush()
		}
		rows, errRead := csv.NewReader(strings.NewReader(report.String())).ReadAll()
		if err != nil || errRead != nil {
			t.Fatal(err, errRead)
		}
		for _, column := range []int{1, 2, 8, 9} {
			if got := rows[1][column]; got != want {
				t.Errorf("%s: %q, want %q", rows[0][column], got, want)
			}
		}
	}
}
