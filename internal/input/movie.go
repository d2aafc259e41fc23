package input

import (
	"context"
	"os"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/isobmff"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/pkg/errors"
)

// Movie returns our own reader of the input if that is an MP4, MOV or HEIF file, and else nil.
// An error that matches [isobmff.ErrUnsupported] leaves the input to libavformat.
func (in *Input) Movie(ctx context.Context) (*isobmff.File, error) {
	if in.file == nil || !in.allows(libav.MP4, libav.MOV) || !isobmff.Sniff(in.head) {
		if in.options.Init != "" {
			return nil, fault.Usage(errors.New("--init is for a segment in a file, and does not go with --engine libav or FFmpeg's options"))
		}
		return nil, nil
	}
	var init *isobmff.Source
	if name := in.options.Init; name != "" {
		file, err := os.Open(name)
		if err != nil {
			return nil, fault.InFile(name, errors.WithStack(err))
		}
		defer file.Close()
		info, err := file.Stat()
		if err != nil {
			return nil, fault.InFile(name, errors.WithStack(err))
		}
		init = &isobmff.Source{ReaderAt: file, Size: info.Size()}
	}
	done := ctx.Done()
	return isobmff.Open(isobmff.Source{ReaderAt: in.file, Size: in.Size}, init, in.options.Events, func() error {
		select {
		case <-done:
			return errors.WithStack(context.Cause(ctx))
		default:
			return nil
		}
	})
}

// Extras lists what the input holds that a demuxer does not show.
func (in *Input) Extras() []string {
	if in.file == nil || !isobmff.Sniff(in.head) {
		return nil
	}
	return isobmff.Extras(in.file, in.Size)
}
