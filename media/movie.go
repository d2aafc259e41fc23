package media

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"os"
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
	if err := e.begin(movie); err != nil {
		return err
	}
	plan, err := movie.Edit(ctx, e)
	if err != nil {
		return err
	}
	if err := out.createFile(); err != nil {
		return fault.InFile(out.label(), err)
	}
	return writePlan(ctx, plan, out)
}

func writePlan(ctx context.Context, plan *isobmff.Plan, out *output) error {
	destination := io.Writer(out.file)
	if out.file.IsSeekable() {
		destination = &sparseWriter{file: out.file.File}
	}
	w := pipe.NewWriter(ctx, namedWriter{destination, out.label()})
	err := plan.Write(w)
	return cmp.Or(err, w.Close())
}

// sparseWriter leaves holes for long runs of zeros, so that a sparse file stays one.
type sparseWriter struct {
	file *os.File
	size int64
}

var zeros [4096]byte

func (w *sparseWriter) Write(data []byte) (int, error) {
	const leastHole = 64 << 10
	w.size += int64(len(data))
	if len(data) >= leastHole && bytes.HasPrefix(data, zeros[:]) && bytes.Equal(data[len(zeros):], data[:len(data)-len(zeros)]) {
		return len(data), w.file.Truncate(w.size)
	}
	return w.file.WriteAt(data, w.size-int64(len(data)))
}
