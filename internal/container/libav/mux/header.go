package mux

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
)

const (
	// klvSynchronous is FFmpeg's AV_PROFILE_KLVA_SYNC.
	klvSynchronous = astiav.Profile(0)
	// avc1 is the codec tag of H.264 whose units have their lengths in front.
	avc1 = astiav.CodecTag('a' | 'v'<<8 | 'c'<<16 | '1'<<24)
	// blurayPMT is the PID that the PMT must have in M2TS.
	blurayPMT = 0x100
	// addedPIDs and a stream's number make the PID of added KLV. Many encoders put KLV on 0x1F1.
	addedPIDs = 0x1F0
)

// brandTags are how the MP4 demuxer shows the ftyp box.
var brandTags = []string{"major_brand", "minor_version", "compatible_brands"}

// header describes an input to FFmpeg's muxer.
type header struct {
	target *Target
	source av.Source
}

// withoutEvents returns the streams that FFmpeg's muxer is told of.
func withoutEvents(streams []*av.OutputStream) []*av.OutputStream {
	return slices.DeleteFunc(slices.Clone(streams), func(s *av.OutputStream) bool { return s.IsEvent })
}

// newContext returns an output with the given streams, which are no events. The caller frees it.
func (h header) newContext(format, url string, streams []*av.OutputStream) (*astiav.FormatContext, error) {
	out, err := astiav.AllocOutputFormatContext(nil, format, url)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	if err := h.describe(out, streams); err != nil {
		out.Free()
		return nil, err
	}
	return out, nil
}

func (h header) describe(out *astiav.FormatContext, streams []*av.OutputStream) error {
	tags, err := h.fileTags().Over(nil)
	if err != nil {
		return err
	}
	out.SetMetadata(tags)
	for _, s := range streams {
		if err := h.addStream(out, s); err != nil {
			return err
		}
	}
	if h.staysTransport() {
		if err := h.copyPrograms(out, streams); err != nil {
			return err
		}
	}
	return shim.CopyChapters(out, h.source.Context)
}

func (h header) fileTags() shim.Options {
	tags := shim.OptionsOf(h.source.Context.Metadata())
	maps.DeleteFunc(tags, func(key, _ string) bool { return slices.Contains(brandTags, key) })
	return tags
}

// staysTransport reports whether a transport stream is remuxed to one, so that its PIDs and programs can stay.
func (h header) staysTransport() bool { return h.target.IsTransport() && h.target.IsSameFormat() }

func (h header) addStream(out *astiav.FormatContext, s *av.OutputStream) error {
	from := s.From
	to := out.NewStream(nil)
	if to == nil {
		return errors.WithStack(av.ErrNoMemory)
	}
	parameters := to.CodecParameters()
	if err := from.AV.CodecParameters().Copy(parameters); err != nil {
		return errors.WithStack(err)
	}
	if err := h.setExtradata(parameters, s); err != nil {
		return err
	}
	h.suitMuxer(out, to, from)
	if from.IsKLV() && s.Carriage.IsSynchronous() {
		parameters.SetProfile(klvSynchronous)
	}
	if from.IsCues {
		parameters.SetCodecID(astiav.CodecIDWebvtt)
	}
	if h.staysTransport() && (!h.target.IsBluray || !h.usesPID(blurayPMT, 1)) {
		to.SetID(h.pidFor(from))
	}
	if ratio := from.AV.SampleAspectRatio(); ratio.Num() != 0 {
		parameters.SetSampleAspectRatio(ratio)
	}
	to.SetSampleAspectRatio(parameters.SampleAspectRatio())
	to.SetDispositionFlags(from.AV.DispositionFlags())
	h.setRates(to, from)
	return h.setTags(to, from)
}

// setTags also makes a cover the attached file that Matroska keeps it as.
func (h header) setTags(to *astiav.Stream, from *av.Stream) error {
	tags := shim.OptionsOf(from.AV.Metadata())
	if from.IsCover() && h.target.Inner.Attachments {
		if tags["filename"] == "" {
			tags["filename"] = "cover." + strings.Replace(from.CodecID().Name(), "mjpeg", "jpg", 1)
		}
		if err := shim.MakeAttachment(to, from.AV); err != nil {
			return err
		}
	}
	copied, err := tags.Over(nil)
	if err != nil {
		return err
	}
	to.SetMetadata(copied)
	return nil
}

// usesPID reports whether a stream of the input has any of so many PIDs from the first.
func (h header) usesPID(first, count int) bool {
	return slices.ContainsFunc(h.source.Streams, func(s *av.Stream) bool {
		return s.AV.ID() >= first && s.AV.ID() < first+count
	})
}

// pidFor returns the PID that a stream had, or for one that was added, a free one.
func (h header) pidFor(s *av.Stream) int {
	if s.Beside == nil {
		return s.AV.ID()
	}
	pid := addedPIDs + s.Index
	for h.usesPID(pid, 1) {
		pid += len(h.source.Streams) // so that no two added streams meet
	}
	return pid
}

// setExtradata gives a stream its parameter sets as they are edited and framed.
func (h header) setExtradata(parameters *astiav.CodecParameters, s *av.OutputStream) error {
	extradata := s.Extradata
	if h.target.Inner.NeedsStartCodes {
		filter, err := s.OpenStartCodeFilter()
		if err != nil {
			return err
		}
		if filter != nil {
			defer filter.Free()
			extradata = filter.OutputCodecParameters().ExtraData()
		}
	}
	if len(extradata) == 0 {
		return nil
	}
	return errors.WithStack(parameters.SetExtraData(extradata))
}

// suitMuxer changes those of a stream's parameters that one container writes otherwise than another.
func (h header) suitMuxer(out *astiav.FormatContext, to *astiav.Stream, from *av.Stream) {
	inner := &h.target.Inner
	parameters := to.CodecParameters()
	entersOrLeavesMOV := (inner.Family == muxers.MOV) != container.IsMOV(h.target.From)
	if entersOrLeavesMOV || !shim.KeepsCodecTag(out, to) {
		parameters.SetCodecTag(0)
	}
	if inner.NamesChannels && from.IsPCM() {
		shim.AssumeChannelLayout(to)
	}
	switch from.CodecID() {
	case astiav.CodecIDH264:
		if inner.NeedsAVC1 && av.IsConfigurationRecord(parameters.ExtraData()) {
			parameters.SetCodecTag(avc1)
		}
	case astiav.CodecIDAc3, astiav.CodecIDMp3, astiav.CodecIDAac:
		// Demuxers give these a block size that describes no block, and that AVI would cut the packets by.
		shim.ClearBlockAlign(to)
	default:
	}
}

func (h header) setRates(to *astiav.Stream, from *av.Stream) {
	average := from.AV.AvgFrameRate()
	base := from.AV.RFrameRate()
	if from.Track.Raw {
		average = h.source.Context.GuessFrameRate(from.AV, nil)
		if rate := h.target.Output.Rate; rate.IsKnown() {
			average = astiav.NewRational(int(rate.Num), int(rate.Den))
		}
		base = average
	}
	to.SetAvgFrameRate(average)
	to.SetRFrameRate(base)
	to.SetTimeBase(from.AV.TimeBase())
	if !h.target.Inner.TimeBaseIsRate || h.target.IsSameFormat() || !from.IsVideo() {
		return
	}
	if rate := h.source.Context.GuessFrameRate(from.AV, nil); !from.Track.Raw && rate.Num() > 0 {
		average = rate
	}
	if average.Num() > 0 {
		to.SetTimeBase(average.Invert())
	}
}

// copyPrograms copies those that keep a stream. Added KLV is in the programs of its video.
func (h header) copyPrograms(out *astiav.FormatContext, streams []*av.OutputStream) error {
	copies := out.Streams()
	for _, program := range h.source.Programs {
		var members []*astiav.Stream
		for i, s := range streams {
			if slices.Contains(program.Streams, cmp.Or(s.From.Beside, s.From)) {
				members = append(members, copies[i])
			}
		}
		if len(members) == 0 {
			continue
		}
		tags, err := shim.OptionsOf(program.AV.Metadata()).Over(nil)
		if err != nil {
			return err
		}
		to := out.NewProgram(max(program.AV.ID(), 1))
		to.SetMetadata(tags)
		for _, member := range members {
			to.AddStream(member)
		}
	}
	return nil
}
