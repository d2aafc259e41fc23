package cli

import (
	"context"
	"io"
	"time"

	"github.com/pkg/errors"
	"github.com/spf13/pflag"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/cmd/internal/report/page"
	"github.com/mispstamp/mispstamp/cmd/internal/version"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// documents writes the reports on all the inputs of a verification. Discard it after use.
type documents struct {
	html, junit document

	reports []*verify.Report
	plots   page.Plots
}

type document struct {
	name string
	file storage.Text // nil unless it has a name, and has been created
}

func (d *documents) addFlags(set *pflag.FlagSet) {
	set.StringVar(&d.html.name, "html", "", "also write a page with a time line and plots to `FILE`")
	set.StringVar(&d.junit.name, "junit", "", "also write the verdicts to `FILE` as JUnit XML, replacing it")
}

func (d *documents) areWanted() bool { return d.html.name != "" || d.junit.name != "" }

// create refuses a name before any work is done. None may be that of an input.
func (d *documents) create(ctx context.Context, config storage.Config, replacesPage bool, inputs []string) error {
	if d.html.name != "" && d.html.name == d.junit.name {
		return fault.Usage(errors.New("--html and --junit name the same file"))
	}
	if err := d.html.create(ctx, config, replacesPage, inputs); err != nil {
		return err
	}
	return d.junit.create(ctx, config, true, inputs)
}

func (d *document) create(ctx context.Context, config storage.Config, replaces bool, inputs []string) (err error) {
	if d.name != "" {
		d.file, err = storage.CreateText(ctx, config, d.name, replaces, inputs...)
	}
	return fault.InFile(d.name, err)
}

// add keeps a report, and of most inputs no more than their lines need.
func (d *documents) add(r *verify.Report) {
	d.plots.Thin(r)
	d.reports = append(d.reports, r)
}

// write follows the last report.
func (d *documents) write(settings *job.Settings, isSequence bool) error {
	about := report.About{
		Date:    time.Now().UTC().Truncate(time.Second),
		Version: version.String(),
		Policy:  fault.MaskName(settings.PolicyFile),
		Rules:   report.Rules(&settings.Options, isSequence),
		Scale:   settings.Scale,
	}
	if err := d.html.write(func(w io.Writer) error { return page.Write(w, d.reports, about) }); err != nil {
		return err
	}
	return d.junit.write(func(w io.Writer) error { return report.JUnit(w, d.reports, about) })
}

func (d *document) write(to func(io.Writer) error) error {
	if d.file == nil {
		return nil
	}
	if err := to(d.file); err != nil {
		return fault.InFile(d.name, err)
	}
	return fault.InFile(d.name, d.file.Commit())
}

func (d *documents) discard() {
	for _, file := range []storage.Text{d.html.file, d.junit.file} {
		if file != nil {
			file.Discard()
		}
	}
}
