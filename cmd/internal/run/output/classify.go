package output

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

var (
	// Muxers whose output is no video to play, those whose output is pictures, and those that cut it into files.
	measuring  = strings.Fields("null crc framecrc md5 framemd5 hash framehash streamhash uncodedframecrc ffmetadata")
	imaging    = strings.Fields("image2 image2pipe mjpeg mpjpeg gif apng webp ico avif")
	segmenting = strings.Fields("segment ssegment stream_segment")

	streaming = strings.Fields("udp tcp srt")          // protocols that we can speak in FFmpeg's place
	stampable = strings.Fields("h264 hevc mpeg2video") // codecs that ST 0604 has stamps for
)

const throughTransport = `send MPEG-TS to a pipe, and let another ffmpeg copy that: ` +
	`mispstamp run ffmpeg ... -f mpegts - | ffmpeg -i - -c copy ...`

// Classifier tells the shapes of a command's destinations.
type Classifier struct {
	Program *ffmpeg.Program
	Command *ffmpeg.CommandLine
	// InputsHaveNoVideo reports whether that is certain. It may open them, and so is asked only before a refusal.
	InputsHaveNoVideo func() bool
	Warn              warn.Func
}

// Destinations returns all that the command has, or an error of usage for the first that cannot be stamped.
func (c Classifier) Destinations() (all Set, err error) {
	for number, output := range c.Command.Outputs {
		all = append(all, destinationsOf(output, number)...)
	}
	for _, d := range all {
		d.Shape = c.shapeOf(d)
		d.RemuxOptions = c.remuxOptions(d)
		if err := c.check(d); err != nil && c.InputsHaveNoVideo() {
			d.Shape = NoVideo
		} else if err != nil {
			return nil, fault.Usage(fault.InFile(d.Label(), err))
		}
	}
	return all, nil
}

func (c Classifier) shapeOf(d *Destination) Shape {
	isPipe := d.descriptor() >= 0 || ffmpeg.IsNamedPipe(d.Name)
	switch {
	case d.Format == "": // FFmpeg will fail by itself, or has a muxer that is its own
		return NoVideo
	case slices.Contains(measuring, d.Format), !isPipe && ffmpeg.IsDevice(d.Name), !c.mayHaveVideo(d):
		return NoVideo
	case slices.Contains(imaging, d.Format):
		return Images
	case isPipe || ffmpeg.Protocol(d.Name) != "":
		return Stream
	case d.Format == "hls" || d.Format == "dash":
		return Presentation
	case slices.Contains(segmenting, d.Format):
		return Segments
	}
	return SingleFile
}

// remuxOptions returns the user's options for a muxer whose output we cannot splice, as far as ours has them.
func (c Classifier) remuxOptions(d *Destination) map[string]string {
	if d.Shape != SingleFile || d.TakesTAI() || d.Format == container.MPEGTS {
		return nil
	}
	options := d.Muxer.Generic(func() []string { return c.Program.MuxerOptions(d.Format) })
	for name := range options {
		if !muxers.HasOption(d.Format, name) {
			delete(options, name)
			c.Warn.InFile(d.Label()).Printf(warning.OptionIgnored,
				"it is muxed again to be stamped, and our muxer has no option -%s", name)
		}
	}
	if size := d.Muxer.Value("packetsize"); size != "" {
		options["packetsize"] = size
	}
	if d.encoders.Has("bitexact") || strings.Contains(d.encoders.Value("fflags"), "bitexact") {
		options["fflags"] = "+bitexact"
	}
	return options
}

// otherMap matches the value of a -map that adds no video.
var otherMap = regexp.MustCompile(`^(?:-|\d+:(?:p:\d+:)?[asdt](?:\b|$))`)

// mayHaveVideo reports whether a destination can get any, as far as the command line tells.
func (c Classifier) mayHaveVideo(d *Destination) bool {
	maps := d.encoders.All("map")
	hasVideoMap := slices.ContainsFunc(maps, func(o ffmpeg.Option) bool { return !otherMap.MatchString(o.Value()) })
	selectsOnlyOthers := d.selection() != "" && !strings.ContainsAny(d.selection(), "vV0123456789pim#")
	switch {
	case d.encoders.Has("vn"), len(maps) > 0 && !hasVideoMap, selectsOnlyOthers:
		return false
	case container.IsMOV(d.Format) || slices.Contains([]string{container.MPEGTS, "matroska", "hls", "dash"}, d.Format):
		return !strings.HasSuffix(d.Name, ".m4a") && !strings.HasSuffix(d.Name, ".mka")
	case slices.Contains(segmenting, d.Format), slices.Contains(imaging, d.Format):
		return true
	}
	codec := c.Program.DefaultVideoCodec(d.Format)
	return codec != "" && codec != "png" // a muxer of audio has none, or that for a cover
}

func (c Classifier) check(d *Destination) (err error) {
	switch {
	case !d.IsStamped():
		return nil
	case d.IsStream():
		err = c.checkStream(d)
	case d.HasManyFiles():
		err = checkSegmentsStay(d.Muxer)
	}
	if err != nil {
		return err
	}
	if scheme := d.Muxer.Value("encryption_scheme"); scheme != "" && scheme != "none" {
		return fault.Hint(errors.New("encrypted samples cannot be stamped"),
			"write it in the clear, and let another ffmpeg encrypt that with -c copy")
	}
	if _, isKnown := ffmpeg.Selects(d.selection(), 0, 0); !isKnown {
		return errors.New("which streams it has cannot be told; select them by their type or number")
	}
	return c.checkCodecs(d)
}

func (c Classifier) checkStream(d *Destination) error {
	protocol := ffmpeg.Protocol(d.Name)
	switch {
	case d.Format != container.MPEGTS:
		err := errors.Errorf("only MPEG-TS can be stamped on its way to a pipe or a URL, and not %s", d.Format)
		return fault.Hint(err, "write a file, or "+throughTransport)
	case protocol != "" && !slices.Contains(streaming, protocol) && d.descriptor() < 0:
		err := errors.Errorf("a stream can be stamped on its way by UDP, TCP and SRT, and not by %s", protocol)
		return fault.Hint(err, throughTransport)
	case !c.Command.HasStatistics:
		err := errors.New("this FFmpeg does not tell where a frame is from, and a stream's pictures cannot be compared")
		return fault.Hint(err, "use FFmpeg 6.1 or later, or write a file")
	}
	for _, in := range c.Command.Inputs {
		if name := in.HidesTime(); name != "" {
			err := errors.Errorf("-%s hides where a frame is from, and a stream's pictures cannot be compared", name)
			return fault.Hint(err, "leave it out, or write a file")
		}
	}
	return nil
}

// checkSegmentsStay refuses segments that are replaced or removed while FFmpeg runs, or that are not its own.
func checkSegmentsStay(muxer *ffmpeg.File) error {
	refusal := func(cause string) error {
		err := errors.Errorf("its segments are stamped once FFmpeg has ended, which does not go with %s", cause)
		return fault.Hint(err, throughTransport)
	}
	flags := muxer.Value("hls_flags")
	for _, flag := range []string{"delete_segments", "append_list"} {
		if strings.Contains(flags, flag) && !strings.Contains(flags, "-"+flag) {
			return refusal(flag)
		}
	}
	for _, name := range []string{"segment_wrap", "window_size", "remove_at_exit"} {
		if muxer.IsOn(name) {
			return refusal(name)
		}
	}
	if muxer.IsOn("hls_playlist") && (muxer.IsOn("single_file") || muxer.Has("single_file_name")) {
		return refusal("playlists that list byte ranges of a manifest's files")
	}
	if storage.IsURL(muxer.Value("hls_segment_filename")) {
		return refusal("segments at a URL")
	}
	return nil
}

// checkCodecs refuses video that has no stamps of its own, in a container that has no TAI time stamps. A branch of tee
// that selects streams may leave such video out, and so is let through.
func (c Classifier) checkCodecs(d *Destination) error {
	if d.TakesTAI() || d.selection() != "" {
		return nil
	}
	var codecs []string
	isNamed := false
	for _, o := range d.encoders.All("c", "codec", "vcodec") {
		kind, _, _ := strings.Cut(o.Specifier, ":")
		if !slices.Contains([]string{"a", "s", "d"}, kind) {
			isNamed = true
			codecs = append(codecs, c.Program.VideoCodecOf(o.Value()))
		}
	}
	if !isNamed {
		codecs = append(codecs, c.Program.DefaultVideoCodec(d.InnerFormat()))
	}
	for _, codec := range codecs {
		if codec != "" && !slices.Contains(stampable, codec) {
			return fault.Hint(errors.Errorf("%s in %s can have no time stamps", codec, d.InnerFormat()),
				"write MP4 or MOV, which gets TAI time stamps, or encode H.264, H.265 or MPEG-2")
		}
	}
	return nil
}
