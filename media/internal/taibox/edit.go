// Package taibox reads, writes and removes the TAI time stamps of ISO/IEC 23001-17. They lie in the boxes of an MP4 or
// HEIF file and not in its video, so they are dealt with beside whichever reader or writer is at work.
package taibox

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/stamping"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Edit is what is to become of the TAI time stamps in one copy.
type Edit struct {
	Add, Only bool // write them; and no others
	Strip     bool
	Converted bool       // they are the source of the stamps
	Clock     *tai.Clock // nil if all is unknown
	Item      int64      // the image to stamp, or zero
	Existing  track.Existing
	Streams   container.Selection
	Converter stamp.Converter
	Insertion *stamping.Insertion // which gives a still image its time; nil unless Add is set

	Count     int64 // how many were written or removed
	HasImages bool  // the input is a still, so that having no frames is no fault

	in         *container.Input
	old        map[int]*isobmff.Timestamps // by stream
	recordings map[int]*recording          // by stream
	videos     []int                       // the numbers of the input's video streams, whatever their codec
}

// Check refuses an output that has no place for them.
func (e *Edit) Check(out *container.Output) error {
	if e.Add && (!out.IsPath() || !container.IsMOV(out.Format)) {
		return fault.Usage(errors.New("--tai needs an MP4, MOV, HEIF or AVIF file as the output, " +
			"and cannot write to a pipe or the network"))
	}
	return nil
}

// Write runs a writer, and adds its own changes to that one's.
func (e *Edit) Write(
	ctx context.Context, in *container.Input, out *container.Output, w container.Writer, editor container.Editor,
) (err error) {
	e.in = in
	e.recordings = map[int]*recording{}
	inPlace, ok := w.(*isobmff.Writer)
	switch {
	case !ok:
		return e.remux(ctx, out, w, editor)
	case inPlace.File.IsStill() || e.Item != 0:
		err = e.editImages(ctx, inPlace.Plan)
	default:
		if err = inPlace.Edit(ctx, editor); err == nil && e.Strip {
			err = e.strip(inPlace.Plan)
		} else if err == nil {
			err = e.addToTracks(inPlace.Plan, func(stream int) int { return stream })
		}
	}
	if err != nil {
		return err
	}
	return inPlace.Finish(ctx)
}

// Begin looks at the streams, adopts those that are to be worked on whatever their codec, and checks the choice.
func (e *Edit) Begin(ctx context.Context, streams []*container.Stream) (err error) {
	if e.Add || e.Strip {
		if e.old, err = isobmff.Of(ctx, e.in).Timestamps(); err != nil {
			return err
		}
	}
	for _, s := range streams {
		if s.Kind == container.Video || s.Kind == container.OtherVideo {
			e.videos = append(e.videos, s.Index)
		}
		if e.Only || (e.Strip && e.old[s.Index] != nil) {
			s.Adopt()
		}
		if e.Add && e.Existing == track.Fail && e.old[s.Index] != nil && e.Streams.Has(s) {
			return container.InStream(s.Index, errHasTAI)
		}
	}
	err = e.Streams.Check(streams)
	if e.Add && !e.Only && len(e.videos) > 0 {
		return fault.Hint(err, "--tai=only takes any codec")
	}
	return err
}

// Record has a stream's Injector tell the time of each packet, if that is needed.
func (e *Edit) Record(stream int, options *track.Options) {
	if e.Add {
		e.recordings[stream] = &recording{}
		options.Record = e.recordings[stream].record
		options.OnlyRecord = e.Only
	}
}

var errHasTAI = fault.Hint(errors.New("it already has TAI time stamps"),
	"use --existing replace, or --existing keep to fill only the gaps")

// addToTracks adds to a plan what was recorded for each stream. The plan is for the input or for a remux of it.
func (e *Edit) addToTracks(plan *isobmff.Plan, trackOf func(stream int) int) error {
	for _, index := range slices.Sorted(maps.Keys(e.recordings)) {
		if r := e.recordings[index]; r.packets > 0 {
			count, err := e.addToTrack(plan, trackOf(index), r, e.old[index])
			if err != nil {
				return container.InStream(index, err)
			}
			e.Count += int64(count)
		}
	}
	return nil
}

func (e *Edit) addToTrack(
	plan *isobmff.Plan, stream int, r *recording, old *isobmff.Timestamps,
) (count int, err error) {
	if count, err = plan.File.Samples(stream); err != nil || r.failure != nil {
		return 0, cmp.Or(err, r.failure)
	}
	if count < r.packets {
		return 0, errors.Errorf("the muxer wrote %d samples for %d packets, so their times cannot be placed",
			count, r.packets)
	}
	c := e.clockFor(r.isLocked)
	if old != nil && old.HasClock && e.Existing == track.Keep {
		c = old.Clock
	} else if err := plan.SetClock(stream, c); err != nil {
		return 0, err
	}
	packets := make([]byte, 0, count*tai.PacketSize)
	for i := range count {
		was, hasOld := old.Of(i)
		packet, err := e.packetFor(c, r.at(i), was, hasOld)
		if err != nil {
			return 0, err
		}
		packets = c.Layout.AppendPacket(packets, packet)
	}
	*r = recording{} // the file is yet to be written, which takes memory of its own
	return count, plan.SetPackets(stream, packets)
}

// strip takes the TAI time stamps out of the chosen tracks, and out of the items.
func (e *Edit) strip(plan *isobmff.Plan) error {
	existing, err := plan.File.Timestamps()
	if err != nil {
		return err
	}
	for index, stamps := range existing {
		if len(e.Streams) == 0 || slices.Contains(e.Streams, index) {
			if err := plan.RemoveTimestamps(index); err != nil {
				return err
			}
			e.Count += stamps.Count()
		}
	}
	items, err := plan.File.Items()
	if err != nil || len(e.Streams) > 0 {
		return err
	}
	for _, item := range items {
		if item.HasPacket {
			e.Count++
		}
	}
	return plan.RemoveItemTimestamps()
}

func (e *Edit) editImages(ctx context.Context, plan *isobmff.Plan) error {
	switch {
	case e.Strip:
		found, err := Read(ctx, e.in, plan.File, e.Streams)
		e.HasImages = len(found.Images) > 0
		if err != nil {
			return err
		}
		return e.strip(plan)
	case !e.Add:
		return fault.Hint(errors.New("it is a still image, which has only TAI time stamps"), "add --tai")
	}
	input := source.NewInput(e.in, plan.File, nil)
	input.Chosen = nil // no video is stamped
	if err := e.Insertion.Begin(ctx, input); err != nil {
		return err
	}
	return e.stampItem(ctx, plan)
}

// stampItem gives one image the time of a first frame.
func (e *Edit) stampItem(ctx context.Context, plan *isobmff.Plan) error {
	items, err := plan.File.Items()
	if err != nil {
		return err
	}
	i := slices.IndexFunc(items, func(item isobmff.Item) bool {
		return item.ID == e.Item || (e.Item == 0 && item.Primary)
	})
	switch {
	case i < 0 && e.Item == 0:
		return errors.New("it has no primary image")
	case i < 0:
		return errors.Errorf("--item %d: there is no such image", e.Item)
	case items[i].HasPacket && e.Existing == track.Fail:
		return errHasTAI
	}
	e.Count++
	if items[i].HasPacket && e.Existing == track.Keep {
		return nil
	}
	reading, err := e.Insertion.Still(ctx)
	if err != nil {
		return err
	}
	var r recording
	r.record(0, reading)
	if r.failure != nil {
		return r.failure
	}
	c := e.clockFor(r.isLocked)
	packet, err := e.packetFor(c, r.at(0), items[i].Packet, items[i].HasPacket)
	if err != nil {
		return err
	}
	return plan.SetItem(items[i].ID, c, packet)
}
