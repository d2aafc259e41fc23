// Package muxers knows FFmpeg's muxers: their names, and in one table what differs from one to another. A container
// that needs care gets a row in that table, and a new kind of care gets a field of [Traits].
//
// It imports no other package below libav.
package muxers

import (
	"bytes"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// FFmpeg's names for formats, besides those in package container.
const (
	AVI  = "avi"
	DASH = "dash"
	DVD  = "dvd"
	FLV  = "flv"
	HLS  = "hls"
	MKV  = "matroska"
	MXF  = "mxf"
	NUT  = "nut"
)

// Guess returns the muxer for a file name, or "".
func Guess(name string) string {
	extension := strings.ToLower(path.Ext(name))
	switch extension {
	case ".m4v", ".m4s", ".cmfv", ".heif", ".heic", ".hif", ".avif", ".lrv", ".insv":
		return container.MP4
	case ".qt":
		return container.MOV
	case ".trp", ".tp", ".tod", ".mpegts":
		return container.MPEGTS
	case ".vob": // FFmpeg would take the muxer for Super Video CDs
		return DVD
	case ".ps", ".mod":
		return "vob"
	case ".avc", ".jsv", ".26l":
		return "h264"
	case ".mpv":
		return "mpeg2video"
	}
	// Only the extension is shown to FFmpeg, which takes a name with a percent sign for a pattern of images.
	return shim.GuessMuxer("x" + extension)
}

// Exists reports whether FFmpeg writes a format of this name.
func Exists(format string) bool { return astiav.FindOutputFormat(format) != nil }

// HasOption reports whether the muxer of a format has an option of its own.
func HasOption(format, name string) bool {
	context, err := astiav.AllocOutputFormatContext(nil, format, "")
	if err != nil {
		return false
	}
	defer context.Free()
	own := context.PrivateData()
	isIt := func(o *astiav.Option) bool { return o.Name() == name }
	return own != nil && slices.ContainsFunc(own.Options().List(), isIt)
}

// WritesOwnFiles reports whether a muxer opens its outputs itself, as those of HLS, DASH and RTSP do.
func WritesOwnFiles(format string) bool {
	return astiav.FindOutputFormat(format).Flags().Has(astiav.IOFormatFlagNofile)
}

// NoSuchFormat returns the error for a format that FFmpeg does not read or write, as the verb says.
func NoSuchFormat(verb, format string) error {
	err := errors.Errorf("FFmpeg %s no format called %q", verb, format)
	if format == "csv" || format == "jsonl" || format == "table" {
		err = fault.Hint(err, "the form of the rows is chosen with --format")
	} else if name := Guess("." + format); name != "" && name != format {
		err = fault.Hint(err, fmt.Sprintf("its name for that of a .%s file is %s", format, name))
	}
	return fault.Usage(err)
}

// ForDemuxer returns the muxer that writes what a demuxer reads. The major brand tells MP4 from QuickTime.
func ForDemuxer(demuxer, brand string) string {
	name, _, _ := strings.Cut(demuxer, ",")
	switch name {
	case container.MOV:
		if brand != "" && brand != "qt  " {
			return container.MP4
		}
	case "mpegvideo":
		return "mpeg2video"
	case "live_flv":
		return FLV
	case HLS, DASH, "rtsp", "rtp", "sdp":
		return container.MPEGTS
	}
	return name
}

// Inner returns the muxer that decides what an output can carry: for HLS and the like, that of the segments.
func Inner(format, fileName string, options map[string]string) string {
	switch format {
	case HLS:
		if options["hls_segment_type"] == "fmp4" {
			return container.MP4
		}
		return container.MPEGTS
	case DASH:
		return container.MP4
	case "rtp_mpegts":
		return container.MPEGTS
	case "segment", "stream_segment", "ssegment":
		if inner := options["segment_format"]; inner != "" {
			return inner
		}
		return Guess(fileName)
	}
	return format
}

// PackStart begins each pack of a program stream (H.222.0 2.5.3.3).
const PackStart = "\x00\x00\x01\xBA"

// ForProgramStream returns the muxer for a program stream like the one that begins with head, or "" if that is none.
func ForProgramStream(head []byte) string {
	const navigation = "\x00\x00\x01\xBF\x03\xD4\x00" // the first packet of a DVD's navigation pack
	switch {
	case !bytes.HasPrefix(head, []byte(PackStart)) || len(head) <= len(PackStart):
		return ""
	case head[len(PackStart)]>>6 != 1: // MPEG-1
		return container.ProgramStream
	case bytes.Contains(head, []byte(navigation)):
		return DVD
	}
	return "vob"
}
