package mux

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
)

// Target is an output, and what follows from its format, its options and the input's format. It opens nothing.
type Target struct {
	Output *container.Output
	From   string        // the input's format, by its muxer's name
	Outer  muxers.Traits // of the output's own muxer
	Inner  muxers.Traits // of the one that decides what it can carry: see [muxers.Inner]

	IsSeekable      bool
	IsBluray        bool // if it is a transport stream
	NeedsTimestamps bool
	AllowsSameDTS   bool
}

// NewTarget gives a pipe or a device the input's format, unless it was given one.
func NewTarget(out *container.Output, source av.Source) (Target, error) {
	out.Format = cmp.Or(out.Format, out.RemuxFormat, source.Format)
	if !muxers.Exists(out.Format) {
		err := errors.Errorf("FFmpeg cannot write %s, so name the output's format with -f", out.Format)
		return Target{}, fault.Usage(err)
	}
	flags := astiav.FindOutputFormat(out.Format).Flags()
	t := Target{
		Output:          out,
		From:            source.Format,
		Outer:           muxers.Of(out.Format),
		Inner:           muxers.Of(muxers.Inner(out.Format, out.Name, out.Options)),
		IsBluray:        isBluray(out),
		NeedsTimestamps: !flags.Has(astiav.IOFormatFlagNotimestamps),
		AllowsSameDTS:   flags.Has(astiav.IOFormatFlagTsNonstrict),
	}
	if t.IsBluray && t.IsTransport() {
		t.Inner = muxers.Bluray()
	}
	t.IsSeekable = out.CanSeek(t.writeMode(source.Streams))
	return t, nil
}

func isBluray(out *container.Output) bool {
	if mode, set := out.Options["mpegts_m2ts_mode"]; set {
		return isTrue(mode)
	}
	extension := strings.ToLower(path.Ext(out.Name))
	return extension == ".m2ts" || extension == ".mts"
}

func isTrue(option string) bool { return option == "1" || option == "true" }

// Name returns that of the container, for the user.
func (t *Target) Name() string {
	if t.Outer.Family == muxers.TransportStream && t.IsBluray {
		return "M2TS"
	}
	return t.Outer.Name
}

// IsTransport reports whether the packets end up in a transport stream.
func (t *Target) IsTransport() bool { return t.Inner.Family == muxers.TransportStream }

// IsEncrypted reports whether the user's options have the muxer encrypt the media.
func (t *Target) IsEncrypted() bool {
	const scheme = "cenc-aes-ctr" // the only one that the MP4 muxer has
	options := t.Output.Options
	switch t.Outer.Name {
	case muxers.HLS:
		return options["hls_key_info_file"] != "" || isTrue(options["hls_enc"])
	case muxers.DASH:
		return strings.Contains(options["format_options"], "encryption_scheme="+scheme)
	}
	return t.Outer.Family == muxers.MOV && options["encryption_scheme"] == scheme
}

// IsSameFormat reports whether they end up in the container that they came from.
func (t *Target) IsSameFormat() bool { return t.Inner.Name == t.From }

// GivesTransportBytes reports whether the output is given the bytes of a plain transport stream. It can then pace
// those by itself, and go on after an outage with no new header.
func (t *Target) GivesTransportBytes() bool { return t.packetSize() > 0 && t.Output.TakesBytes() }

// packetSize returns the size of the output's packets, if it is a transport stream, and else zero.
func (t *Target) packetSize() int {
	switch {
	case t.Outer.Family != muxers.TransportStream:
		return 0
	case t.IsBluray:
		return 192
	}
	return 188
}

// hasMOVFlag reports whether the user's movflags have any of these in them.
func (t *Target) hasMOVFlag(flags ...string) bool {
	given := t.Output.Options["movflags"]
	return slices.ContainsFunc(flags, func(flag string) bool { return strings.Contains(given, flag) })
}

// writeMode says how the muxer will write.
func (t *Target) writeMode(streams []*av.Stream) endpoint.WriteMode {
	if muxers.WritesOwnFiles(t.Outer.Name) {
		return endpoint.MultiFile
	}
	options := t.Output.Options
	movesMedia := t.hasMOVFlag("faststart", "global_sidx") || options["moov_size"] != ""
	// Matroska's tags, which get the durations at the end, lie behind its attachments.
	hasAttachments := slices.ContainsFunc(streams, func(s *av.Stream) bool {
		return s.IsCover() || s.MediaType() == astiav.MediaTypeAttachment
	})
	hasLongHeader := t.Outer.Family == muxers.Matroska && (hasAttachments || len(options) > 0)
	isUnknown := t.Outer.Check != muxers.Trusted
	if isUnknown || t.Outer.SeeksAnywhere || hasLongHeader || movesMedia || endpoint.HasFileOption(options) {
		return endpoint.Seekable
	}
	return endpoint.Sequential
}

// recordsFragments reports whether a muxer writes a live MP4 or MOV whose form the user has left to us.
func (t *Target) recordsFragments(muxer *muxers.Traits) bool {
	return t.Output.Live && muxer.Family == muxers.MOV && t.Output.Options["movflags"] == ""
}

// hasByteRanges reports whether its playlist gives the places of segments in a file.
func (t *Target) hasByteRanges() bool {
	options := t.Output.Options
	return strings.Contains(options["hls_flags"], "single_file") || options["hls_segment_size"] != ""
}

// takesEvents reports whether the output is in fragments, and has no index that boxes between them would spoil.
func (t *Target) takesEvents() bool {
	options := t.Output.Options
	hasIndex := t.hasMOVFlag("global_sidx", "faststart", "hybrid", "isml")
	switch {
	case t.Inner.Name != container.MP4 || hasIndex || endpoint.HasFileOption(options):
		return false
	case t.Outer.Name == muxers.HLS:
		return !t.hasByteRanges() && options["var_stream_map"] == ""
	case t.Outer.Name == muxers.DASH:
		return dashTakesEvents(options)
	case t.Outer.Name != container.MP4 || !t.Output.TakesBytes():
		return false
	}
	isAsked := t.hasMOVFlag("frag_", "empty_moov", "delay_moov", "cmaf", "dash") ||
		options["frag_duration"] != "" || options["frag_size"] != ""
	isOurChoice := options["movflags"] == "" && (!t.IsSeekable || t.Output.Live)
	return isAsked || isOurChoice
}

// IsEvent reports whether a stream goes into emsg boxes.
func (t *Target) IsEvent(s *av.Stream) bool { return s.IsKLV() && t.takesEvents() }

// CanCarry applies what the table of muxers says of a stream. Where that says nothing, see [Trial].
func (t *Target) CanCarry(s *av.Stream) bool {
	codec := s.CodecID().Name()
	switch {
	case s.MediaType() == astiav.MediaTypeAttachment:
		return t.Inner.Attachments
	case s.IsCover():
		return t.Inner.Attachments || (t.Outer.Name == container.MP4 && t.IsSeekable)
	case codec == "hevc" && t.Inner.RefusesHEVC:
		return false
	case t.Inner.Codecs != nil:
		return slices.Contains(t.Inner.Codecs, codec)
	case t.Inner.NamesChannels && s.IsPCM() && shim.LacksChannelLayout(s.AV):
		return s.AV.CodecParameters().ChannelLayout().Channels() <= 2 // mono and stereo leave no doubt
	case s.MediaType() == astiav.MediaTypeData:
		return t.IsEvent(s) || t.canCarryData(s)
	}
	return true
}

func (t *Target) canCarryData(s *av.Stream) bool {
	switch t.Inner.Data {
	case muxers.GPMF:
		return s.FourCC() == "gpmd"
	case muxers.OwnData:
		return t.IsSameFormat()
	case muxers.AnyData:
		return true
	default:
		return false
	}
}

// NewRejects returns an empty account of the packets that it does not take. To end a recording for the loss of one
// stream would lose more.
func (t *Target) NewRejects(warnings warn.Func) *stage.Rejects {
	return &stage.Rejects{Warn: warnings, MayLoseStream: t.Output.DropUnsupported || t.Output.Live}
}
