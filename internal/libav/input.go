// Package libav reads any container, and remuxes it to any other, through libavformat.
package libav

import (
	"context"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/pkg/errors"
)

// Source says what to open, and how.
type Source struct {
	URL      string        // for FFmpeg to open or, with a Reader, only to guess the format by
	Reader   io.Reader     // the bytes, if they come through Go
	Format   string        // a demuxer's name, or "" to probe
	Options  Options       // the user's
	Defaults Options       // ours, which need not apply
	Timeout  time.Duration // how long opening, or a read, may take before it fails with Stalled; or zero
	Root     string        // if not "", the folder outside which the input may name no file
	OnlyRead bool          // it will not be remuxed
	Stalled  error
	Cut      bool // the file is known to be cut short
	Live     bool
	Events   container.Events
}

// liveAnalysis is how much of a live stream FFmpeg may read to learn its streams. Its default is five times as much.
const liveAnalysis = time.Second

// Input is an open demuxer. It is a [container.Reader].
type Input struct {
	source   Source
	stopped  func() error // the cause, if the context has ended
	cancel   context.CancelCauseFunc
	watchdog *time.Timer
	watch    *shim.Watch
	feed     *shim.Bridge
	context  *astiav.FormatContext
	packet   *astiav.Packet

	streams  []*inputStream
	unprobed bool
	corrupt  int64
	opened   time.Time
}

type inputStream struct {
	container.Stream
	av      *astiav.Stream
	packets int64
}

// Open opens an input and learns its streams. Its reads stop when ctx ends.
func Open(ctx context.Context, source Source) (*Input, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	watch, err := shim.NewWatch(ctx)
	if err != nil {
		cancel(nil)
		return nil, err
	}
	in := &Input{
		source: source, stopped: func() error { return context.Cause(ctx) }, cancel: cancel, watch: watch,
		context: astiav.AllocFormatContext(), packet: astiav.AllocPacket(),
	}
	if source.Timeout > 0 {
		in.watchdog = time.AfterFunc(source.Timeout, func() { cancel(source.Stalled) })
		defer in.watchdog.Stop()
	}
	if err := in.open(); err != nil {
		if cause := in.interruption(); cause != nil {
			err = cause
		}
		_ = in.Close()
		return nil, err
	}
	return in, nil
}

func (in *Input) open() (err error) {
	if in.context == nil || in.packet == nil {
		return errors.New("out of memory")
	}
	in.watch.Attach(in.context)
	if root := in.source.Root; root != "" {
		if err := in.watch.Confine(in.context, root); err != nil {
			return err
		}
	}
	var format *astiav.InputFormat
	if name := in.source.Format; name != "" {
		if format = astiav.FindInputFormat(name); format == nil {
			return NoSuchFormat("reads", name)
		}
	}
	if in.source.Reader != nil {
		if in.feed, err = shim.ReadFrom(in.context, in.source.Reader); err != nil {
			return err
		}
	}
	if in.source.Live {
		in.source.Defaults["analyzeduration"] = strconv.FormatInt(liveAnalysis.Microseconds(), 10)
	}
	options, err := dictionary(in.source.Defaults, in.source.Options)
	if err != nil {
		return err
	}
	defer options.Free()
	if err := in.context.OpenInput(in.source.URL, format, options); err != nil {
		if errors.Is(err, astiav.ErrInvaliddata) || errors.Is(err, astiav.ErrEof) {
			return errors.WithMessage(in.watch.Explain(err), "it is not media that FFmpeg can read")
		}
		return in.watch.Explain(err)
	}
	in.opened = time.Now()
	if in.watchdog != nil {
		in.watchdog.Reset(in.source.Timeout + liveAnalysis)
	}
	if err := checkUsed(options, in.source.Options, "--in-option"); err != nil {
		return err
	}
	// Probing decodes frames. Matroska's header says all that reading needs, but for the DTS, which it does not store.
	if in.unprobed = in.source.OnlyRead && in.Info().Format == matroska; !in.unprobed {
		if err := in.context.FindStreamInfo(nil); err != nil {
			return errors.WithMessage(in.watch.Explain(err), "its streams cannot be made out")
		}
	}
	in.discover()
	return nil
}

// interruption returns what cut the reading short from outside FFmpeg, or nil.
func (in *Input) interruption() error {
	if in.watch.Strayed() {
		return errors.Errorf("it refers to a file or URL outside %s", in.source.Root)
	}
	if in.feed != nil && in.feed.Err() != nil {
		return in.feed.Err()
	}
	return in.stopped()
}

// delayAfterSound returns how long after the earliest audio a stream begins, or zero.
func (in *Input) delayAfterSound(av *astiav.Stream) (delay time.Duration) {
	start := func(s *astiav.Stream) time.Duration {
		return time.Duration(astiav.RescaleQ(s.StartTime(), s.TimeBase(), astiav.TimeBaseQ)) * time.Microsecond
	}
	for _, other := range in.context.Streams() {
		known := av.StartTime() != astiav.NoPtsValue && other.StartTime() != astiav.NoPtsValue
		if known && other.CodecParameters().MediaType() == astiav.MediaTypeAudio {
			delay = max(delay, start(av)-start(other))
		}
	}
	return delay
}

// discover describes the streams that are new since the last call.
func (in *Input) discover() {
	for _, av := range in.context.Streams()[len(in.streams):] {
		s := &inputStream{av: av, Stream: container.Stream{Index: av.Index(), Program: in.programOf(av)}}
		var stampable bool
		s.Track, stampable = astiavbsf.Describe(in.context, av)
		s.Track.Live = in.source.Live
		s.Delay = in.delayAfterSound(av)
		switch parameters := av.CodecParameters(); {
		case stampable && isEncrypted(av):
			s.Kind, s.Why = container.OtherVideo, container.Encrypted
		case stampable:
			s.Kind = container.Video
		case parameters.MediaType() == astiav.MediaTypeVideo && !isCover(av):
			s.Kind, s.Why = container.OtherVideo, parameters.CodecID().Name()
		case parameters.CodecID() == astiav.CodecIDSmpteKlv:
			s.Kind = container.KLV
		}
		in.streams = append(in.streams, s)
	}
}

func (in *Input) programOf(stream *astiav.Stream) int {
	for _, program := range in.context.Programs() {
		for _, s := range program.Streams() {
			if s.Index() == stream.Index() {
				return program.ID()
			}
		}
	}
	return 0
}

func isEncrypted(s *astiav.Stream) bool {
	return shim.EncryptionInit.OfStream(s) != nil || tag(s.Metadata(), "enc_key_id") != ""
}

func isCover(s *astiav.Stream) bool {
	return s.DispositionFlags().Has(astiav.DispositionFlagAttachedPic)
}

// Info implements [container.Reader].
func (in *Input) Info() container.Info {
	info := container.Info{Tags: map[string]string{}}
	for key, value := range tags(in.context.Metadata()) {
		info.Tags[strings.ToLower(key)] = value
	}
	info.Format = muxerFor(in.context.InputFormat().Name(), info.Tags["major_brand"])
	return info
}

// Opened returns when the input's first bytes had come.
func (in *Input) Opened() time.Time { return in.opened }

// Streams implements [container.Reader].
func (in *Input) Streams() []*container.Stream {
	streams := make([]*container.Stream, len(in.streams))
	for i, s := range in.streams {
		streams[i] = &s.Stream
	}
	return streams
}

// Close implements [container.Reader].
func (in *Input) Close() error {
	if in.packet != nil {
		in.packet.Free()
	}
	if in.context != nil {
		in.context.CloseInput()
	}
	if in.feed != nil {
		in.feed.Free()
	}
	in.watch.Free()
	in.cancel(nil)
	return nil
}
