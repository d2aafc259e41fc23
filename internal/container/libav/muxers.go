package libav

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// Names of muxers that are treated apart.
const (
	asf      = "asf"
	dvd      = "dvd"
	matroska = "matroska"
	avi      = "avi"
	dash     = "dash"
	flv      = "flv"
	hls      = "hls"
	mxf      = "mxf"
	nut      = "nut"
)

// ShowLog turns FFmpeg's own messages on stderr on or off. Those that explain an error reach the error either way.
func ShowLog(show bool) {
	if show {
		astiav.SetLogLevel(astiav.LogLevelVerbose)
	} else {
		astiav.SetLogLevel(astiav.LogLevelQuiet)
	}
}

// GuessFormat returns the muxer for a file name, or "".
func GuessFormat(name string) string {
	extension := strings.ToLower(path.Ext(name))
	switch extension {
	case ".m4v", ".m4s", ".cmfv", ".heif", ".heic", ".hif", ".avif", ".lrv", ".insv":
		return container.MP4
	case ".qt":
		return container.MOV
	case ".trp", ".tp", ".tod", ".mpegts":
		return container.MPEGTS
	case ".vob": // FFmpeg would take the muxer for Super Video CDs
		return dvd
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

// IsMuxer reports whether FFmpeg writes a format of this name.
func IsMuxer(format string) bool { return astiav.FindOutputFormat(format) != nil }

// NoSuchFormat returns the error for a format that FFmpeg does not read or write, as the verb says.
func NoSuchFormat(verb, format string) error {
	err := errors.Errorf("FFmpeg %s no format called %q", verb, format)
	if format == "csv" || format == "jsonl" || format == "table" {
		err = fault.Hint(err, "the form of the rows is chosen with --format")
	} else if name := GuessFormat("." + format); name != "" && name != format {
		err = fault.Hint(err, fmt.Sprintf("its name for that of a .%s file is %s", format, name))
	}
	return fault.Usage(err)
}

// WritesOwnFiles reports whether a muxer opens its outputs itself, as those of HLS, DASH and RTSP do.
func WritesOwnFiles(format string) bool {
	return astiav.FindOutputFormat(format).Flags().Has(astiav.IOFormatFlagNofile)
}

// muxerFor returns the muxer that writes what a demuxer reads.
func muxerFor(demuxer, brand string) string {
	name, _, _ := strings.Cut(demuxer, ",")
	switch name {
	case container.MOV:
		if brand != "" && brand != "qt  " {
			return container.MP4
		}
	case "mpegvideo":
		return "mpeg2video"
	case "live_flv":
		return flv
	case hls, dash, "rtsp", "rtp", "sdp":
		return container.MPEGTS
	}
	return name
}

func isProgramStream(format string) bool {
	return slices.Contains([]string{container.ProgramStream, "vob", dvd, "svcd", "vcd"}, format)
}

func isWindowsMedia(format string) bool {
	return format == asf || format == "asf_stream" || format == "wtv"
}

// hasStartCodes reports whether a container's NAL units have start codes before them, and not lengths.
func hasStartCodes(format string) bool {
	return slices.Contains([]string{container.MPEGTS, mxf, "h264", "hevc"}, format) || isProgramStream(format) || isWindowsMedia(format)
}

func isMatroska(format string) bool { return format == matroska || format == "webm" }

// innerFormat returns the muxer that decides what an output can carry: for HLS and the like, that of the segments.
func innerFormat(d *container.Output) string {
	switch d.Format {
	case hls:
		if d.Options["hls_segment_type"] == "fmp4" {
			return container.MP4
		}
		return container.MPEGTS
	case dash:
		return container.MP4
	case "rtp_mpegts":
		return container.MPEGTS
	case "segment", "stream_segment", "ssegment":
		if format := d.Options["segment_format"]; format != "" {
			return format
		}
		return GuessFormat(d.Name)
	}
	return d.Format
}
