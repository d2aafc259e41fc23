package batch

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// Tally writes the results of a batch as they come, and sums them up.
type Tally struct {
	lines  *json.Encoder
	sheet  *csv.Writer // nil if there is no report
	counts map[job.Status]int

	Worst fault.Status
}

// NewTally returns a Tally that writes JSON Lines to lines and, unless sheet is nil, CSV to that.
func NewTally(lines, sheet io.Writer) *Tally {
	t := &Tally{lines: json.NewEncoder(lines), counts: map[job.Status]int{}}
	t.lines.SetEscapeHTML(false)
	if sheet != nil {
		t.sheet = csv.NewWriter(sheet)
		// Flush tells.
		_ = t.sheet.Write(strings.Fields("op in out status exit frames stamped seconds error warnings findings " +
			"first last duration locked confirmed"))
	}
	return t
}

// Add takes one result.
func (t *Tally) Add(r job.Result) error {
	t.counts[r.Status]++
	t.Worst = max(t.Worst, r.Exit)
	if t.sheet != nil {
		var findings []string
		for _, f := range r.Findings {
			findings = append(findings, report.Finding(f))
		}
		row := []string{
			asText(string(r.Operation)), asText(r.In), asText(r.Out), asText(string(r.Status)),
			strconv.Itoa(int(r.Exit)),
			strconv.FormatInt(r.Frames, 10), strconv.FormatInt(r.Stamped, 10),
			strconv.FormatFloat(r.Seconds, 'f', 3, 64),
			asText(r.Error), asText(strings.Join(r.Warnings, " | ")), asText(strings.Join(findings, " | ")),
		}
		_ = t.sheet.Write(append(row, verdictCells(&r)...)) // Flush tells
	}
	return errors.WithStack(t.lines.Encode(r))
}

// verdictCells returns those that only a verification fills.
func verdictCells(r *job.Result) []string {
	cells := make([]string, 4, 5)
	if e := r.Extent; e != nil {
		cells = []string{
			e.First.Format(time.RFC3339Nano), e.Last.Format(time.RFC3339Nano),
			strconv.FormatFloat(e.Seconds, 'f', -1, 64), strconv.FormatBool(e.Locked),
		}
	}
	if r.Confirmed == nil {
		return append(cells, "")
	}
	return append(cells, strconv.FormatInt(*r.Confirmed, 10))
}

// asText keeps a spreadsheet from taking a cell for a formula. Some split at semicolons or tabs whatever the quotes
// say, so what follows one of those is guarded too.
func asText(cell string) string {
	var b strings.Builder
	atStart := true
	for _, r := range cell {
		if atStart && strings.ContainsRune("=+-@＝＋－＠", r) {
			b.WriteByte('\'')
		}
		b.WriteRune(r)
		atStart = strings.ContainsRune(";\t\r\n", r) || (atStart && (r == ' ' || r == '"'))
	}
	return b.String()
}

// Flush finishes the report.
func (t *Tally) Flush() error {
	if t.sheet == nil {
		return nil
	}
	t.sheet.Flush()
	return errors.WithStack(t.sheet.Error())
}

// Summary returns one line on all the results so far.
func (t *Tally) Summary(notMedia int) string {
	text := fmt.Sprintf("%d done, %d skipped as done before, %d failed",
		t.counts[job.Done], t.counts[job.Skipped], t.counts[job.Failed])
	if n := t.counts[job.Planned]; n > 0 {
		text = fmt.Sprintf("%d to do, %d done before, %d refused", n, t.counts[job.Skipped], t.counts[job.Failed])
	}
	if n := t.counts[job.Cancelled]; n > 0 {
		text += fmt.Sprintf(", %d cancelled", n)
	}
	if notMedia > 0 {
		text += fmt.Sprintf("; %d not media by name", notMedia)
	}
	return text
}
