package source

import (
	"cmp"
	"context"
	"slices"
	"sort"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Adder puts each packet of KLV beside the frame whose stamp is nearest to its time. It is a [container.Additions].
type Adder struct {
	// Added counts the packets so far.
	Added int64

	video    *container.Stream
	followed *container.Stream // that, or the stream that has taken its place
	name     string
	log      *klvLog // nil to make a packet of each stamp
	warn     warn.Func

	frames   []*addedFrame // in display order, from the first that has packets to give
	latest   *addedFrame
	earliest stamp.Stamp
}

// addedFrame is a stamped frame, and the times that are its own.
type addedFrame struct {
	packet        int64
	pts, length   time.Duration
	elapsed       time.Duration
	stamp         stamp.Stamp
	before, after time.Duration // how far they reach on either side of its stamp
	isClosed      bool          // after is known
}

// NewAdder reads the KLV of a file, or if that is "", makes it from the stamps. It returns nil if the input's own is to be kept.
func (s *Source) NewAdder(ctx context.Context, name string, existing track.Existing) (*Adder, error) {
	if len(s.input.Chosen) == 0 {
		return nil, errors.New("it has no video to add KLV to")
	}
	video := s.input.Chosen[0]
	a := &Adder{video: video, followed: video, name: name, warn: s.settings.Warn}
	switch hasKLV := slices.ContainsFunc(s.input.Streams, a.Replaces); {
	case hasKLV && existing == track.Fail:
		return nil, fault.Hint(errors.New("it already has KLV"), "use --existing replace, or --existing keep to add none")
	case hasKLV && existing == track.Keep:
		a.warn.Tell(warning.KLVLeftOut, "it keeps the KLV that it has, and none is added")
		return nil, nil
	case len(s.input.Chosen) > 1:
		a.warn.Printf(warning.KLVLeftOut, "the KLV is added beside stream %d only; choose another with --stream", video.Index)
	}
	if name == "" {
		return a, nil
	}
	a.log = &klvLog{ignoreChecksum: s.settings.IgnoreChecksum}
	s.closers = append(s.closers, a.log.bytes.Close)
	warnings := a.warn.InFile(fault.MaskName(name))
	if s.kind != nil && s.kind.fileIn(&s.spec) == name { // which has told of it
		warnings = nil
	}
	in, err := s.open(ctx, name, warnings)
	if err == nil {
		err = a.log.read(ctx, in)
	}
	return a, fault.InFile(name, err)
}

// Video implements [container.Additions].
func (a *Adder) Video() *container.Stream { return a.video }

// Asynchronous implements [container.Additions].
func (a *Adder) Asynchronous() (all []bool) {
	if a.log == nil {
		return []bool{false}
	}
	for _, s := range a.log.streams {
		all = append(all, s.asynchronous)
	}
	return all
}

// Replaces implements [container.Additions].
func (a *Adder) Replaces(s *container.Stream) bool {
	return s.Kind == container.KLV && s.Program == a.video.Program
}

// Attach has a stream's Injector show it the stamps.
func (a *Adder) Attach(stream *container.Stream, options *track.Options) {
	watch := options.Watch
	options.Lag, options.Watch = a.log != nil, func(f *track.Frame, s stamp.Stamp) {
		if watch != nil {
			watch(f, s)
		}
		if stream == a.followed && !f.Discard {
			a.watch(f, s)
		}
	}
}

// Succeed says that a stream's frames go on from those of another.
func (a *Adder) Succeed(next, old *container.Stream) {
	if old == a.followed {
		a.followed = next
	}
}

func (a *Adder) watch(f *track.Frame, s stamp.Stamp) {
	const assumed, jitter = time.Second / 30, 250 * time.Millisecond
	length := cmp.Or(f.Duration, assumed)
	next := &addedFrame{packet: f.Packet, pts: f.PTS, elapsed: f.Elapsed, length: length, stamp: s, before: length / 2}
	if last := a.latest; last == nil {
		a.earliest = s
	} else if step := s.Sub(last.stamp); !s.Status.IsDiscontinuous() && step >= 0 && (step <= max(4*last.before, 2*(f.Elapsed-last.elapsed))+jitter || last.stamp == a.earliest) {
		last.close(step / 2)
		next.before = step - last.after
	} else {
		last.close(min(last.before, max(last.length/2, last.before/2))) // what lies in a cut is no frame's
	}
	a.latest, a.frames = next, append(a.frames, next)
}

func (f *addedFrame) close(after time.Duration) {
	if !f.isClosed {
		f.after, f.isClosed = after, true
	}
}

// Before implements [container.Additions]. Asynchronous KLV goes just before its frame. Synchronous KLV must be in the
// order of its times, and so waits for every frame that is shown before its own.
func (a *Adder) Before(video *container.Stream, packet int64) (all []container.Added, err error) {
	if video != a.followed {
		return nil, nil
	}
	if i := slices.IndexFunc(a.frames, func(f *addedFrame) bool { return f.packet == packet }); i >= 0 {
		a.frames[i].close(a.frames[i].length / 2)
		all, err = a.appendPackets(all, a.frames[i], true)
	}
	for ; len(a.frames) > 0 && a.frames[0].packet <= packet && err == nil; a.frames = a.frames[1:] {
		all, err = a.appendPackets(all, a.frames[0], false)
	}
	a.Added += int64(len(all))
	return all, err
}

func (a *Adder) appendPackets(all []container.Added, f *addedFrame, asynchronous bool) ([]container.Added, error) {
	if a.log == nil {
		if micro, err := f.stamp.In(stamp.Micro); !asynchronous && err == nil {
			all = append(all, container.Added{PTS: f.pts, Data: klv.AppendLocalSet(nil, micro.Count)})
		}
		return all, nil
	}
	packets := a.log.packets
	i := sort.Search(len(packets), func(i int) bool { return packets[i].time.Sub(f.stamp) > -f.before })
	for ; i < len(packets) && packets[i].time.Sub(f.stamp) <= f.after; i++ {
		p := &packets[i]
		if a.log.streams[p.stream].asynchronous != asynchronous {
			continue
		}
		added := container.Added{Stream: int(p.stream), PTS: f.pts, Data: make([]byte, p.size)}
		if _, err := a.log.bytes.Bytes().ReadAt(added.Data, p.offset); err != nil {
			return nil, errors.WithStack(err)
		}
		if !asynchronous {
			added.PTS += f.distance(p.time.Sub(f.stamp))
		}
		all, p.isUsed = append(all, added), true
	}
	return all, nil
}

// distance returns how far from the frame a packet lies in the video, which may have been sped up.
func (f *addedFrame) distance(later time.Duration) time.Duration {
	const room = 0.49 // of a frame, so that it is nearer to its own than to the next
	if reach := max(f.before, f.after); reach > f.length*3/4 {
		later = time.Duration(float64(later) * float64(f.length) / float64(2*reach))
	}
	most := time.Duration(room * float64(f.length))
	return min(max(later, -most), most)
}

// Finish follows the last frame. It tells of what was left out, and fails if that is all.
func (a *Adder) Finish(converter stamp.Converter) error {
	if a.latest == nil {
		return errors.New("--add-klv: its frames have no stamps; give a source of time too")
	} else if a.log == nil {
		return nil
	}
	name, packets := fault.MaskName(a.name), a.log.packets
	if a.Added == 0 {
		return errors.Errorf("--add-klv: the KLV of %s runs from %s to %s, and no frame is stamped within that, the first with %s; see --scale",
			name, converter.StampUTC(packets[0].time), converter.StampUTC(packets[len(packets)-1].time), converter.StampUTC(a.earliest))
	}
	left := 0
	for i := range packets {
		left += map[bool]int{false: 1}[packets[i].isUsed]
	}
	if left > 0 {
		a.warn.Printf(warning.KLVLeftOut, "%s: KLV packets left out, because their time is outside the video's or inside a cut: %d of %d", name, left, len(packets))
	}
	if a.log.broken > 0 {
		a.warn.Printf(warning.KLVLeftOut, "%s: pieces of its KLV left out, because they are of no whole item: %d", name, a.log.broken)
	}
	return nil
}
