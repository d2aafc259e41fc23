package media

import (
	"cmp"
	"context"
	"io"
	"path/filepath"
	"strings"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/isobmff"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/mispstamp/mispstamp/internal/pipe"
	"github.com/pkg/errors"
)

// editableMovie returns the input if it is an MP4 or MOV that can be edited in place into out, and else nil.
func (t *task) editableMovie(ctx context.Context, out *output) (*isobmff.File, error) {
	segment := t.Init != ""
	if !segment && (!out.isPath() || !libav.IsMOV(out.format) || len(t.OutputOptions) > 0) {
		return nil, nil
	}
	movie, err := t.input.Movie(ctx)
	if movie == nil || err != nil {
		return nil, t.unlessUnsupported(err)
	}
	sameName := t.OutputFormat == "" && strings.EqualFold(filepath.Ext(t.name), filepath.Ext(out.name))
	switch same := out.isPath() && (sameName || movie.Info().Format == out.format); {
	case !same && segment:
		return nil, fault.Usage(errors.New("a segment can only be written to a file of its own format"))
	case !same:
		return nil, nil
	}
	if err := movie.Vouch(); err != nil {
		return nil, t.unlessUnsupported(err)
	}
	return movie, nil
}

// unlessUnsupported turns the reason why a file cannot be edited in place into a warning, if it can be remuxed.
func (t *task) unlessUnsupported(err error) error {
	if !errors.Is(err, isobmff.ErrUnsupported) || t.Init != "" {
		return err
	}
	t.warn(err.Error() + ", so it is not edited in place: the output has what FFmpeg reads of it")
	return nil
}

// rewriteMovie edits an MP4 or MOV in place.
func (t *task) rewriteMovie(ctx context.Context, movie *isobmff.File, out *output, e *editor) error {
	plan := movie.NewPlan()
	edit := t.planTracks
	if movie.IsStill() || t.TAI.Item != 0 {
		edit = t.planImages
	}
	if err := edit(ctx, plan, e); err != nil {
		return err
	}
	if err := out.createFile(); err != nil {
		return fault.InFile(out.label(), err)
	}
	return writePlan(ctx, plan, out)
}

func (t *task) planTracks(ctx context.Context, plan *isobmff.Plan, e *editor) error {
	if err := e.begin(ctx, plan); err != nil {
		return err
	}
	if err := plan.Edit(ctx, e); err != nil {
		return err
	}
	if t.StripTAI {
		return t.stripTAI(plan, e)
	}
	return t.planTAI(plan, e, t.timestamps, func(stream int) int { return stream })
}

func (t *task) planImages(ctx context.Context, plan *isobmff.Plan, e *editor) error {
	if t.TAI.Mode == NoTAI && !t.StripTAI {
		return fault.Hint(errors.New("it is a still image, which has only TAI time stamps"), "add --tai")
	}
	if err := t.readTAI(ctx, plan); err != nil {
		return err
	}
	if t.StripTAI {
		return t.stripTAI(plan, e)
	}
	if err := e.source.Begin(t.subject(plan)); err != nil {
		return err
	}
	return t.stampItem(ctx, plan, e)
}

func writePlan(ctx context.Context, plan *isobmff.Plan, out *output) error {
	destination := io.Writer(out.file)
	if out.file.IsSeekable() {
		destination = &sparseWriter{file: out.file}
	}
	w := pipe.NewWriter(ctx, namedWriter{destination, out.label()})
	err := plan.Write(w)
	return cmp.Or(err, w.Close())
}
