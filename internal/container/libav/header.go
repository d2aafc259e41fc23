package libav

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
)

// klvSynchronous is FFmpeg's AV_PROFILE_KLVA_SYNC.
const klvSynchronous = astiav.Profile(0)

// avc1 is the codec tag of H.264 whose units have their lengths in front.
const avc1 = astiav.CodecTag('a' | 'v'<<8 | 'c'<<16 | '1'<<24)

// newContext returns an output that describes the given streams of the input. The caller frees it.
func (r *remux) newContext(format, url string, streams []*inputStream) (*astiav.FormatContext, error) {
	out, err := astiav.AllocOutputFormatContext(nil, format, url)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	r.outlet.watch.Attach(out)
	if err := r.describeOutput(out, streams); err != nil {
		out.Free()
		return nil, err
	}
	return out, nil
}

func (r *remux) describeOutput(out *astiav.FormatContext, streams []*inputStream) error {
	fileTags := shim.OptionsOf(r.in.context.Metadata())
	maps.DeleteFunc(fileTags, func(key, _ string) bool { return slices.Contains(brandTags, key) })
	copied, err := fileTags.Over(nil)
	if err != nil {
		return err
	}
	out.SetMetadata(copied)
	streams = slices.DeleteFunc(slices.Clone(streams), r.isEvent)
	for _, s := range streams {
		if err := r.addStream(out, s); err != nil {
			return err
		}
	}
	if err := r.copyPrograms(out, streams); err != nil {
		return err
	}
	return shim.CopyChapters(out, r.in.context)
}

func (r *remux) addStream(out *astiav.FormatContext, s *inputStream) error {
	to := out.NewStream(nil)
	if to == nil {
		return errors.New("out of memory")
	}
	parameters := to.CodecParameters()
	if err := s.av.CodecParameters().Copy(parameters); err != nil {
		return errors.WithStack(err)
	}
	if err := r.setExtradata(parameters, s); err != nil {
		return err
	}
	r.suitMuxer(out, to)
	if s.Kind == container.KLV {
		if c, _ := r.carriageOf(s); c.IsSynchronous() {
			parameters.SetProfile(klvSynchronous)
		}
	}
	if s.isCues {
		parameters.SetCodecID(astiav.CodecIDWebvtt)
	}
	const blurayPMT = 0x100
	clashes := r.isBluray() && slices.ContainsFunc(r.in.streams, func(s *inputStream) bool { return s.av.ID() == blurayPMT })
	if r.from == container.MPEGTS && r.inner == container.MPEGTS && !clashes {
		to.SetID(r.pidFor(s))
	}
	if ratio := s.av.SampleAspectRatio(); ratio.Num() != 0 {
		parameters.SetSampleAspectRatio(ratio)
	}
	to.SetSampleAspectRatio(parameters.SampleAspectRatio())
	to.SetDispositionFlags(s.av.DispositionFlags())
	r.setRates(to, s)

	streamTags := shim.OptionsOf(s.av.Metadata())
	if isCover(s.av) && r.inner == matroska {
		if streamTags["filename"] == "" {
			streamTags["filename"] = "cover." + strings.Replace(parameters.CodecID().Name(), "mjpeg", "jpg", 1)
		}
		if err := shim.MakeAttachment(to, s.av); err != nil {
			return err
		}
	}
	copied, err := streamTags.Over(nil)
	if err == nil {
		to.SetMetadata(copied)
	}
	return err
}

// pidFor returns the PID that a stream had, or for one that was added, a free one.
func (r *remux) pidFor(s *inputStream) int {
	if s.beside == nil {
		return s.av.ID()
	}
	pid := 0x1F0 + s.Index
	for slices.ContainsFunc(r.in.streams, func(other *inputStream) bool { return other.av.ID() == pid }) {
		pid += len(r.in.streams)
	}
	return pid
}

// setExtradata gives the output of a stream its parameter sets as they are edited and framed.
func (r *remux) setExtradata(parameters *astiav.CodecParameters, s *inputStream) error {
	extradata := r.routes[s.Index].extradata
	if reframer, err := r.openStartCodeFilter(s); err != nil {
		return err
	} else if reframer != nil {
		defer reframer.Free()
		extradata = reframer.OutputCodecParameters().ExtraData()
	}
	if len(extradata) == 0 {
		return nil
	}
	return errors.WithStack(parameters.SetExtraData(extradata))
}

// suitMuxer changes those of a stream's parameters that one container writes otherwise than another.
func (r *remux) suitMuxer(out *astiav.FormatContext, to *astiav.Stream) {
	parameters := to.CodecParameters()
	if !shim.KeepsCodecTag(out, to) || (container.IsMOV(r.inner) != container.IsMOV(r.from) && r.inner != r.from) {
		parameters.SetCodecTag(0)
	}
	// Under any other tag the AVI muxer demands start codes.
	if extradata := parameters.ExtraData(); r.inner == avi && parameters.CodecID() == astiav.CodecIDH264 && len(extradata) > 0 && extradata[0] == 1 {
		parameters.SetCodecTag(avc1)
	}
	if r.inner == container.MP4 && strings.HasPrefix(parameters.CodecID().Name(), "pcm_") {
		shim.AssumeChannelLayout(to)
	}
	// Demuxers give these a block size that describes no block, and that AVI would cut the packets by.
	if id := parameters.CodecID(); id == astiav.CodecIDAc3 || id == astiav.CodecIDMp3 || id == astiav.CodecIDAac {
		shim.ClearBlockAlign(to)
	}
}

func (r *remux) setRates(to *astiav.Stream, s *inputStream) {
	average, base := s.av.AvgFrameRate(), s.av.RFrameRate()
	if s.Track.Raw {
		average = r.in.context.GuessFrameRate(s.av, nil)
		if rate := r.to.Rate; rate.IsKnown() {
			average = astiav.NewRational(int(rate.Num), int(rate.Den))
		}
		base = average
	}
	to.SetAvgFrameRate(average)
	to.SetRFrameRate(base)
	to.SetTimeBase(s.av.TimeBase())
	// These two count frames, and take the time base for the frame rate.
	if counts := r.inner == avi || r.inner == mxf; counts && r.inner != r.from && s.Kind == container.Video {
		if rate := r.in.context.GuessFrameRate(s.av, nil); !s.Track.Raw && rate.Num() > 0 {
			average = rate
		}
		if average.Num() > 0 {
			to.SetTimeBase(average.Invert())
		}
	}
}

func (r *remux) copyPrograms(out *astiav.FormatContext, streams []*inputStream) error {
	if r.from != container.MPEGTS || r.inner != container.MPEGTS {
		return nil
	}
	copies := out.Streams()
	for _, program := range r.in.context.Programs() {
		var to *astiav.Program
		for i, s := range streams {
			if !slices.ContainsFunc(program.Streams(), func(member *astiav.Stream) bool { return r.in.current[member.Index()] == cmp.Or(s.beside, s) }) {
				continue
			}
			if to == nil {
				copied, err := shim.OptionsOf(program.Metadata()).Over(nil)
				if err != nil {
					return err
				}
				to = out.NewProgram(max(program.ID(), 1))
				to.SetMetadata(copied)
			}
			to.AddStream(copies[i])
		}
	}
	return nil
}

// tryHeader reports whether the muxer takes these streams together.
func (r *remux) tryHeader(streams []*inputStream) error {
	if !IsMuxer(r.inner) || WritesOwnFiles(r.inner) {
		return nil
	}
	out, err := r.newContext(r.inner, "", streams)
	if err != nil {
		return err
	}
	defer out.Free()
	options, err := r.to.Options.Over(r.muxerDefaults(r.inner))
	if err != nil {
		return err
	}
	defer options.Free()
	return r.outlet.watch.Explain(shim.TryHeader(out, options))
}
