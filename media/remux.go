package media

import (
	"cmp"
	"context"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/isobmff"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// remux has libavformat write the output.
func (t *task) remux(ctx context.Context, out *output, e *editor) error {
	demuxer, err := t.input.Libav(ctx)
	if err != nil {
		return err
	}
	if err := e.begin(ctx, demuxer); err != nil {
		return err
	}
	if err := out.chooseFormat(demuxer.Info().Format); err != nil {
		return err
	}
	url, seekable, err := out.forMuxer(t.input.Live)
	if err != nil {
		return fault.InFile(out.label(), err)
	}
	ctx, opened, done := t.outputContext(ctx, out)
	defer done()
	var extras []string
	if movie := t.input.Boxes(ctx); movie != nil {
		extras = movie.Extras(func(stream int) bool { return t.losesTAI(stream, out.format) }, len(t.Streams) > 0 || !t.StripTAI)
	}
	err = demuxer.Remux(ctx, libav.Destination{
		Name: out.label(), URL: url, File: out.regularFile(), Format: out.format, Seekable: seekable, Options: t.OutputOptions,
		DropUnsupported: t.DropUnsupported, Extras: extras, Rate: t.Rate, Opened: opened,
	}, e)
	if t.TAI.Mode != NoTAI && (err == nil || errors.Is(err, container.ErrStopped)) {
		return cmp.Or(t.addTAIToRemux(ctx, out, e), err)
	}
	return err
}

// addTAIToRemux copies what the muxer wrote once more, with the boxes that it knows nothing of.
func (t *task) addTAIToRemux(ctx context.Context, out *output, e *editor) error {
	if t.TAI.Item != 0 {
		return errors.New("--item needs a file that can be edited in place")
	}
	remuxed := out.file
	info, err := remuxed.Stat()
	if err != nil {
		return errors.WithStack(err)
	}
	events := container.Events{Damage: t.warn, Warn: t.warn, Progress: func(int64) {}}
	movie, err := isobmff.Open(isobmff.Source{ReaderAt: remuxed, Size: info.Size()}, nil, events, ctx.Err)
	if err == nil {
		err = movie.Vouch()
	}
	if err != nil {
		return fault.InFile(out.label(), err)
	}
	tracks := slices.DeleteFunc(movie.Streams(), func(s *container.Stream) bool { return s.Kind == container.Other })
	if len(tracks) != len(e.videos) {
		return errors.New("a video stream was dropped, so the TAI time stamps cannot be placed; add them in a second step")
	}
	plan := movie.NewPlan()
	old := t.timestamps
	if t.Existing != track.Replace { // the remux has dropped them, which the user has allowed
		old = nil
	}
	if err := t.planTAI(plan, e, old, func(stream int) int { return tracks[slices.Index(e.videos, stream)].Index }); err != nil {
		return err
	}
	if err := out.createFile(); err != nil {
		return fault.InFile(out.label(), err)
	}
	defer remuxed.Discard()
	return writePlan(ctx, plan, out)
}
