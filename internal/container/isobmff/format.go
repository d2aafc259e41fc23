package isobmff

import (
	"context"
	"io"
	"path/filepath"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Format reads MP4, MOV and HEIF files, and edits them in place.
var Format = container.Format{
	NewReader: func(ctx context.Context, in *container.Input) (container.Reader, error) {
		f, err := openIfAllowed(ctx, in)
		if errors.Is(err, ErrUnsupported) && in.Init == "" {
			return nil, container.ErrUnsuited
		}
		return f, err
	},
	NewWriter: newWriter,
}

func openIfAllowed(ctx context.Context, in *container.Input) (*File, error) {
	switch {
	case in.File != nil && in.Allows(container.MP4, container.MOV) && box.Sniff(in.Head):
		return openInput(ctx, in)
	case in.Init != "":
		return nil, fault.Usage(errors.New("--init is for an MP4 segment in a file, " +
			"and does not go with --engine libav or FFmpeg's options"))
	}
	return nil, container.ErrUnsuited
}

// Of returns an input's boxes whichever reader is used, for what FFmpeg does not know of, or nil if it has none that
// can be read.
func Of(ctx context.Context, in *container.Input) *File {
	if in.File == nil || !box.Sniff(in.Head) {
		return nil
	}
	f, _ := openInput(ctx, in) // the reader will say what is wrong
	return f
}

func openInput(ctx context.Context, in *container.Input) (_ *File, err error) {
	if f, ok := in.Index.(*File); ok {
		return f, nil
	}
	var f *File
	if first, ok := in.SharedIndex.(*File); ok {
		f = first.again(ctx, in.Events)
	} else if f, err = readIndex(ctx, in); err != nil {
		return nil, err
	}
	in.Index = f
	f.ReadAs(&in.ReadOptions)
	return f, nil
}

func readIndex(ctx context.Context, in *container.Input) (*File, error) {
	var init *io.SectionReader
	if in.Init != "" {
		segment, err := endpoint.Open(ctx, in.Init, in.ForSideFile())
		if err != nil {
			return nil, fault.InFile(in.Init, err)
		}
		defer segment.Close()
		init = segment.File
		if init == nil {
			return nil, fault.InFile(in.Init, errors.New("it is not a file"))
		}
	}
	return Open(ctx, in.File, init, in.Events)
}

// Writer edits a file in place. It is a [container.Writer], whose two steps may also be taken apart, so as to add to
// the plan between them.
type Writer struct {
	*Plan
	Out *container.Output
}

func newWriter(ctx context.Context, in *container.Input, out *container.Output) (container.Writer, error) {
	f, err := openEditable(ctx, in, out)
	switch {
	case err == nil:
		return &Writer{f.NewPlan(), out}, nil
	case errors.Is(err, ErrUnsupported) && in.Init == "":
		in.Events.Warn.Tell(warning.Remuxed, err.Error()+", so it is not edited in place: "+
			"the output has what FFmpeg reads of it")
	case !errors.Is(err, container.ErrUnsuited):
		return nil, err
	}
	noteUnsupported(ctx, in)
	return nil, container.ErrUnsuited
}

// noteUnsupported lists what a remux would lose of a file.
func noteUnsupported(ctx context.Context, in *container.Input) {
	if in.File == nil || !box.Sniff(in.Head) {
		return
	}
	headers, _ := box.Scan(in.File, in.Size) // the demuxer will say what is wrong
	for _, h := range headers {
		// What a camera appends may look like the start of a box. The remux reads the events itself.
		if h.End() <= in.Size && h.Type != "emsg" {
			in.NoteBox(string(h.Type))
		}
	}
	if f := Of(ctx, in); f != nil {
		if f.moov != nil && f.moov.Find(gpsLog) != nil {
			in.AddUnsupported("its GPS log")
		}
		for i, t := range f.tracks {
			if len(t.entries) > 1 {
				in.AddSecondDescription(i)
			}
		}
	}
}

func openEditable(ctx context.Context, in *container.Input, out *container.Output) (*File, error) {
	segment := in.Init != ""
	needsMuxer := len(out.Options) > 0 || out.Segments != nil || out.AddsKLV
	if !segment && (needsMuxer || !out.IsPath() || !container.IsMOV(out.Format)) {
		return nil, container.ErrUnsuited
	}
	f, err := openIfAllowed(ctx, in)
	if err != nil {
		return nil, err
	} else if out.Segments != nil || out.AddsKLV {
		return nil, fault.Usage(errors.New("--segment and --add-klv do not go with --init"))
	}
	sameName := out.FormatByName && strings.EqualFold(filepath.Ext(in.Name), filepath.Ext(out.Name))
	switch {
	case out.IsPath() && (sameName || f.info.Format == out.Format):
		return f, f.CheckEditable()
	case segment:
		return nil, fault.Usage(errors.New("a segment can only be written to a file of its own format"))
	}
	return nil, container.ErrUnsuited
}

// Write implements [container.Writer].
func (w *Writer) Write(ctx context.Context, editor container.Editor) error {
	if err := w.Edit(ctx, editor); err != nil {
		return err
	}
	return w.Finish(ctx)
}

// Finish carries out the plan.
func (w *Writer) Finish(ctx context.Context) error {
	return w.Out.Write(ctx, 0, func(_ context.Context, out *storage.Writer) error { return w.Plan.Write(out) })
}
