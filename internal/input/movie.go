package input

import (
	"context"
	"os"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/isobmff"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/pkg/errors"
)

// Movie returns our own reader of the input if that is an MP4, MOV or HEIF file and the options allow it, and else nil.
// An error that matches [isobmff.ErrUnsupported] leaves the input to libavformat.
func (in *Input) Movie(ctx context.Context) (*isobmff.File, error) {
	if in.file != nil && in.allows(libav.MP4, libav.MOV) && isobmff.Sniff(in.head) {
		return in.openMovie(ctx)
	}
	if in.options.Init != "" {
		return nil, fault.Usage(errors.New("--init is for an MP4 segment in a file, and does not go with --engine libav or FFmpeg's options"))
	}
	return nil, nil
}

// Boxes returns the input's boxes whichever reader is used, for what FFmpeg does not know of, or nil if it has none
// that can be read.
func (in *Input) Boxes(ctx context.Context) *isobmff.File {
	if in.file == nil || !isobmff.Sniff(in.head) {
		return nil
	}
	movie, _ := in.openMovie(ctx) // the reader will say what is wrong
	return movie
}

func (in *Input) openMovie(ctx context.Context) (*isobmff.File, error) {
	if in.movie != nil {
		return in.movie, nil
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
	movie, err := isobmff.Open(isobmff.Source{ReaderAt: in.file, Size: in.Size}, init, in.options.Events, func() error {
		select {
		case <-done:
			return errors.WithStack(context.Cause(ctx))
		default:
			return nil
		}
	})
	if err == nil {
		in.movie, movie.Thorough = movie, in.options.Thorough
	}
	return in.movie, err
}

// Timestamps returns the TAI time stamps of the input's tracks, by stream.
func (in *Input) Timestamps(ctx context.Context) (map[int]*isobmff.Timestamps, error) {
	if movie := in.Boxes(ctx); movie != nil {
		return movie.Timestamps()
	}
	return nil, nil
}
