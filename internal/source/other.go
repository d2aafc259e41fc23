package source

import (
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
)

// This file opens the other file that time is taken from, and finds the stream in it that goes with one of ours.

// openOther opens the other file for one more stream.
func (s *Source) openOther(ctx context.Context, name string) (*container.Input, error) {
	if s.openedOther && !storage.IsFile(name) && !storage.IsURL(name) {
		return nil, errors.New("a pipe can be read only once, and so give its time to only one stream; name a file")
	}
	s.openedOther = true
	in, err := s.open(ctx, name, s.settings.Warn.InFile(fault.MaskName(name)))
	if err == nil && s.input.Input != nil && !s.input.IsPipe() && !s.input.Live {
		err = s.spool(in)
	}
	return in, err
}

// open opens a file until the Source is closed.
func (s *Source) open(ctx context.Context, name string, warn warn.Func) (*container.Input, error) {
	in, err := formats.Open(ctx, name, endpoint.Access{Trust: s.settings.Trust}, container.ReadOptions{
		Root: s.settings.Root, Events: container.Warning(warn),
	})
	if err == nil {
		s.closers = append(s.closers, in.Close)
	}
	return in, err
}

// originalReader returns a reader of the file that the input was made from, and the input that it is of. That may be
// uncompressed, or of any other codec, and then only libavformat can describe it to a decoder.
func (s *Source) originalReader(ctx context.Context, in *container.Input) (*container.Input, container.Reader, error) {
	reader, err := formats.NewReader(ctx, in)
	isOther := func(s *container.Stream) bool { return s.Kind == container.OtherVideo && s.Why != container.Encrypted }
	switch {
	case err != nil || len(container.Selection(nil).Among(reader.Streams())) > 0 || !slices.ContainsFunc(reader.Streams(), isOther):
	case in.File == nil:
		for _, stream := range reader.Streams() {
			stream.Adopt()
		}
	default:
		events := in.Events
		in = in.Again()
		in.OnlyLibav, in.AdoptsVideo, in.Events, s.closers = true, true, events, append(s.closers, in.Close)
		reader, err = formats.NewReader(ctx, in)
	}
	return in, reader, err
}

// pairedFrames returns the frames of the video stream that goes with one of ours.
func (s *Source) pairedFrames(reader container.Reader, ours *container.Stream) (*container.Frames, *container.Stream, error) {
	var all container.Selection
	if err := all.Check(reader.Streams()); err != nil {
		return nil, nil, err
	}
	var videos []int
	for _, stream := range all.Among(reader.Streams()) {
		videos = append(videos, stream.Index)
	}
	index, err := s.pair(ours, videos)
	if err != nil {
		return nil, nil, err
	}
	selection := container.Selection{index}
	return &container.Frames{Reader: reader, Selection: selection}, selection.Among(reader.Streams())[0], nil
}

// pair returns which of the other file's streams goes with one of ours. Their numbers tell nothing, because a
// transcode that keeps one stream of several makes it stream 0. So they go in order, if there are as many of each.
func (s *Source) pair(stream *container.Stream, theirs []int) (int, error) {
	ours := container.Selection(nil).Among(s.input.Streams)
	if named := s.settings.Streams; len(named) > 0 {
		for _, index := range named {
			if !slices.Contains(theirs, index) {
				return 0, errors.Errorf("--source-stream %d: it has times only for the streams %v", index, theirs)
			}
		}
		ours, theirs = nil, named
	}
	if len(theirs) == 1 {
		return theirs[0], nil
	}
	for _, streams := range [][]*container.Stream{ours, s.input.Chosen} {
		if place := slices.Index(streams, stream); place >= 0 && len(streams) == len(theirs) {
			return theirs[place], nil
		}
	}
	return 0, fault.Hint(errors.Errorf("it has times for the streams %v, and which to follow cannot be told", theirs), "choose with --source-stream")
}
