package shim

// #include "shim.h"
import "C"

import (
	"github.com/asticode/go-astiav"
)

// Version returns the release of FFmpeg that is linked, such as "7.1.5".
func Version() string { return C.GoString(C.av_version_info()) }

// GuessMuxer returns the name of the muxer that FFmpeg takes for a file name, or "".
func GuessMuxer(fileName string) (name string) {
	withCString(fileName, func(c *C.char) {
		if format := C.av_guess_format(nil, c, nil); format != nil {
			name = C.GoString(format.name)
		}
	})
	return name
}

// IsFormatOption reports whether an option is one that every demuxer and muxer has.
func IsFormatOption(name string) (is bool) {
	withCString(name, func(c *C.char) { is = C.shim_is_format_option(c) != 0 })
	return is
}

// CountParsersFromZero is for packets that have no position in a file. A parser would otherwise count from -1, and so
// lose the time stamps of its first frame.
func CountParsersFromZero(fc *astiav.FormatContext) {
	for _, s := range fc.Streams() {
		if parser := C.av_stream_get_parser(cStream(s)); parser != nil {
			parser.flags |= C.PARSER_FLAG_FETCHED_OFFSET
		}
	}
}

// Chapters returns the number of chapters.
func Chapters(fc *astiav.FormatContext) int { return int(cContext(fc).nb_chapters) }

// CopyChapters gives an output that has no chapters those of an input.
func CopyChapters(to, from *astiav.FormatContext) error {
	return check(C.shim_copy_chapters(cContext(to), cContext(from)))
}

// MakeAttachment turns the copy of a cover picture's stream into the attached file that Matroska keeps it as.
func MakeAttachment(to, from *astiav.Stream) error {
	return check(C.shim_make_attachment(cStream(to), cStream(from)))
}

// KeepsCodecTag reports whether an output takes a stream's codec tag, or has no better one of its own.
func KeepsCodecTag(output *astiav.FormatContext, s *astiav.Stream) bool {
	tags := cContext(output).oformat.codec_tag
	par := cStream(s).codecpar
	if tags == nil {
		return true
	}
	return C.av_codec_get_id(tags, par.codec_tag) == par.codec_id || C.av_codec_get_tag(tags, par.codec_id) == 0
}

// IndexEntries returns how many of a stream's packets the demuxer knows the place of.
func IndexEntries(s *astiav.Stream) int64 {
	return int64(C.avformat_index_get_entries_count(cStream(s)))
}

// ReorderDepth returns by how many frames probing has found a stream's DTS to lead.
func ReorderDepth(s *astiav.Stream) int64 { return int64(cStream(s).codecpar.video_delay) }

// ClearBlockAlign unsets a stream's block alignment.
func ClearBlockAlign(s *astiav.Stream) { cStream(s).codecpar.block_align = 0 }

// LacksChannelLayout reports whether an audio stream says only how many channels it has.
func LacksChannelLayout(s *astiav.Stream) bool {
	return cStream(s).codecpar.ch_layout.order == C.AV_CHANNEL_ORDER_UNSPEC
}

// AssumeChannelLayout gives an audio stream that lacks a layout the usual one for its number of channels.
func AssumeChannelLayout(s *astiav.Stream) {
	if layout := &cStream(s).codecpar.ch_layout; LacksChannelLayout(s) {
		C.av_channel_layout_default(layout, layout.nb_channels)
	}
}

// TryHeader reports whether a muxer accepts its streams, by having it write a header that is thrown away.
func TryHeader(output *astiav.FormatContext, options *astiav.Dictionary) error {
	if err := check(C.shim_open_discard(cContext(output))); err != nil {
		return err
	}
	defer C.shim_close_discard(cContext(output))
	return output.WriteHeader(options)
}

// IOState tells how the reading or writing of a context's bytes stands.
type IOState struct {
	Position int64
	AtEnd    bool
	Err      error
}

// StateOf returns the state of a context, which is zero if the format does its own input or output.
func StateOf(fc *astiav.FormatContext) IOState {
	pb := cContext(fc).pb
	if pb == nil {
		return IOState{}
	}
	return IOState{Position: int64(pb.pos), AtEnd: pb.eof_reached != 0, Err: check(pb.error)}
}
