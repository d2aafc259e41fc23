// Package libav reads any container, and remuxes it to any other, through libavformat.
package libav

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/pkg/errors"
)

// Format reads and writes whatever libavformat does.
var Format = container.Format{
	NewReader: func(ctx context.Context, in *container.Input) (container.Reader, error) { return Open(ctx, in, true) },
	NewWriter: newWriter,
}

// liveAnalysis is how much of a live stream FFmpeg may read to learn its streams. Its default is five times as much.
const liveAnalysis = time.Second

// Input is an open demuxer. It is a [container.Reader].
type Input struct {
	source   *container.Input
	files    *inputFiles
	stopped  func() error // the cause, if the context has ended
	cancel   context.CancelCauseFunc
	watchdog *time.Timer
	watch    *shim.Watch
	feed     *shim.Bridge
	context  *astiav.FormatContext
	packet   *astiav.Packet

	streams      []*inputStream
	unprobed     bool
	isMOV, isRTP bool
	read         int64 // packets
	corrupt      int64
	ended        error  // once the demuxer has
	joined       []byte // the latest KLV, without its cell headers
}

type inputStream struct {
	container.Stream
	av       *astiav.Stream
	packets  int64
	covered  int64 // the sum of their durations
	recutter recutter
	marks    int // of its playlist, how many it has passed
	lastPTS  int64
	hasEnded bool // before the others
	isCues   bool // see isMatroskaWebVTT
}

// Open opens a demuxer, which is closed with the source, and learns its streams. Its reads stop when ctx ends.
// If it is only to be read, and not remuxed, less need be known of them.
func Open(ctx context.Context, source *container.Input, onlyRead bool) (*Input, error) {
	if source.IsPipe() {
		ctx = context.WithoutCancel(ctx) // the stream ends with ctx
	} else {
		ctx = source.Stoppable(ctx)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	files := &inputFiles{source: source, ctx: ctx, fail: cancel, root: source.Confinement(source.Root)}
	watch, defaults, err := source.Watch(ctx, files.root)
	if err != nil {
		cancel(nil)
		return nil, err
	}
	in := &Input{
		source: source, files: files, stopped: func() error { return context.Cause(ctx) }, cancel: cancel, watch: watch,
		context: astiav.AllocFormatContext(), packet: astiav.AllocPacket(),
	}
	source.OnClose(in.close)
	if source.Timeout > 0 && (source.Head == nil || playlist.Sniff(source.Head) || playlist.IsManifest(source.Head)) { // FFmpeg does the waiting
		in.watchdog = time.AfterFunc(source.Timeout, func() { cancel(source.Stalled()) })
		defer in.watchdog.Stop()
	}
	if err = in.open(defaults); err == nil && in.carriesTransport() {
		if in.watchdog != nil {
			in.watchdog.Stop()
		}
		return nil, in.unwrap(ctx)
	}
	if err == nil {
		err = in.probe(onlyRead)
	}
	if err != nil {
		return nil, cmp.Or(in.interruption(), err)
	}
	return in, nil
}

// locate shows FFmpeg where the bytes are. If they come from Go, the name tells the format, and where other files lie.
func (in *Input) locate() (url string, err error) {
	s := in.source
	if url = s.Name; s.IsNamed {
		url = "file:" + s.Name
	}
	if s.Head == nil || (s.IsNamed && (!needsToSee(s.Head) || hasFileOption(s.Options))) {
		in.files.own = url
		return url, nil
	}
	reader, err := in.files.reader(s.Input, nil)
	if err == nil {
		in.feed, err = shim.ReadFrom(in.context, reader)
	}
	return url, err
}

func (in *Input) open(defaults shim.Options) error {
	if in.context == nil || in.packet == nil {
		return errors.New("out of memory")
	}
	in.watch.Attach(in.context)
	in.watch.Serve(in.context, in.files)
	url, err := in.locate()
	if err != nil {
		return err
	}
	var format *astiav.InputFormat
	if name := in.source.Format; name != "" {
		if format = astiav.FindInputFormat(name); format == nil {
			return NoSuchFormat("reads", name)
		}
	}
	if in.source.Live {
		defaults["analyzeduration"] = strconv.FormatInt(liveAnalysis.Microseconds(), 10)
	} else {
		defaults["live_start_index"] = "0" // of a playlist that has no end
	}
	options, err := in.source.Options.Over(defaults)
	if err != nil {
		return err
	}
	defer options.Free()
	if err := forbidKeepAlive(options); err != nil {
		return err
	}
	if err := in.context.OpenInput(url, format, options); err != nil {
		if errors.Is(err, astiav.ErrInvaliddata) || errors.Is(err, astiav.ErrEof) {
			return errors.WithMessage(in.watch.Explain(err), "it is not media that FFmpeg can read")
		}
		return storage.ExplainConnection(url, in.watch.Explain(err))
	}
	in.source.Arrived = cmp.Or(in.source.Arrived, time.Now())
	if in.watchdog != nil {
		in.watchdog.Reset(in.source.Timeout + liveAnalysis)
	}
	return checkUsed(options, in.source.Options, "--in-option")
}

func (in *Input) probe(onlyRead bool) error {
	// Probing decodes frames. Matroska's header says all that reading needs, but for the DTS, which it does not store.
	if in.unprobed = onlyRead && in.Info().Format == matroska; !in.unprobed {
		if err := in.context.FindStreamInfo(nil); err != nil {
			return errors.WithMessage(in.watch.Explain(err), "its streams cannot be made out")
		}
	}
	if in.context.InputFormat().Name() == "concat" {
		in.files.noteConcatenated()
	}
	in.isMOV, in.isRTP = container.IsMOV(in.Info().Format), slices.Contains([]string{"rtsp", "rtp", "sdp"}, in.context.InputFormat().Name())
	in.discover()
	return nil
}

// interruption returns what cut the reading short from outside FFmpeg, or nil.
func (in *Input) interruption() error {
	if in.watch.HasLost() && in.stopped() == nil {
		in.cancel(errors.New("segments of its playlist are gone before they could be read (" + in.watch.Logged() + ")"))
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
		s := &inputStream{av: av, isCues: in.isMatroskaWebVTT(av), Stream: container.Stream{Index: av.Index(), Program: in.programOf(av)}}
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
		if slices.ContainsFunc(program.Streams(), func(s *astiav.Stream) bool { return s.Index() == stream.Index() }) {
			return program.ID()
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

// Info implements [container.Header].
func (in *Input) Info() container.Info {
	info := container.Info{Tags: map[string]string{}}
	for key, value := range shim.OptionsOf(in.context.Metadata()) {
		info.Tags[strings.ToLower(key)] = value
	}
	info.Format = muxerFor(in.context.InputFormat().Name(), info.Tags["major_brand"])
	return info
}

// Streams implements [container.Header].
func (in *Input) Streams() []*container.Stream {
	streams := make([]*container.Stream, len(in.streams))
	for i, s := range in.streams {
		streams[i] = &s.Stream
	}
	return streams
}

func (in *Input) close() {
	for _, s := range in.streams {
		if s.recutter.held != nil {
			s.recutter.held.Free()
		}
	}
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
}
