package taibox

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// remux runs a writer that knows nothing of the boxes, and so drops those that there are.
func (e *Edit) remux(ctx context.Context, out *container.Output, w container.Writer, editor container.Editor) error {
	if file := isobmff.Of(ctx, e.in); file != nil {
		e.in.Unsupported = append(e.in.Unsupported, e.losses(file, cmp.Or(out.Format, container.MP4))...)
	}
	if e.Add {
		out.WillCopy()
	}
	err := w.Write(ctx, editor)
	if e.Add && (err == nil || errors.Is(err, storage.ErrStopped)) {
		return cmp.Or(e.addToRemux(ctx, out), err)
	}
	return err
}

// losses lists the time stamps that a remux into a format would lose. Those are no loss that are to be removed or
// replaced, or that become stamps in a format that has no place for them.
func (e *Edit) losses(file *isobmff.File, format string) (lost []string) {
	unwanted := e.Strip || (e.Add && e.Existing == track.Replace) || (e.Converted && !container.IsMOV(format))
	all, _ := file.Timestamps() // a file that cannot be read has none, and the demuxer will say what is wrong
	for _, stream := range slices.Sorted(maps.Keys(all)) {
		if !unwanted || (len(e.Streams) > 0 && !slices.Contains(e.Streams, stream)) {
			lost = append(lost, fmt.Sprintf("the TAI time stamps of stream %d", stream))
		}
	}
	items, _ := file.Items()
	if slices.ContainsFunc(items, func(item isobmff.Item) bool { return item.HasPacket }) &&
		(len(e.Streams) > 0 || !e.Strip) {
		lost = append(lost, "the TAI time stamps of its images")
	}
	return lost
}

// addToRemux copies what the muxer wrote once more, with the boxes.
func (e *Edit) addToRemux(ctx context.Context, out *container.Output) error {
	if e.Item != 0 {
		return errors.New("--item needs a file that can be edited in place")
	}
	remuxed, done, err := out.Written()
	if err != nil {
		return fault.InFile(out.Label(), err)
	}
	defer done()
	events := container.Warning(e.in.Events.Warn)
	file, err := isobmff.Open(ctx, remuxed, nil, events)
	if err == nil {
		err = file.CheckEditable()
	}
	if err != nil {
		return fault.InFile(out.Label(), err)
	}
	tracks := slices.DeleteFunc(file.Streams(), func(s *container.Stream) bool { return s.Kind == container.Other })
	if len(tracks) != len(e.videos) {
		return errors.New(
			"a video stream was dropped, so the TAI time stamps cannot be placed; add them in a second step")
	}
	if e.Existing != track.Replace { // the remux has dropped them, which the user has allowed
		e.old = nil
	}
	w := isobmff.Writer{Plan: file.NewPlan(), Out: out}
	if err := e.addToTracks(w.Plan, func(stream int) int {
		return tracks[slices.Index(e.videos, stream)].Index
	}); err != nil {
		return err
	}
	return w.Finish(ctx)
}
