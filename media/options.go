package media

import (
	"io"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Source says where time comes from. Exactly one of these must be set:
//
//	Start        stamp.Time  the time of the first frame shown, from [stamp.FromTime] or [stamp.ParseTime]
//	CreationTime bool        start from the container's creation_time tag
//	Name         bool        start from the time in the input's name, which NamePattern, a string, may describe
//	Now          bool        start from the system's clock; with FollowClock, again whenever the stream has drifted
//	KLV          bool        the input's own KLV
//	KLVFile      string      a file of bare KLV, or the KLV in another container
//	Video        string      the stamps of the file that the input was transcoded from
//	Camera       bool        the camera's own record, in the input or beside it
//	CameraFile   string      a subtitle file, or the camera's record in the file that the input was transcoded from
//	List         string      a file of the frames' times; Start, CreationTime or Name may go with one from zero
//	TAI          bool        the TAI time stamps of an MP4 or MOV
//	Clock        func(stream int) clock.Clock, the caller's own for each video stream
//
// CameraRecord, a [CameraRecord], says which of a camera's records to take. More, a []string, names further files
// beside Video, KLVFile or CameraFile, for a reel that is cut from several. Chapters, a []string, names in order the
// files that a camera has split the input's recording into, the input too. Start, CreationTime, Name and Camera then
// run on across them.
type Source = source.Spec

// CameraRecord is a kind of record that a camera or an encoder writes. Its UnmarshalText takes gps9, gpsu, camm, onvif,
// rtcp, srt, ass, subtitles, gpslog, hls, avchd, prft, apple or exiftool. The zero value, auto, is the first of these
// that an input has. The last runs the program exiftool, if it is on the PATH.
type CameraRecord = camera.Kind

// Options says how to treat a file. Each function ignores the fields that do not concern it.
type Options struct {
	// Source is where [Insert] takes the time from.
	Source Source
	// Match says how frames are paired with those of Source.Video, Source.KLVFile or Against.
	Match Match
	// Offset pairs them by time, and is how far the input begins after that video's first frame. It is negative if the
	// input is padded. With MatchTime, nil stands for zero, unless the input shows that ffmpeg has padded it.
	// For KLV with no video, it is how far the input begins after the first count.
	Offset *time.Duration
	// SourceStreams says which streams of such a file, or of Source.List, to follow: one for all of the input's that
	// are chosen, or one for each. It is needed if the file has several, and not as many as the input.
	SourceStreams []int
	// KLVChecksum says whether the checksum of ST 0601 must be right.
	KLVChecksum Checksum
	// KLVStream, if set, is the one stream of KLV whose time is taken or compared, where there are several.
	KLVStream *int
	// Zone is that of times which have none: a camera's, those of a list, and the creation time if that is local.
	Zone *time.Location
	// DateOrder settles a date such as 09.11.2023 in a list, in subtitles, or in the input's name.
	DateOrder clock.DateOrder
	// ListColumn, ListUnit and ListScale settle what Source.List leaves open: see [clock.ListOptions].
	ListColumn string
	ListUnit   time.Duration
	ListScale  clock.ListScale
	// Gaps says what a long step forward in the time of a transport or program stream is taken for.
	Gaps track.Gaps
	// Scale says what the counts mean.
	Scale stamp.Scale
	// LeapSeconds is the path of a leap-seconds.list, used if it is newer than the tables at hand.
	LeapSeconds string
	// Nano writes nanosecond stamps, which only H.265 has.
	Nano bool
	// Locked says in the status that the clock was locked to a reference, unless the source gives a status.
	Locked bool
	// Rate spaces the frames by their display position, in place of the container's time.
	Rate stamp.Rational
	// Existing says what becomes of the stamps that are there already.
	Existing track.Existing

	// Timecode has [Insert] write a time code, with or without a Source.
	Timecode track.Timecode
	// AddKLV has [Insert] add the KLV of this file, each packet beside the frame whose stamp is nearest to its time,
	// and AddStampsAsKLV a packet of ST 0601 for each frame. Stamps that are there need no Source. Existing governs the
	// KLV too. MoreKLV names further files beside AddKLV.
	AddKLV         string
	MoreKLV        []string
	AddStampsAsKLV bool
	// StripTimecode has [Strip] remove the time code as well.
	StripTimecode bool
	// TAI has [Insert] write the time into the container too, or only there.
	TAI TAI
	// StripTAI has [Strip] remove the TAI time stamps as well.
	StripTAI bool
	// RequireTimecode has [Verify] report frames that have none.
	RequireTimecode bool

	// Against has [Verify] compare the stamps with those of the file that the input was transcoded from. If that
	// has none, its TAI time stamps or its KLV serve. MoreAgainst names further files, for a reel.
	Against     string
	MoreAgainst []string
	// AllowUnsourced lets frames pass that show nothing of those files, such as a title card, with or without stamps.
	AllowUnsourced bool
	// Tolerance is how far a stamp may be from another record of time. Zero follows the container's time base.
	Tolerance time.Duration
	// Policy is what [Verify] asks beyond that an input agrees with itself.
	Policy verify.Policy
	// Strict makes warnings fail a verification.
	Strict bool

	// Streams limits the work to the video streams with these numbers.
	Streams []int
	// Input, if set, is read in the place of the input, whose name then serves only for messages and to tell the
	// format. If it is an [io.ReaderAt] that is an [io.Seeker] or has a method Size() int64, such as a [bytes.Reader]
	// or a regular [os.File], it is read like a file that begins where it stands. Any other is read like a pipe. It is
	// not closed, and no read begins after the call has returned, though one that is blocked may be left so.
	Input io.Reader
	// Output, if set, is written in the place of the output, whose name then serves only for messages and to tell the
	// format. It is written like standard output: MP4 is fragmented, what needs a file is refused, and after an error
	// it may have got a part. It is not closed, and the call does not return while a write is in progress,
	// unless that has outlasted Timeout.
	Output io.Writer
	// InputFormat and OutputFormat name an FFmpeg demuxer and muxer, where the content and the name do not tell.
	InputFormat, OutputFormat string
	// InputOptions and OutputOptions go to FFmpeg's formats and protocols.
	InputOptions, OutputOptions map[string]string
	// Init is the initialization segment of an input that is a CMAF or DASH segment.
	Init string
	// Engine chooses how the container is read and written.
	Engine Engine
	// Overwrite allows replacing an existing output, which may be the input.
	Overwrite bool
	// DropUnsupported turns the refusal of something that the output cannot carry into a warning.
	DropUnsupported bool
	// Timeout is how long any pipe or URL that a call opens may be silent. A pipe or a live link that is read then
	// ends, with a warning, and anything else fails with [ErrTimeout]. Zero waits for ever.
	// With Reconnect, it is how long before the link counts as down.
	Timeout time.Duration

	// Live says that a pipe or an HTTP URL gives what cannot be had again, as UDP, TCP, SRT, RTP, RTSP and RTMP always
	// do.
	Live bool
	// Reconnect waits for the sender or the receiver at such a URL to come, and to come back, until the context ends.
	Reconnect bool
	// Segment has [Insert] begin another file at the first key frame after each multiple of it. The output's name is
	// then a pattern of strftime, for the UTC of each file's first stamp.
	Segment time.Duration
	// Unpaced sends a file to UDP, RTP, RTSP or SRT as fast as it can be read, and not at the speed of its own clock.
	Unpaced bool
	// Monitor, if set, is told how [Insert] or [Verify] of a live input goes, on another goroutine.
	Monitor func(Event)

	// MediaCA is a file with the certificates, in PEM form, of the authorities that may vouch for the server of a URL,
	// in place of the system's.
	MediaCA string
	// Insecure accepts any certificate.
	Insecure bool
	// S3 says how buckets are reached, and how objects are stored.
	S3 S3

	// Root, if set, is the only folder in which a playlist or any other input may name files, and it may then name no
	// URL; a playlist at a URL may name only what is below its own folder.
	// The path must be absolute and have no symbolic links, or be s3://BUCKET/PREFIX. The names given in the call
	// itself are not checked.
	Root string
	// Inspect, if set, is shown a finished output file under its temporary name. An error from it discards the output,
	// unless that is a live recording, which is kept under another name.
	Inspect func(temporary string, summary Summary) error

	// Warn, if set, is told of what was odd but no reason to stop. The message names the file.
	// With a live input it may be called on another goroutine, but never on two at once.
	Warn func(message string)
	// OnWarning, if set, is told the same as values, which have a code, and the frames that are in doubt.
	OnWarning func(warning.Warning)
	// Progress, if set, is told how many bytes of the input are done. The total is zero if it is not known.
	Progress func(done, total int64)

	privateSlot //nolint:unused // private.Of reaches it by its method
}

// privateSlot has the options that only this module can set.
type privateSlot = private.Slot //nolint:unused // it is only embedded

func (o *Options) trust() storage.Trust { return storage.Trust{CA: o.MediaCA, Insecure: o.Insecure} }

func (o *Options) storage() storage.Config {
	config := private.Of(o).Storage
	config.S3 = storage.S3(o.S3)
	config.Timeout = o.Timeout
	config.Reconnect = o.Reconnect
	return config
}

func (o *Options) klvReading() metadata.Reading {
	return metadata.Reading{IgnoreChecksum: o.KLVChecksum == IgnoreChecksum, Stream: o.KLVStream}
}

func (o *Options) addsKLV() bool {
	return o.AddKLV != "" || o.AddStampsAsKLV || private.Of(o).KLV != nil
}

// otherFiles returns what is read besides the input.
func (o *Options) otherFiles() []string {
	single := []string{o.AddKLV, o.Against, o.Init, o.LeapSeconds, o.MediaCA}
	return slices.Concat(source.Files(&o.Source), single, o.MoreKLV, o.MoreAgainst)
}

func (o *Options) validate() error {
	var problem string
	switch {
	case o.Scale > stamp.POSIX || o.Existing > track.Replace || o.Engine > Libav || o.Match > MatchTime ||
		o.Timecode.Mode >= track.RemoveTimecode:
		problem = "the scale, the engine, the match, the mode of time code or the choice for existing stamps is none " +
			"that can be used"
	case o.KLVChecksum > IgnoreChecksum || o.Gaps > track.FollowGaps || o.DateOrder > clock.MonthFirst:
		problem = "the choice for checksums, for gaps or for the order of dates is none that can be used"
	case o.Rate != (stamp.Rational{}) && !o.Rate.IsKnown():
		problem = "--rate must be above zero"
	case o.Timeout < 0 || o.Tolerance < 0:
		problem = "--timeout and --tolerance cannot be negative"
	case o.filesProblem() != "":
		problem = o.filesProblem()
	case o.Segment < 0:
		problem = "--segment cannot be negative"
	case slices.ContainsFunc(o.Streams, func(n int) bool { return n < 0 }):
		problem = "--stream takes a stream's number, counted from 0"
	case o.TAI.problem() != "":
		problem = o.TAI.problem()
	case o.S3.problem() != "":
		problem = o.S3.problem()
	default:
		return nil
	}
	return fault.Usage(errors.New(problem))
}

func (o *Options) filesProblem() string {
	switch {
	case o.addsKLV() && o.TAI.Mode != NoTAI:
		return "--add-klv does not go with --tai"
	case o.AddKLV != "" && o.AddStampsAsKLV:
		return "--add-klv takes files or stamps, and not both"
	case (len(o.MoreKLV) > 0 && o.AddKLV == "") || (len(o.MoreAgainst) > 0 && o.Against == ""):
		return "further files for --add-klv or --against need a first one"
	}
	return ""
}

// TAI says whether and how [Insert] writes the time stamps of ISO/IEC 23001-17 into an MP4, MOV, HEIF or AVIF file.
type TAI struct {
	Mode TAIMode
	// Clock describes the clock. If it is nil, all is unknown. A clock of unknown type is written as one that can sync
	// if any frame's time is locked.
	Clock *tai.Clock
	// Item is the ID of the image to stamp. Zero means the video tracks or, in a still, the primary image.
	Item int64
}

// TAIMode says which kinds of stamp are written.
type TAIMode uint8

// The modes.
const (
	NoTAI   TAIMode = iota // only those of ST 0604
	WithTAI                // both
	OnlyTAI                // only TAI, which leaves the video alone and so serves any codec
)

func (o *TAI) problem() string {
	switch {
	case o.Mode == NoTAI && (o.Clock != nil || o.Item != 0):
		return "--item and the flags that describe a TAI clock go only with --tai"
	case o.Clock == nil:
	case o.Clock.Layout == tai.Published && o.Clock.Correction != tai.UnknownCorrection:
		return "--tai-correction goes only with --tai-layout draft"
	case o.Clock.Layout == tai.Draft && o.Clock.Resolution != 0:
		return "--tai-resolution does not go with --tai-layout draft"
	}
	return ""
}
