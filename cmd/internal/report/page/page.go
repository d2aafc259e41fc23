// Package page writes the results of verification as one HTML page that needs nothing outside itself.
package page

import (
	"bufio"
	"embed"
	"html/template"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

//go:embed page.html page.css
var files embed.FS

// Write writes the page for some reports. Those that fail come first, and otherwise they keep their order.
func Write(w io.Writer, reports []*verify.Report, about report.About) error {
	// Parsing here spares every other command the cost at start-up.
	t, err := template.New("page.html").Funcs(template.FuncMap{
		"printable": printable,
		"clip":      clip,
		"number":    number,
		"count":     count,
		"duration":  duration,
		"coverage":  coverage,
		"rate":      rate,
		"moment":    moment,
		"seconds":   seconds,
		"cure":      report.Cure,
	}).ParseFS(files, "page.*")
	if err != nil {
		return errors.WithStack(err)
	}
	buffered := bufio.NewWriter(w)
	if err := t.Execute(buffered, newDocument(reports, about)); err != nil {
		return errors.WithStack(err)
	}
	return errors.WithStack(buffered.Flush())
}
