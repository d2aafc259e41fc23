package remux

import (
	"context"
	"time"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/container/libav/mux"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/warn"
)

// fileOpener opens the output. It does so again, from a key frame on, for each of several files, and for a receiver
// that has come back and needs the headers again.
type fileOpener struct {
	ctx     context.Context
	demuxer *demux.Demuxer
	plan    *plan
	target  mux.Target // the whole output
	warn    warn.Func
}

// newStage returns the one that takes packets to the output.
func (o *fileOpener) newStage() (stage.Stage, error) {
	out := o.target.Output
	switch {
	case out.Segments != nil:
		return stage.NewSegmenter(out.Segments, o.openNext), nil
	case out.Link.Reconnect && !o.target.GivesTransportBytes():
		return stage.NewReconnector(&link{ctx: o.ctx, out: out, open: o.openWhole})
	}
	return o.openWhole(nil)
}

func (o *fileOpener) openWhole(key *av.Packet) (stage.File, error) {
	return o.open(&o.target, key, nil)
}

// openNext is a [stage.OpenNext].
func (o *fileOpener) openNext(first time.Time, key *av.Packet) (stage.File, error) {
	series := o.target.Output.Series
	next, err := series.Next(first)
	if err != nil {
		return nil, err
	}
	out := *o.target.Output
	out.Output = next
	target := o.target
	target.Output = &out
	o.plan.keepLate(&target)
	return o.open(&target, key, func() error { return series.Done(next) })
}

// open writes a header. The file's time begins at a key frame, or with the input's if that is nil. Once the file is
// whole it calls done, unless that is nil.
func (o *fileOpener) open(target *mux.Target, key *av.Packet, done func() error) (stage.File, error) {
	streams, video, err := o.plan.outputStreams(target)
	if err != nil {
		return nil, err
	}
	source := o.demuxer.Source()
	muxer, err := mux.Open(o.ctx, target, source, streams, o.warn)
	if err != nil {
		return nil, err
	}
	f := &file{target: target, muxer: muxer, streams: streams, warn: o.warn, done: done}
	start := func(s *av.Stream) int64 { return startOf(s, target, source, key) }
	if err := f.chain(video, start); err != nil {
		return nil, fault.InFile(target.Output.Label(), err)
	}
	return f, nil
}

// startOf returns, in microseconds, the time of the input that becomes zero. A transport stream starts anywhere, and
// in another container that would be hours of nothing. So would the time before a key frame that a file begins with.
func startOf(s *av.Stream, target *mux.Target, source av.Source, key *av.Packet) int64 {
	switch start := source.Context.StartTime(); {
	case s.Track.Transport && target.IsSameFormat():
		return 0
	case key != nil && key.HasDTS():
		return astiav.RescaleQ(key.AV.Dts(), key.Stream.AV.TimeBase(), astiav.TimeBaseQ)
	case s.Track.Transport && start != astiav.NoPtsValue:
		return start
	}
	return 0
}

// file is a muxer and the stages before it. It is a [stage.File].
type file struct {
	target  *mux.Target
	muxer   *mux.Muxer
	streams []*av.OutputStream
	warn    warn.Func
	done    func() error

	first   stage.Stage
	retimer *stage.Retimer
	klv     *stage.TransportKLV // nil unless it is a transport stream
}

// chain puts the stages before the muxer, from the last to the first. If it fails, it frees them and the muxer.
// The video is the first that is stamped, or nil.
func (f *file) chain(video *av.OutputStream, start func(*av.Stream) int64) error {
	target, out := f.target, f.target.Output
	var next stage.Stage = f.muxer
	if video != nil && out.Paced && !target.GivesTransportBytes() {
		var pacer live.Pacer
		next = stage.NewPacer(video, func(due time.Duration) error { return pacer.Wait(f.muxer.Context(), due) }, next)
	}
	if events, timedBy := f.muxer.Events(); events != nil {
		next = stage.NewEventKLV(f.streams, timedBy, events, f.warn, next)
	}
	if annotator := f.muxer.Annotator(); video != nil && annotator != nil {
		next = stage.NewMarker(video, annotator, f.warn, next)
	}
	repair := stage.RepairOptions{
		AllowsSameDTS: target.AllowsSameDTS,
		CountsFrames:  target.Inner.CountsFrames,
		IndexesKeys:   target.Inner.IndexesKeys,
	}
	if target.NeedsTimestamps {
		repair.Warn = f.warn
	}
	next = stage.NewRepairer(f.streams, repair, next)
	if target.IsTransport() {
		f.klv = stage.NewTransportKLV(f.streams, next)
		next = f.klv
	} else if video != nil && target.Inner.Data == muxers.AnyData {
		next = stage.NewTimedKLV(f.streams, video, next)
	}
	retime := stage.RetimeOptions{Traits: target.Inner, Gaps: out.Gaps, Start: start, Warn: f.warn}
	f.retimer = stage.NewRetimer(f.streams, retime, next)
	framing := stage.FrameOptions{
		Traits:     target.Inner,
		StripsADTS: target.Inner.Family == muxers.MOV && target.Outer.Name != muxers.DASH, // which does that by itself
		Rejects:    target.NewRejects(f.warn),
	}
	framer, err := stage.NewFramer(f.streams, framing, f.retimer)
	if err != nil {
		f.retimer.Free()
		return err
	}
	f.first = framer
	return nil
}

func (f *file) Write(p av.Packet) error { return f.first.Write(p) }

func (f *file) Flush(why stage.Reason) error {
	if f.muxer.IsFinished() { // what has failed is the finishing itself
		return nil
	}
	if err := f.first.Flush(why); err != nil || why != stage.End {
		return err
	}
	if err := readBack(f.muxer, f.target, f.streams, f.warn); err != nil || f.done == nil {
		return err
	}
	return f.done()
}

func (f *file) Free() { f.first.Free() }

func (f *file) Abandon() {
	f.muxer.Interrupt()
	f.Free()
}

func (f *file) Streams() []*av.OutputStream { return f.streams }

func (f *file) HasFailed() bool { return f.muxer.HasFailed() }

func (f *file) TakeWaiting(from int64) stage.Waiting {
	waiting := stage.Waiting{Data: f.retimer.TakeWaiting()}
	if f.klv != nil {
		waiting.KLV = f.klv.TakeWaiting(from)
	}
	return waiting
}

func (f *file) PutWaiting(waiting stage.Waiting) {
	f.retimer.PutWaiting(waiting.Data)
	if f.klv != nil {
		f.klv.PutWaiting(waiting.KLV)
	}
}
