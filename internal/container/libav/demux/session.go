package demux

import (
	"cmp"
	"context"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

const (
	// liveAnalysis is how much of a live stream FFmpeg may read to learn its streams. Its default is five times as
	// much, all of which would delay the output's start.
	liveAnalysis = time.Second
	// retryPause is how long to wait for a live demuxer that has nothing yet. It is small beside a frame, so that a
	// time of arrival stays good, and large enough not to spin.
	retryPause = 2 * time.Millisecond
)

// session is one opening of FFmpeg's demuxer. After an outage the sender starts with new headers, so there is another.
// What it has learnt of the input can still be asked once it is closed.
type session struct {
	source   *container.Input
	ctx      context.Context
	cancel   context.CancelCauseFunc
	watchdog *time.Timer  // nil unless FFmpeg does the waiting
	waits    atomic.Int64 // how many have ended
	watch    *shim.Watch  // nil once it is closed
	bridge   *shim.Bridge
	opener   *opener
	feed     *feed // nil unless Go receives RTP
	context  *astiav.FormatContext
	ahead    readAhead

	stopWaking func() // see wakeFromPipes

	opened   time.Time
	demuxer  string
	isProbed bool
	isMOV    bool
	isRTP    bool
}

// IsRTP reports whether a demuxer is one of those for RTP.
func IsRTP(demuxer string) bool {
	return slices.Contains([]string{"rtsp", "rtp", feedDemuxer}, demuxer)
}

// openSession opens the demuxer, and learns its streams.
func openSession(ctx context.Context, source *container.Input, purpose Purpose) (*session, error) {
	if source.IsPipe() || source.RTP() != nil {
		ctx = context.WithoutCancel(ctx) // the stream ends with ctx
	}
	pipes, err := readConcat(source)
	if err != nil {
		return nil, err
	}
	s := &session{source: source}
	s.ctx, s.cancel = context.WithCancelCause(ctx)
	s.opener = newOpener(s.ctx, source, purpose, s.cancel)
	watch, defaults, err := source.Watch(s.ctx, s.opener.root)
	if err != nil {
		s.cancel(nil)
		return nil, err
	}
	s.watch = watch
	s.stopWaking = wakeFromPipes(s.ctx, pipes)
	s.context = astiav.AllocFormatContext()
	if source.SilenceTimeout() > 0 && (source.Head == nil || s.opener.isList || len(pipes) > 0) {
		timeout := cmp.Or(source.ConnectTimeout(), math.MaxInt64)
		s.watchdog = time.AfterFunc(timeout, func() { s.endIfSilent(pipes) })
		defer s.endWait()
	}

	err = s.open(ctx, purpose, defaults)
	if err == nil {
		err = s.probe(purpose)
	}
	if err != nil {
		if cause := s.interruption(); cause != nil {
			err = cause
		}
		s.close()
		return nil, err
	}
	return s, nil
}

// endIfSilent follows a wait that has lasted for the timeout. FFmpeg may be reading named pipes all that while, and
// then the silence counts from when one was last written to.
func (s *session) endIfSilent(pipes []string) {
	for wait := s.waits.Load(); s.waits.Load() == wait; {
		left := time.Until(lastWritten(pipes).Add(s.source.SilenceTimeout()))
		if left <= 0 {
			s.cancel(s.source.Stalled())
			return
		}
		time.Sleep(left)
	}
}

func (s *session) endWait() {
	s.watchdog.Stop()
	s.waits.Add(1)
}

func (s *session) open(ctx context.Context, purpose Purpose, defaults shim.Options) error {
	if s.context == nil {
		return errors.WithStack(av.ErrNoMemory)
	}
	s.watch.Attach(s.context)
	s.watch.LimitFrames(bitstream.MaxPacketSize)
	s.watch.Serve(s.context, s.opener)
	url := s.source.URL()
	shownURL, err := s.supplyBytes(ctx, purpose, url, defaults)
	if err != nil {
		return err
	}
	var format *astiav.InputFormat
	if s.feed != nil {
		format = astiav.FindInputFormat(feedDemuxer)
	} else if name := s.source.Format; name != "" {
		format = astiav.FindInputFormat(name)
		if format == nil {
			return muxers.NoSuchFormat("reads", name)
		}
	}
	if s.source.Live {
		defaults["analyzeduration"] = strconv.FormatInt(liveAnalysis.Microseconds(), 10)
	} else {
		defaults["live_start_index"] = "0" // of a playlist that has no end
	}
	if s.opener.manifest.isLive { // FFmpeg takes each of its URIs for a path
		defaults["allowed_extensions"] = "ALL"
	}
	options, err := s.source.Options.Over(defaults)
	if err != nil {
		return err
	}
	defer options.Free()
	if err := av.ForbidKeepAlive(options); err != nil {
		return err
	}

	if err := s.watch.OpenInput(s.context, shownURL, format, options); err != nil {
		if errors.Is(err, astiav.ErrInvaliddata) || errors.Is(err, astiav.ErrEof) {
			return errors.WithMessage(s.watch.Explain(err), "it is not media that FFmpeg can read")
		}
		return live.Explain(url, s.watch.Explain(err))
	}
	s.opened = time.Now()
	s.demuxer = s.context.InputFormat().Name()
	if err := s.supplyPackets(); err != nil {
		return err
	}
	if s.source.Arrived.IsZero() {
		s.source.Arrived = s.opened
	}
	if s.watchdog != nil {
		s.watchdog.Reset(s.source.SilenceTimeout() + liveAnalysis)
	}
	given := s.source.Options
	if s.opener.isList {
		given = endpoint.WithoutFileOptions(given)
	}
	return av.CheckUsed(options, given, "--in-option")
}

// supplyBytes has the input's bytes come from Go, unless FFmpeg is to open the URL. It returns the URL that FFmpeg is
// to be given, which tells the format, and where other files lie.
func (s *session) supplyBytes(
	ctx context.Context, purpose Purpose, url string, options shim.Options,
) (_ string, err error) {
	in := s.source
	var from io.Reader
	mustBeSeen := isTransport(in.Head) || isProgramStream(in.Head) || s.opener.structure.mayBeChained()
	switch {
	case in.RTP() != nil:
		s.feed = newFeed(in.RTP().Feed(s.ctx), s.context)
		url, from = "", s.feed.describe(options)
	case s.opener.isList:
		var text []byte
		url, text, err = s.opener.show()
		from = show(text)
	case s.mayUseTLS():
		url, from, err = s.showConcat(url)
	// Half of reading Matroska is the kernel's copy, which another core can do. In a remux, that one is busy writing.
	case purpose != ForRemuxing && in.IsNamed && len(in.Options) == 0 && container.SniffMatroska(in.Head):
		from = s.opener.structure.follow(in.ReadAhead(ctx))
	case in.Head == nil || (in.IsNamed && (!mustBeSeen || endpoint.HasFileOption(in.Options))):
		s.opener.ownURL = url
		return url, nil
	default:
		from, err = s.opener.bytesOf(&part{in: in.Input})
	}
	if err == nil {
		s.bridge, err = shim.ReadFrom(s.context, from)
	}
	return url, err
}

// supplyPackets puts those of a feed in the place of its description, which the demuxer has read.
func (s *session) supplyPackets() error {
	if s.feed == nil {
		return nil
	}
	packets, err := shim.ReadDatagramsFrom(s.context, s.feed)
	if err == nil {
		s.bridge.Free()
		s.bridge = packets
	}
	return err
}

func (s *session) probe(purpose Purpose) error {
	format := infoOf(s.context, s.demuxer).Format
	switch {
	case purpose == ForTracks:
	case purpose == ForReading && format == muxers.MKV:
		// Probing decodes frames. The header says all that reading needs, but for the DTS, which is not stored.
		if !slices.ContainsFunc(s.context.Streams(), needsParser) {
			s.context.SetFlags(s.context.Flags().Add(astiav.FormatContextFlagNoparse))
		}
	default:
		if err := s.watch.FindStreamInfo(s.context); err != nil {
			return errors.WithMessage(s.watch.Explain(err), "its streams cannot be made out")
		}
		s.isProbed = true
	}
	s.isMOV = container.IsMOV(format)
	s.isRTP = IsRTP(s.demuxer)
	if s.feed != nil {
		s.feed.placeStreams()
	} else if s.source.IsSession() {
		s.ahead.catchUp(s, s.watch, s.opened)
	}
	if purpose != ForTracks && (s.isMOV || s.isRTP || s.demuxer == muxers.MXF || s.demuxer == muxers.NUT) {
		sniffKLV(s, &s.ahead, s.isRTP, s.source.Live)
	}
	return nil
}

// needsParser reports whether FFmpeg must parse a stream to tell its decoding times. For H.264 and H.265 it leaves
// them open.
func needsParser(s *astiav.Stream) bool {
	parameters := s.CodecParameters()
	id := parameters.CodecID()
	return parameters.MediaType() == astiav.MediaTypeVideo && id != astiav.CodecIDH264 && id != astiav.CodecIDHevc
}

func infoOf(context *astiav.FormatContext, demuxer string) container.Info {
	info := container.Info{Tags: map[string]string{}}
	for key, value := range shim.OptionsOf(context.Metadata()) {
		info.Tags[strings.ToLower(key)] = value
	}
	info.Format = muxers.ForDemuxer(demuxer, info.Tags["major_brand"])
	return info
}

// firstArrival returns when the first packet of a live protocol came, or the zero time.
func (s *session) firstArrival() time.Time {
	if s.feed != nil {
		return s.feed.Arrived()
	} else if s.source.IsSession() && len(s.ahead.packets) > 0 {
		return s.ahead.packets[0].arrived
	}
	return time.Time{}
}

// read fills an empty packet with FFmpeg's next, and returns when that arrived, if it was not just now.
func (s *session) read(p *astiav.Packet) (arrived time.Time, err error) {
	if s.watchdog != nil {
		s.watchdog.Reset(s.source.SilenceTimeout())
		defer s.endWait()
	}
	if arrived, ok := s.ahead.take(p); ok {
		return arrived, nil
	}
	return time.Time{}, s.awaitFrame(p)
}

// ReadFrame implements [frameReader].
func (s *session) ReadFrame(p *astiav.Packet) error { return s.watch.ReadFrame(s.context, p) }

// Streams implements [frameReader].
func (s *session) Streams() []*astiav.Stream { return s.context.Streams() }

// awaitFrame is ReadFrame, but waits for a demuxer that has nothing yet.
func (s *session) awaitFrame(p *astiav.Packet) error {
	for {
		err := s.ReadFrame(p)
		if !errors.Is(err, astiav.ErrEagain) || s.interruption() != nil {
			return err
		}
		time.Sleep(retryPause)
	}
}

// interruption returns what cut the reading short from outside FFmpeg, or nil.
func (s *session) interruption() error {
	if s.watch.IsOversize() {
		return errors.Errorf("no frame ends within the limit of %d MiB", bitstream.MaxPacketSize>>20)
	}
	if s.watch.HasLost() && s.ctx.Err() == nil {
		logged := s.watch.TakeLog().Text
		s.cancel(errors.Errorf("segments of its playlist are gone before they could be read (%s)", logged))
	}
	if s.bridge != nil && s.bridge.Err() != nil {
		return s.bridge.Err()
	}
	cause := context.Cause(s.ctx)
	if retried := s.opener.retried; errors.Is(cause, fault.ErrStalled) && errors.Is(retried, cause) {
		return retried // it says what the server has answered
	}
	return cause
}

func (s *session) isOpen() bool { return s.watch != nil }

func (s *session) close() {
	if !s.isOpen() {
		return
	}
	if s.context != nil {
		s.context.CloseInput()
		s.context = nil
	}
	if s.bridge != nil {
		s.bridge.Free()
		s.bridge = nil
	}
	s.ahead.free()
	s.watch.Free()
	s.watch = nil
	s.stopWaking()
	s.cancel(nil)
}
