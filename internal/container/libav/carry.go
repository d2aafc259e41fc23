package libav

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file knows what each container can carry. A muxer is asked wherever it gives an honest answer; the tables are
// for those that accept anything and write what no reader can identify.

var transportCodecs = strings.Fields(`mpeg1video mpeg2video mpeg4 h264 hevc vvc cavs avs2 avs3 dirac vc1
	mp2 mp3 aac aac_latm ac3 eac3 dts truehd opus s302m
	timed_id3 smpte_2038 klv dvb_subtitle dvb_teletext arib_caption`)

var blurayCodecs = strings.Fields(`mpeg2video h264 hevc vc1
	pcm_bluray ac3 eac3 dts truehd hdmv_pgs_subtitle hdmv_text_subtitle`)

var programCodecs = strings.Fields(`mpeg1video mpeg2video mpeg4 h264 hevc
	mp1 mp2 mp3 ac3 dts pcm_s16be pcm_dvd mlp truehd dvd_subtitle`)

// lose refuses the remux for something that the output cannot carry or, if dropping is allowed, warns.
func (r *remux) lose(what string) error {
	format := r.to.Format
	if format == container.MPEGTS && r.isBluray() {
		format = "M2TS"
	}
	problem := fmt.Sprintf("%s cannot carry %s", format, what)
	if r.to.DropUnsupported {
		r.events.Warn.Tell(warning.DataDropped, problem+", which is dropped")
		return nil
	}
	return fault.Hint(errors.New(problem), allowLoss)
}

const allowLoss = "choose another container, or allow the loss with --drop-unsupported"

func describe(s *inputStream) string {
	parameters := s.av.CodecParameters()
	name := parameters.CodecID().Name()
	if code := fourCC(parameters.CodecTag()); (name == "none" || name == "bin_data") && code != "" {
		name = code
	}
	if s.isCues {
		name = astiav.CodecIDWebvtt.Name()
	}
	if kind := parameters.MediaType(); kind != astiav.MediaTypeUnknown {
		name = kind.String() + ", " + name
	}
	return fmt.Sprintf("stream %d (%s)", s.Index, name)
}

// fourCC returns a codec tag as text, if it is text.
func fourCC(t astiav.CodecTag) string {
	code := string(binary.LittleEndian.AppendUint32(nil, uint32(t)))
	if strings.ContainsFunc(code, func(r rune) bool { return r < ' ' || r > '~' }) {
		return ""
	}
	return code
}

// isRebuilt reports whether a stream only restates what the muxer writes anew: chapters, the start time code, or
// the packs by which a DVD player finds its way, whose addresses any change makes wrong.
func (r *remux) isRebuilt(s *inputStream) bool {
	if s.av.CodecParameters().CodecID() == astiav.CodecIDDvdNav {
		return r.inner == dvd
	}
	if !container.IsMOV(r.from) || s.av.CodecParameters().MediaType() != astiav.MediaTypeData {
		return false
	}
	switch fourCC(s.av.CodecParameters().CodecTag()) {
	case "text", "tx3g":
		return shim.Chapters(r.in.context) > 0 && s.av.Discard() == astiav.DiscardAll
	case "tmcd":
		keepsTag := r.inner == container.MP4 || r.inner == container.MOV || r.inner == matroska || r.inner == mxf
		return keepsTag && slices.ContainsFunc(r.in.streams, func(v *inputStream) bool {
			return v != s && tag(v.av.Metadata(), "timecode") != ""
		})
	}
	return false
}

// isBlank reports whether probing found nothing in a stream, as when a program table lists audio that is not sent.
func isBlank(s *inputStream) bool {
	switch parameters := s.av.CodecParameters(); parameters.MediaType() {
	case astiav.MediaTypeAudio:
		return parameters.SampleRate() == 0
	case astiav.MediaTypeVideo:
		return parameters.Width() == 0 && s.Kind != container.Video && !isCover(s.av)
	case astiav.MediaTypeUnknown:
		return true
	default:
		return false
	}
}

// canCarry applies the tables.
func (r *remux) canCarry(s *inputStream) bool {
	parameters := s.av.CodecParameters()
	codec, kind := parameters.CodecID().Name(), parameters.MediaType()
	switch {
	case kind == astiav.MediaTypeAttachment:
		return r.inner == matroska
	case isCover(s.av):
		return r.inner == matroska || (r.to.Format == container.MP4 && r.seekable)
	case codec == "hevc" && (r.inner == avi || isWindowsMedia(r.inner)): // they have no tag for it
		return false
	case r.inner == container.MPEGTS && r.isBluray():
		return slices.Contains(blurayCodecs, codec)
	case r.inner == container.MPEGTS:
		return slices.Contains(transportCodecs, codec)
	case isProgramStream(r.inner):
		return slices.Contains(programCodecs, codec)
	case r.inner == container.MP4 && strings.HasPrefix(codec, "pcm_") && shim.LacksChannelLayout(s.av):
		return parameters.ChannelLayout().Channels() <= 2 // the muxer must name each channel, and finds out last
	case kind == astiav.MediaTypeData:
		return r.canCarryData(s)
	}
	return true
}

func (r *remux) canCarryData(s *inputStream) bool {
	if container.IsMOV(r.inner) {
		return r.isEvent(s) || fourCC(s.av.CodecParameters().CodecTag()) == "gpmd"
	}
	return r.inner == nut || (r.inner == r.from && (r.inner == flv || r.inner == mxf))
}

// checkStream refuses, or reports as not kept, a stream that the output cannot carry.
func (r *remux) checkStream(s *inputStream, kept []*inputStream) (keep bool, err error) {
	if isEncrypted(s.av) {
		return false, container.InStream(s.Index, errors.New("it is encrypted"))
	}
	if r.canCarry(s) && r.tryHeader(append(slices.Clone(kept), s)) == nil {
		return true, r.checkSideData(s)
	}
	switch isPlainMP4 := s.Kind == container.KLV && r.to.Format == container.MP4; {
	case slices.Contains(r.added, s):
		err = fault.Usage(errors.Errorf("--add-klv: %s cannot carry KLV; write a transport stream", r.to.Format))
		return false, map[bool]error{false: err, true: fault.Hint(err, howToFragment)}[isPlainMP4]
	case isPlainMP4 && !r.to.DropUnsupported:
		return false, errors.Errorf("mp4 cannot carry %s as it is; %s; or %s", describe(s), howToFragment, allowLoss)
	}
	return false, r.lose(describe(s))
}

func (r *remux) checkSideData(s *inputStream) error {
	if container.IsMOV(r.inner) || isMatroska(r.inner) {
		return nil
	}
	var lost []string
	if matrix := shim.DisplayMatrix.OfStream(s.av); matrix != nil && !isUpright(matrix) {
		lost = append(lost, "rotation")
	}
	if shim.DolbyVision.OfStream(s.av) != nil {
		lost = append(lost, "Dolby Vision configuration")
	}
	if shim.Spherical.OfStream(s.av) != nil {
		lost = append(lost, "spherical projection")
	}
	if len(lost) == 0 {
		return nil
	}
	return r.lose(fmt.Sprintf("the %s of stream %d", strings.Join(lost, " and "), s.Index))
}

// warnIfUndecodable tells of video whose parameter sets FFmpeg could not use. A muxer may then write none.
func (r *remux) warnIfUndecodable(s *inputStream) {
	if s.packets > 0 && len(s.Track.Extradata) > 0 && s.av.CodecParameters().PixelFormat() == astiav.PixelFormatNone {
		r.events.Warn.Stream(s.Index).Printf(warning.MayNotPlay, "stream %d: FFmpeg cannot decode its start, so the output may not play", s.Index)
	}
}

// isUpright reports whether a display matrix neither turns nor mirrors.
func isUpright(matrix []byte) bool {
	cell := func(i int) int32 { return int32(binary.NativeEndian.Uint32(matrix[4*i:])) }
	return len(matrix) < 36 || (cell(0) > 0 && cell(1) == 0 && cell(3) == 0 && cell(4) > 0)
}

// checkFile refuses what belongs to no one stream and would be lost.
func (r *remux) checkFile() error {
	keepsChapters := container.IsMOV(r.to.Format) || isMatroska(r.to.Format) || r.to.Format == nut || r.to.Format == asf
	if shim.Chapters(r.in.context) > 0 && !keepsChapters {
		r.in.source.AddUnsupported("the chapters")
	}
	return r.checkExtras()
}

// checkExtras deals with those that have come to light since it was last called.
func (r *remux) checkExtras() error {
	if r.in.files.failsToJoin() && !r.to.DropUnsupported {
		return fault.Hint(errors.New("its video changes its codec, or moves by a PMT of several packets, and a remux cannot follow that"),
			"a transport stream can be stamped in place, from a .ts to a .ts")
	} else if r.in.files.failsToJoin() {
		r.in.source.AddDroppedMetadata("the stamps or the time of video that has changed its codec")
	}
	if r.in.files.hasDates && r.to.Format != hls {
		r.in.source.AddDroppedMetadata("the playlist's dates")
	}
	for source := r.in.source; r.remarks < len(source.DroppedMetadata); r.remarks++ {
		r.events.Warn.Tell(warning.MetadataDropped, "a remux does not keep "+source.DroppedMetadata[r.remarks])
	}
	for source := r.in.source; r.extras < len(source.Unsupported); r.extras++ {
		if err := r.lose(source.Unsupported[r.extras]); err != nil {
			return err
		}
	}
	return nil
}
