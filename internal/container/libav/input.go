// Package libav reads any container, and remuxes it to any other, through libavformat.
package libav

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/live"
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
	ctx      context.Context
	source   *container.Input
	onlyRead bool
	noVideo  bool // it will not be read
	session
	files   *inputFiles
	context *astiav.FormatContext // between sessions, the one that is kept
	kept    *astiav.FormatContext // what the streams are, once a session has ended
	demuxer string
	packet  *astiav.Packet
	base    int64 // the position at which the session began

	streams      []*inputStream
	unprobed     bool
	isMOV, isRTP bool
	read         int64 // packets
	corrupt      int64
	ended        error  // once the demuxer has
	joined       []byte // the latest KLV, without its cell headers
	onDate       []func(container.Date)

	added        *astiav.FormatContext // has the streams that are not the demuxer's
	eventStreams map[string]*inputStream
	following    *followingPacket
}

// session is what lasts for as long as the demuxer is open.
type session struct {
	stopped  func() error // the cause, if the context has ended
	cancel   context.CancelCauseFunc
	watchdog *time.Timer
	watch    *shim.Watch // nil between sessions
	feed     *shim.Bridge
	current  []*inputStream // by the demuxer's numbers
	opened   time.Time
	early    []earlyPacket
	latest   int64 // the greatest position
}

type inputStream struct {
	container.Stream
	av         *astiav.Stream
	packets    int64 // that the demuxer has given
	given      int64 // and that have been given out
	covered    int64 // the sum of their durations
	recutter   recutter
	dating     dating
	marks      int // of its playlist, how many it has passed
	lastPTS    int64
	hasEnded   bool // before the others
	isCues     bool // see isMatroskaWebVTT
	mayReorder bool
	beside     *inputStream // the video, if it is a stream that was added
	unit       []byte       // see joinUnit
	needsPTS   bool         // its next packet does, although it is asynchronous
	unitPTS    int64
	newSets    []byte // parameter sets that a later session has in place of the first one's
}

// Open opens a demuxer, which is closed with the source, and learns its streams. Its reads stop when ctx ends.
// If it is only to be read, and not remuxed, less need be known of them.
func Open(ctx context.Context, source *container.Input, onlyRead bool) (*Input, error) {
	in := newInput(source.Stoppable(ctx), source, onlyRead)
	source.OnClose(in.close)
	if err := in.connect(); err != nil {
		return nil, err
	}
	if in.carriesTransport() {
		return nil, in.unwrap(ctx)
	}
	return in, nil
}

func newInput(ctx context.Context, source *container.Input, onlyRead bool) *Input {
	if source.IsPipe() {
		ctx = context.WithoutCancel(ctx) // the stream ends with ctx
	}
	return &Input{ctx: ctx, source: source, onlyRead: onlyRead, packet: astiav.AllocPacket(), eventStreams: map[string]*inputStream{}}
}

// begin opens the demuxer, for the first time or after an outage.
func (in *Input) begin() error {
	source := in.source
	ctx, cancel := context.WithCancelCause(in.ctx)
	files := &inputFiles{source: source, ctx: ctx, fail: cancel, root: source.Confinement(source.Root)}
	watch, defaults, err := source.Watch(ctx, files.root)
	if err != nil {
		cancel(nil)
		return err
	}
	in.session = session{stopped: func() error { return context.Cause(ctx) }, cancel: cancel, watch: watch}
	in.files, in.context = files, astiav.AllocFormatContext()
	if source.SilenceTimeout() > 0 && (source.Head == nil || playlist.Sniff(source.Head) || playlist.IsManifest(source.Head)) { // FFmpeg does the waiting
		in.watchdog = time.AfterFunc(cmp.Or(source.ConnectTimeout(), math.MaxInt64), func() { cancel(source.Stalled()) })
		defer in.watchdog.Stop()
	}
	if err = in.open(defaults); err == nil && !in.carriesTransport() {
		err = in.probe()
	}
	if err != nil {
		err = cmp.Or(in.interruption(), err)
		in.endSession()
	}
	return err
}

// locate shows FFmpeg where the bytes are. If they come from Go, the name tells the format, and where other files lie.
func (in *Input) locate() (url string, err error) {
	s := in.source
	url = s.URL()
	// Half of reading Matroska is the kernel's copy, which another core can do. In a remux, that one is busy writing.
	if in.onlyRead && s.IsNamed && len(s.Options) == 0 && container.SniffMatroska(s.Head) {
		in.feed, err = shim.ReadFrom(in.context, s.ReadAhead(in.ctx))
		return url, err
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
		return live.Explain(url, in.watch.Explain(err))
	}
	in.opened, in.demuxer = time.Now(), in.context.InputFormat().Name()
	in.source.Arrived = cmp.Or(in.source.Arrived, in.opened)
	if in.watchdog != nil {
		in.watchdog.Reset(in.source.SilenceTimeout() + liveAnalysis)
	}
	return checkUsed(options, in.source.Options, "--in-option")
}

func (in *Input) probe() error {
	// Probing decodes frames. Matroska's header says all that reading needs, but for the DTS, which it does not store.
	if in.unprobed = in.noVideo || (in.onlyRead && in.Info().Format == matroska); !in.unprobed {
		if err := in.context.FindStreamInfo(nil); err != nil {
			return errors.WithMessage(in.watch.Explain(err), "its streams cannot be made out")
		}
	} else if !in.noVideo && !slices.ContainsFunc(in.context.Streams(), needsParser) {
		in.context.SetFlags(in.context.Flags().Add(astiav.FormatContextFlagNoparse))
	}
	if in.demuxer == "concat" {
		in.files.noteConcatenated()
	}
	in.isMOV, in.isRTP = container.IsMOV(in.Info().Format), slices.Contains([]string{"rtsp", "rtp", "sdp"}, in.demuxer)
	if in.isSession() {
		in.catchUp()
	}
	if in.noVideo {
		in.discover()
		return nil
	}
	in.sniff()
	in.discover()
	return in.findEvents()
}

// needsParser reports whether FFmpeg must parse a stream to tell its decoding times. For H.264 and H.265 it leaves them open.
func needsParser(s *astiav.Stream) bool {
	parameters := s.CodecParameters()
	return parameters.MediaType() == astiav.MediaTypeVideo && parameters.CodecID() != astiav.CodecIDH264 && parameters.CodecID() != astiav.CodecIDHevc
}

// interruption returns what cut the reading short from outside FFmpeg, or nil.
func (in *Input) interruption() error {
	if in.watch.HasLost() && in.stopped() == nil {
		in.cancel(errors.New("segments of its playlist are gone before they could be read (" + in.watch.TakeLog().Text + ")"))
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
	for _, av := range in.context.Streams()[len(in.current):] {
		if old := in.predecessor(av); old != nil {
			in.current = append(in.current, old)
			continue
		}
		s := &inputStream{av: av, isCues: in.isMatroskaWebVTT(av), Stream: container.Stream{Index: len(in.streams), Program: in.programOf(av)}}
		var stampable bool
		s.Track, stampable = astiavbsf.Describe(in.context, av)
		s.Track.Live = in.source.Live
		s.Delay = in.delayAfterSound(av)
		switch parameters := av.CodecParameters(); {
		case stampable && isEncrypted(av):
			s.Kind, s.Why = container.OtherVideo, container.Encrypted
		case stampable:
			s.Kind, s.mayReorder = container.Video, mayReorder(av)
		case parameters.MediaType() == astiav.MediaTypeVideo && !isCover(av):
			s.Kind, s.Why = container.OtherVideo, parameters.CodecID().Name()
		default:
			s.Kind = kindOfData(av)
		}
		if in.source.AdoptsVideo {
			s.Adopt()
		}
		in.streams, in.current = append(in.streams, s), append(in.current, s)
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

// mayReorder reports whether probing has found that a stream's frames are reordered, or has decoded none.
func mayReorder(s *astiav.Stream) bool {
	return shim.ReorderDepth(s) > 0 || s.CodecParameters().PixelFormat() == astiav.PixelFormatNone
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
	info.Format = muxerFor(in.demuxer, info.Tags["major_brand"])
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
	if in.following != nil {
		in.following.packet.Free()
	}
	if in.added != nil {
		in.added.Free()
	}
	if in.endSession(); in.kept != nil {
		in.kept.Free()
	}
	in.streams, in.packet, in.kept, in.following, in.added = nil, nil, nil, nil, nil
}

func (in *Input) endSession() {
	if in.watch == nil {
		return
	}
	if in.context != nil {
		in.context.CloseInput()
	}
	if in.feed != nil {
		in.feed.Free()
	}
	for _, e := range in.early {
		e.packet.Free()
	}
	in.watch.Free()
	in.cancel(nil)
	in.session, in.context = session{}, in.kept
}
