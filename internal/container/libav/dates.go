package libav

import (
	"cmp"
	"slices"
	"time"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// This file gives packets the times of day that a demuxer passes over.

// maxUndated bounds the reports and boxes that wait for their packets. Those of sound wait for ever.
const maxUndated = 4096

// dating is the state of one stream.
type dating struct {
	marks    int // of its playlist, how many it has passed
	reports  []shim.SenderReport
	lead     int64 // of its first packet's PTS over its DTS
	shift    int64 // from a PTS to the media time in a prft box
	hasShift bool
}

// DateKinds implements [container.Dater].
func (in *Input) DateKinds() map[container.DateKind]time.Duration {
	kinds := map[container.DateKind]time.Duration{}
	if in.isRTP && shim.IsWrapped() {
		kinds[container.SenderReport] = time.Microsecond
	}
	for _, m := range in.files.playlists {
		if m.HasDates {
			kinds[container.ProgramDateTime] = m.DateStep
		}
	}
	if len(in.files.producerTimes) > 0 {
		kinds[container.ProducerTime] = time.Microsecond
	}
	return kinds
}

// OnDate implements [container.Dater].
func (in *Input) OnDate(tell func(container.Date)) { in.onDate = append(in.onDate, tell) }

// date takes each packet as it is given out.
func (in *Input) date(s *inputStream, p *astiav.Packet) {
	d := &s.dating
	if s.Kind != container.Video || len(in.onDate) == 0 {
		return
	}
	if s.given == 0 && p.Pts() != astiav.NoPtsValue && p.Dts() != astiav.NoPtsValue {
		d.lead = p.Pts() - p.Dts()
	}
	mark := in.files.markFrom(&d.marks, s, p.Pos())
	for kind, t := range [...]time.Time{
		container.SenderReport:    in.reportedTime(s, p),
		container.ProgramDateTime: cmp.Or(mark.Date, mark.LocalDate),
		container.ProducerTime:    in.files.producerTime(p, d),
	} {
		isLocal := container.DateKind(kind) == container.ProgramDateTime && mark.Date.IsZero()
		for i := 0; i < len(in.onDate) && !t.IsZero(); i++ {
			in.onDate[i](container.Date{Kind: container.DateKind(kind), Stream: &s.Stream, Packet: s.given, Time: t, IsLocal: isLocal})
		}
	}
}

// reportedTime returns the time of a packet that is the first since a sender report, and else the zero time.
func (in *Input) reportedTime(s *inputStream, p *astiav.Packet) (t time.Time) {
	if !in.isRTP || in.watch == nil {
		return t
	}
	for _, r := range in.watch.TakeReports() {
		if r.Stream < len(in.current) && in.current[r.Stream].Kind == container.Video {
			d := &in.current[r.Stream].dating
			d.reports = append(d.reports[max(len(d.reports)-maxUndated, 0):], r)
		}
	}
	reports := &s.dating.reports
	i := slices.IndexFunc(*reports, func(r shim.SenderReport) bool { return uint32(r.PTS) == uint32(p.Pts()) })
	if i < 0 || p.Pts() == astiav.NoPtsValue {
		return t
	}
	r := (*reports)[i]
	*reports = (*reports)[i+1:]
	ticks := astiav.RescaleQ(r.Later.Microseconds(), microseconds, s.av.TimeBase())
	return container.FromNTP(r.NTP).Add(s.duration(int64(int32(ticks)))) // FFmpeg subtracts without wrapping
}

func (f *inputFiles) noteProducerTime(p box.ProducerTime) {
	f.producerTimes = append(f.producerTimes[max(len(f.producerTimes)-maxUndated, 0):], p)
}

// producerTime returns the time in the prft box that names a key frame, or the zero time. Segments do not show which
// track a box is of, so only its media time does. That is the frame's PTS, give or take the lead that an edit list or
// the demuxer has moved it by, and the same way each time.
func (f *inputFiles) producerTime(p *astiav.Packet, d *dating) time.Time {
	if !p.Flags().Has(astiav.PacketFlagKey) {
		return time.Time{}
	}
	i := slices.IndexFunc(f.producerTimes, func(b box.ProducerTime) bool { return d.hasShift && b.Media == p.Pts()+d.shift })
	if i < 0 {
		i = slices.IndexFunc(f.producerTimes, func(b box.ProducerTime) bool { return slices.Contains([]int64{0, d.lead, -d.lead}, b.Media-p.Pts()) })
	}
	if i < 0 {
		return time.Time{}
	}
	b := f.producerTimes[i]
	f.producerTimes, d.shift, d.hasShift = slices.Delete(f.producerTimes, i, i+1), b.Media-p.Pts(), true
	return container.FromNTP(b.NTP)
}
