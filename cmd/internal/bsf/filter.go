// Package bsf is all of the libavcodec filter misp_stamp that is not C.
package bsf

import (
	"context"
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/provenance/trace"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/stamping"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// What [Filter.Receive] returns when it has no packet. A failure never matches them, whatever caused it.
var (
	ErrAgain = errors.New("more packets are needed")
	ErrEnd   = errors.New("the stream has ended")
)

// A filter is not told the input's format. The first sign of it is the time base that its demuxer uses.
var (
	rawTimeBase       = stamp.Rational{Num: 1, Den: 1_200_000}
	transportTimeBase = stamp.Rational{Num: 1, Den: 90_000}
)

// Filter is one instance. No method panics. After a failure, every call returns that failure.
type Filter struct {
	settings  *settings
	stream    container.Stream
	stated    stamp.Rational // the rate, if it is no guess
	converter stamp.Converter
	warn      warn.Func

	task      stamping.Task  // nil if it extracts
	source    *source.Source // nil unless it writes stamps
	files     sidefile.Opener
	trace     *trace.Output // nil unless the packets' origins are known, and wanted
	options   track.Options
	extradata []byte
	timeline  track.Timeline
	rows      *rowFile

	filter   *astiavbsf.Filter
	started  bool // a packet has gone in
	anchored bool // a packet has come out, so that the timeline has its first frame
	failure  error

	// A transcode with the filter is to differ from one without it only by the stamps. So where they are carried, the
	// packets that are held get their own durations back, even if those are zero.
	carries   bool
	durations []int64
}

// Open makes a filter from the options that the user has set, by their names in FFmpeg.
// The log of inputs has the packets of the host's inputs, and is nil if the host does not show them.
func Open(stream track.Stream, options map[string]string, inputs *trace.Log, log func(string)) (f *Filter, err error) {
	// Raw and transport streams state no rate. What FFmpeg reports for them is a default or a guess.
	stated := stream.Rate
	stream.Raw = stream.TimeBase == rawTimeBase && !isRecord(stream)
	if stream.Raw || stream.TimeBase == transportTimeBase {
		stream.Rate = stamp.Rational{}
	}
	f = &Filter{
		stream: container.Stream{Kind: container.Video, Track: stream},
		stated: stated,
		warn:   warn.Texts(log).Reworded(asOptions),
	}
	if err := f.guard(func() error { return f.open(options, inputs) }); err != nil {
		_ = f.Close()
		return nil, err
	}
	return f, nil
}

// isRecord reports whether a stream's extradata is that of an MP4, which keeps the time base of raw video that it is
// made from.
func isRecord(s track.Stream) bool {
	return s.Codec != bitstream.MPEG2 && len(s.Extradata) > 0 && s.Extradata[0] == 1
}

// checkRaw takes the first packet of what may be raw video. That begins its file, or has no PTS.
func (f *Filter) checkRaw(p *astiav.Packet) error {
	if p.Pts() == astiav.NoPtsValue || p.Pos() == 0 {
		return nil
	}
	f.stream.Track.Raw = false
	f.stream.Track.Rate = f.stated
	f.timeline = track.Timeline{}
	f.filter.Free()
	return f.begin()
}

// guard turns a panic into an error, because it would otherwise end the program that hosts the filter.
func (f *Filter) guard(work func() error) (err error) {
	if f.failure != nil {
		return f.failure
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = errors.Errorf("internal error: %v", cause)
		}
		if err != nil && !errors.Is(err, ErrAgain) && !errors.Is(err, ErrEnd) {
			f.failure = errors.New(asOptions(fault.Advise(err).Error()))
			err = f.failure
		}
	}()
	return work()
}

func (f *Filter) open(options map[string]string, inputs *trace.Log) (err error) {
	if f.settings, err = parse(options); err != nil {
		return err
	}
	s := f.settings
	f.files.Storage = flags.Storage(&s.Options)
	if f.converter, err = source.Converter(s.Scale, f.files.Storage, s.LeapSeconds, f.warn); err != nil {
		return err
	}
	switch s.mode {
	case insert:
		err = f.openInsertion(inputs)
	case extract:
		f.rows, err = createRows(f.files.Storage, s.file, s.format)
	case repair:
		f.task = &stamping.Repair{Converter: f.converter, Warn: f.warn}
	case strip:
		f.task = stamping.Strip{Timecode: s.StripTimecode}
	}
	if err != nil {
		return err
	}
	if f.task != nil {
		if f.options, err = f.task.Options(context.Background(), &f.stream); err != nil {
			return err
		}
	}
	f.carries = f.source != nil && f.source.IsTraced()
	if f.carries && !s.hasExisting { // any that are there came the same way, by -udu_sei or a stream copy
		f.options.Existing = track.Replace
	}
	return f.begin()
}

func (f *Filter) openInsertion(inputs *trace.Log) error {
	s := f.settings
	f.files.Trust = storage.Trust{CA: s.MediaCA, Insecure: s.Insecure}
	insertion, err := stamping.NewInsertion(s.Source, stamping.Settings{
		Settings: source.Settings{
			Converter:  f.converter,
			Locked:     s.Locked,
			KLVReading: flags.KLVReading(&s.Options),
			Zone:       s.Zone,
			DateOrder:  s.DateOrder,
			List:       clock.ListOptions{Column: s.ListColumn, Unit: s.ListUnit, Scale: s.ListScale},
			Pairing:    pair.Options{Method: pair.Method(s.Match), Offset: s.Offset, Streams: s.SourceStreams},
			Files:      &f.files,
			Warn:       f.warn,
		},
		Nano:     s.Nano,
		Existing: s.Existing,
		Timecode: s.Timecode,
		InFilter: true,
	})
	if err != nil {
		return err
	}
	f.task = insertion
	f.source = insertion.Source
	f.stream.Track.Live = s.Source.Now
	if inputs != nil && f.source != nil && f.source.UsesTrace() {
		f.trace = &trace.Output{Log: inputs}
	}
	streams := []*container.Stream{&f.stream}
	return insertion.Begin(context.Background(), source.Input{Trace: f.trace, Streams: streams, Chosen: streams})
}

// NeedsOrigins reports whether the filter uses the log of inputs.
func (f *Filter) NeedsOrigins() bool { return f.trace != nil }

// WarnOfMixing takes the name of a video filter of the host's that gives a picture the origin of a later one.
func (f *Filter) WarnOfMixing(name string) {
	if f.carries {
		f.warn.Tell(warning.MatchDoubt, "the "+name+" filter loses track of which picture a frame is made from, "+
			"so any stamp carried through it may be a few frames off; "+
			"stamp that output afterwards, with mispstamp insert")
	}
}

// begin makes the packet filter, at the start and after each seek.
func (f *Filter) begin() error {
	s := f.settings
	if s.mode == extract {
		extractor, err := track.NewExtractor(f.stream.Track, track.ExtractOptions{Rate: s.Rate})
		f.filter = astiavbsf.NewExtractFilter(extractor, func(frame *track.Frame) error {
			return f.rows.write(media.RowOf(0, frame, f.converter))
		})
		return err
	}
	f.options.Rate = s.Rate
	f.options.Timeline = &f.timeline
	f.options.OnWarning = f.warn
	injector, err := track.NewInjector(f.stream.Track, f.options)
	f.filter = astiavbsf.NewFilter(injector)
	if err == nil {
		f.extradata, err = injector.Extradata(f.stream.Track.Extradata)
	}
	return err
}

// Extradata returns what the output is to have in place of the stream's extradata, or nil.
func (f *Filter) Extradata() []byte { return f.extradata }

// Send takes over the contents of a packet. A nil packet ends the stream.
func (f *Filter) Send(p *astiav.Packet, origin trace.Origin) error {
	return f.guard(func() error {
		if p != nil && !f.started && f.stream.Track.Raw {
			if err := f.checkRaw(p); err != nil {
				return err
			}
		}
		f.started = true
		if p != nil && f.trace != nil {
			f.trace.Push(origin)
		}
		if p != nil && f.carries && !f.stream.Track.Raw {
			f.durations = append(f.durations, p.Duration())
		}
		if p != nil {
			// A demuxer does not repeat it after a seek.
			if extradata := astiavbsf.View(p).Extradata; len(extradata) > 0 {
				f.stream.Track.Extradata = slices.Clone(extradata)
			}
		}
		if p == nil && f.task != nil {
			f.task.EndOfInput()
		}
		return f.filter.SendPacket(p)
	})
}

// Receive moves the next finished packet into p, or returns [ErrAgain] or [ErrEnd].
func (f *Filter) Receive(p *astiav.Packet) error {
	return f.guard(func() error {
		//nolint:errorlint // a wrapped one is another file's failure
		switch err := f.filter.ReceivePacket(p); err {
		case astiav.ErrEagain:
			return ErrAgain
		case astiav.ErrEof:
			if f.task != nil {
				f.task.Finish()
			}
			// FFmpeg ignores a failure at Close.
			if err := f.rows.flush(); err != nil {
				return err
			}
			return ErrEnd
		default:
			f.anchored = true
			if err == nil && len(f.durations) > 0 {
				p.SetDuration(f.durations[0])
				f.durations = slices.Delete(f.durations, 0, 1)
			}
			return err
		}
	})
}

// Reset drops the packets that are held, after a seek. A start time still belongs to the first frame ever shown.
// Times that are given out in order cannot follow a seek, so that the next call fails.
func (f *Filter) Reset() {
	_ = f.guard(func() error { // the failure is kept
		s := f.settings
		fromStart := f.source != nil && f.source.CountsFromStart() && s.Timecode.Mode == track.LeaveTimecode
		if f.started && s.mode == insert && (!fromStart || s.Rate.IsKnown() || f.stream.Track.Raw) {
			return errors.New(
				"after a seek, only a start time and the packets' own time stamps can tell a frame's time")
		}
		f.filter.Free()
		if !f.anchored {
			f.timeline = track.Timeline{} // it would wait for the old stream's first frame
		}
		return f.begin()
	})
}

// Close releases everything. After a failure it returns nil, so that one cause gives one message.
func (f *Filter) Close() error {
	failed := f.failure != nil
	f.failure = nil
	err := f.guard(func() error {
		if f.filter != nil {
			f.filter.Free()
		}
		f.files.Close()
		return f.rows.close()
	})
	if failed {
		return nil
	}
	return err
}
