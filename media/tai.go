package media

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/isobmff"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// TAI says whether and how [Insert] writes the time stamps of ISO/IEC 23001-17 into an MP4, MOV, HEIF or AVIF file.
type TAI struct {
	Mode TAIMode
	// Clock describes the clock. If it is nil, all is unknown. A clock of unknown type is written as one that can sync
	// if any frame's time is locked.
	Clock *tai.Clock
	// Item is the ID of the image to stamp. Zero means the video tracks or, in a still, the primary image.
	Item int64
}

// TAIMode says which kinds of stamp are written.
type TAIMode uint8

// The modes.
const (
	NoTAI   TAIMode = iota // only those of ST 0604
	WithTAI                // both
	OnlyTAI                // only TAI, which leaves the video alone and so serves any codec
)

func (o *TAI) problem() string {
	switch {
	case o.Mode == NoTAI && (o.Clock != nil || o.Item != 0):
		return "--item and the flags that describe a TAI clock go only with --tai"
	case o.Clock == nil:
	case o.Clock.Layout == tai.Published && o.Clock.Correction != tai.UnknownCorrection:
		return "--tai-correction goes only with --tai-layout draft"
	case o.Clock.Layout == tai.Draft && o.Clock.Resolution != 0:
		return "--tai-resolution does not go with --tai-layout draft"
	}
	return ""
}

// measured is the time that was found for one packet.
type measured struct {
	stamp stamp.Stamp // in nanoseconds
	known bool
}

// recording is the times of a stream's packets, in decode order.
type recording struct {
	times   []measured
	failure error
}

func (r *recording) record(packet int64, reading clock.Reading) {
	for int64(len(r.times)) <= packet {
		r.times = append(r.times, measured{})
	}
	s, err := reading.In(stamp.Nano)
	r.times[packet] = (measured{s, true})
	if err != nil {
		r.failure = errors.WithMessage(err, "TAI")
	}
}

// clockFor returns the clock to write beside some times.
func (t *task) clockFor(times []measured) tai.Clock {
	c := tai.UnknownClock()
	if t.TAI.Clock != nil {
		c = *t.TAI.Clock
	}
	if c.Type == tai.UnknownType && slices.ContainsFunc(times, func(m measured) bool { return m.known && m.stamp.Status.IsLocked() }) {
		c.Type = tai.CanSync
	}
	return c
}

var errHasTAI = fault.Hint(errors.New("it already has TAI time stamps"), "use --existing replace, or --existing keep to fill only the gaps")

// packetFor returns the packet for a sample or item, which may have an old one.
func (t *task) packetFor(c tai.Clock, m measured, old tai.Packet, hasOld bool) (tai.Packet, error) {
	switch {
	case hasOld && t.Existing == track.Keep:
		return old, nil
	case !m.known:
		return tai.Packet{Nanos: tai.NoTime, Failed: true, Modified: hasOld}, nil
	}
	packet, err := c.Packet(m.stamp, t.converter)
	packet.Modified = hasOld
	return packet, errors.WithMessage(err, "TAI")
}

// planTAI adds to a plan what was recorded for each stream. The plan is for the input or for a remux of it.
// The old time stamps are by the input's streams.
func (t *task) planTAI(plan *isobmff.Plan, e *editor, old map[int]*isobmff.Timestamps, trackOf func(stream int) int) error {
	for _, index := range slices.Sorted(maps.Keys(e.recordings)) {
		if r := e.recordings[index]; len(r.times) > 0 {
			count, err := t.planTrackTAI(plan, trackOf(index), r, old[index])
			if err != nil {
				return container.InStream(index, err)
			}
			e.tai += int64(count)
		}
	}
	return nil
}

func (t *task) planTrackTAI(plan *isobmff.Plan, stream int, r *recording, old *isobmff.Timestamps) (count int, err error) {
	if count, err = plan.Samples(stream); err != nil || r.failure != nil {
		return 0, cmp.Or(err, r.failure)
	}
	if count < len(r.times) {
		return 0, errors.Errorf("the muxer wrote %d samples for %d packets, so their times cannot be placed", count, len(r.times))
	}
	c := t.clockFor(r.times)
	if old != nil && old.HasClock && t.Existing == track.Keep {
		c = old.Clock
	} else if err := plan.SetClock(stream, c); err != nil {
		return 0, err
	}
	packets := make([]tai.Packet, count)
	for i, m := range append(r.times, make([]measured, count-len(r.times))...) {
		was, hasOld := old.Of(i)
		if packets[i], err = t.packetFor(c, m, was, hasOld); err != nil {
			return 0, err
		}
	}
	return count, plan.SetPackets(stream, c.Layout, packets)
}

// losesTAI reports whether it is a loss that a remux into a format drops a stream's TAI time stamps. It is none where
// they are to be removed or replaced, or become stamps in a format that has no place for them.
func (t *task) losesTAI(stream int, format string) bool {
	if len(t.Streams) > 0 && !slices.Contains(t.Streams, stream) {
		return true
	}
	replaced := t.TAI.Mode != NoTAI && t.Existing == track.Replace
	converted := t.Source.TAI && !libav.IsMOV(format)
	return !t.StripTAI && !replaced && !converted
}

// stripTAI takes the TAI time stamps out of the chosen tracks, and out of the items.
func (t *task) stripTAI(plan *isobmff.Plan, e *editor) error {
	existing, err := plan.Timestamps()
	if err != nil {
		return err
	}
	for index, stamps := range existing {
		if len(t.Streams) == 0 || slices.Contains(t.Streams, index) {
			if err := plan.RemoveTimestamps(index); err != nil {
				return err
			}
			e.tai += stamps.Count()
		}
	}
	items, err := plan.Items()
	if err != nil || len(t.Streams) > 0 {
		return err
	}
	for _, item := range items {
		if item.HasPacket {
			e.tai++
		}
	}
	return plan.RemoveItemTimestamps()
}

// stampItem gives one image the time of a first frame.
func (t *task) stampItem(ctx context.Context, plan *isobmff.Plan, e *editor) error {
	items, err := plan.Items()
	if err != nil {
		return err
	}
	i := slices.IndexFunc(items, func(item isobmff.Item) bool { return item.ID == t.TAI.Item || (t.TAI.Item == 0 && item.Primary) })
	switch {
	case i < 0 && t.TAI.Item == 0:
		return errors.New("it has no primary image")
	case i < 0:
		return errors.Errorf("--item %d: there is no such image", t.TAI.Item)
	case items[i].HasPacket && t.Existing == track.Fail:
		return errHasTAI
	}
	e.tai++
	if items[i].HasPacket && t.Existing == track.Keep {
		return nil
	}
	reading, err := e.source.One(ctx)
	if err != nil {
		return err
	}
	var r recording
	r.record(0, reading)
	if r.failure != nil {
		return r.failure
	}
	c := t.clockFor(r.times)
	packet, err := t.packetFor(c, r.times[0], items[i].Packet, items[i].HasPacket)
	if err != nil {
		return err
	}
	return plan.SetItem(items[i].ID, c, packet)
}
