package follow

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/cmd/internal/run/relay"
	"github.com/mispstamp/mispstamp/internal/addklv"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/provenance/told"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/warn"
)

// Video is a video stream of an input that some output is made from.
type Video struct {
	Followed *told.Input
	KLV      *addklv.Log // nil unless that is kept

	id     ffmpeg.StreamID
	input  *input
	inputs *Inputs
	layout *ffmpeg.Layout

	spec          source.Spec
	copies        []*ffmpeg.File // the outputs that copy it
	isLive        bool           // if it is relayed, its frames must not wait long for their times
	mayBeCompared bool

	// These have the input, if it is relayed.
	forReader, forTimings *relay.Queue
	spool                 *relay.Spool
}

// follow begins to read the video. Forgets says that no frame is asked for long after it has come.
func (v *Video) follow(ctx context.Context, number int, forgets bool) {
	in := v.input
	from := told.Source{
		Name:      in.label(),
		Open:      v.open,
		IsRelayed: in.relay != nil,
		IsSeeked:  in.Has("ss", "sseof"),
		Loops:     in.Has("stream_loop"),
		Forgets:   forgets,
	}
	if v.inputs.command.HasStatistics && in.HidesTime() == "" {
		from.Timings = v.startTimings
	}
	if in.relay != nil {
		v.joinRelay(from.Timings != nil)
	}
	if settings := v.inputs.settings; settings.KeepsKLV {
		v.KLV = &addklv.Log{IgnoreChecksum: flags.KLVReading(settings.Options).IgnoreChecksum, Forgets: forgets}
	}
	v.Followed = told.Follow(ctx, number, from)
	v.inputs.helpers.Go(func() {
		<-v.Followed.Done()
		v.leaveRelay()
	})
}

func (v *Video) joinRelay(hasTimings bool) {
	v.forReader = relay.NewQueue()
	v.input.relay.Add(v.forReader)
	if hasTimings {
		v.forTimings = relay.NewQueue()
		v.input.relay.Add(v.forTimings)
	}
	if v.spool != nil {
		v.input.relay.Add(v.spool)
	}
}

func (v *Video) leaveRelay() {
	for _, q := range []*relay.Queue{v.forReader, v.forTimings} {
		if q != nil {
			q.Leave()
		}
	}
}

func (v *Video) close() {
	v.Followed.Stop()
	v.leaveRelay()
	v.Followed.Close()
	if v.KLV != nil {
		v.KLV.Close()
	}
}

// open reads the video with our own reader, as insert would.
func (v *Video) open(ctx context.Context, isFirst bool) (_ told.Reading, err error) {
	settings := v.inputs.settings
	var warnings warn.Func
	if isFirst {
		warnings = settings.Warn.InFile(v.input.label())
	}
	files := &sidefile.Opener{Trust: settings.trust(), Storage: flags.Storage(settings.Options)}
	defer func() {
		if err != nil {
			files.Close()
		}
	}()
	in, err := v.openInput(ctx, isFirst)
	if err != nil {
		return told.Reading{}, err
	}
	files.OnClose(in.Close)
	times, err := source.New(v.spec, settings.forSource(files, warnings))
	if err != nil {
		return told.Reading{}, err
	}
	original, err := v.readerOf(ctx, in, files)
	if err != nil {
		return told.Reading{}, err
	}
	if isFirst && v.KLV != nil {
		v.gatherKLV(original)
	}
	reading := told.Reading{Original: original, Close: files.Close}
	if times == nil {
		reading.Next, err = source.OwnTime(ctx, original, settings.converter)
		return reading, err
	}
	next, finish, err := times.Time(ctx, original)
	if err != nil {
		return told.Reading{}, err
	}
	reading.Next = next
	files.OnClose(finish)
	return reading, nil
}

func (v *Video) gatherKLV(original *provenance.Original) {
	v.KLV.Expect(original.Header.Streams(), original.Stream)
	original.Frames.Metadata = func(p container.Packet) {
		if p.Stream.SharesClock(original.Stream) {
			v.KLV.Add(p)
		}
	}
}

// openInput opens the input as the user has told FFmpeg to. It tells of no damage, since FFmpeg does.
func (v *Video) openInput(ctx context.Context, isFirst bool) (_ *container.Input, err error) {
	name := ffmpeg.Path(v.input.again)
	access := endpoint.Access{Trust: v.inputs.settings.trust(), Options: v.readOptions()}
	options := container.ReadOptions{Events: container.NoEvents, AdoptsVideo: true}
	if format := v.input.Value("f"); format != "hls" && format != "dash" {
		options.Format = format
	}
	switch protocol := ffmpeg.Protocol(v.input.again); {
	case v.input.relay != nil && isFirst:
		name = "-"
		access.Reader = v.forReader
		access.Live = v.isLive
	case v.spool != nil:
		if name, err = v.spool.Path(); err != nil {
			return nil, err
		}
	case v.input.relay != nil:
		return nil, errors.New("it can be read only once")
	case !slices.Contains(ownProtocols, protocol):
		return v.openThroughProgram(ctx, access, options, !isFirst)
	}
	in, err := formats.Open(ctx, name, access, options)
	if err == nil && v.input.relay != nil { // our copy has waited while FFmpeg learnt the streams
		in.Arrived = v.input.relay.Arrived()
	}
	return in, err
}

// readOptions returns those of the user's that are for the input's demuxer or protocol.
func (v *Video) readOptions() map[string]string {
	program := v.inputs.program
	options := v.input.Generic(func() []string {
		return append(program.DemuxerOptions(v.layout.Files[v.id.File].Demuxer), "protocol_whitelist")
	})
	if protocol := ffmpeg.Protocol(v.input.again); strings.HasPrefix(protocol, "http") {
		maps.Copy(options, v.input.Generic(func() []string { return program.ProtocolOptions(protocol) }))
	}
	delete(options, "framerate") // it moves no PTS that a container has
	return options
}

// readerOf returns the video of an open input. If that is in a codec that has no stamps, its frames are its packets.
func (v *Video) readerOf(
	ctx context.Context, in *container.Input, files *sidefile.Opener,
) (*provenance.Original, error) {
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return nil, err
	}
	isOther := func(s *container.Stream) bool { return s.Index == v.id.Stream && s.Kind == container.OtherVideo }
	if slices.ContainsFunc(reader.Streams(), isOther) && in.File != nil { // only libavformat can describe it
		in = files.Again(in)
		in.OnlyLibav = true
		if reader, err = formats.NewReader(ctx, in); err != nil {
			return nil, err
		}
	}
	if err := (container.Selection{v.id.Stream}).Check(reader.Streams()); err != nil {
		return nil, errors.New(strings.TrimPrefix(err.Error(), "--")) // the user has given no such flag
	}
	return provenance.NewOriginal(in, reader, v.id.Stream), nil
}
