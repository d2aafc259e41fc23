package libav

import (
	"bytes"
	"cmp"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
)

// Matroska has two forms of WebVTT, and FFmpeg 7.1 knows only WebM's. This file gives it the other, S_TEXT/WEBVTT,
// which is what mkvmerge writes.

// isMatroskaWebVTT reports whether a stream is in that form.
func (in *Input) isMatroskaWebVTT(s *astiav.Stream) bool {
	parameters := s.CodecParameters()
	return parameters.MediaType() == astiav.MediaTypeSubtitle && parameters.CodecID() == astiav.CodecIDNone &&
		(bytes.Contains(parameters.ExtraData(), []byte("WEBVTT")) || bytes.Contains(in.source.Head, []byte("S_TEXT/WEBVTT")))
}

// reframeCue shows a muxer a cue's settings and identifier, which are the first two lines of its block's addition.
func reframeCue(p *astiav.Packet) error {
	const additionID = 8
	addition := shim.BlockAddition.OfPacket(p)
	settings, rest, _ := bytes.Cut(bytes.Clone(addition[min(additionID, len(addition)):]), []byte("\n"))
	identifier, _, _ := bytes.Cut(rest, []byte("\n"))
	return cmp.Or(shim.CueSettings.Set(p, settings), shim.CueIdentifier.Set(p, identifier))
}
