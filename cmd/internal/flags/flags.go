// Package flags binds the command's flags to [media.Options].
package flags

import (
	"github.com/pkg/errors"
	"github.com/spf13/pflag"

	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/media"
)

// Stamps is the value of --add-klv that names no file.
const Stamps = "stamps"

// Time adds the flags that say what a count means.
func Time(set *pflag.FlagSet, o *media.Options) {
	Text(set, &o.Scale, "scale", "`SCALE` of the counts: misp, misp8 or posix")
	set.StringVar(&o.LeapSeconds, "leap-seconds", "",
		"a leap-seconds.list `FILE` that is newer than the built-in table")
}

// Read adds the flags of a command that only reads.
func Read(set *pflag.FlagSet, o *media.Options) {
	set.StringVarP(&o.InputFormat, "in-format", "f", "",
		"FFmpeg's name for the input's `FORMAT`, if its content does not tell")
	reading(set, o)
	Time(set, o)
}

func reading(set *pflag.FlagSet, o *media.Options) {
	set.Func("stream", "work only on video stream `N`, as ffprobe numbers it (repeatable)", streams(&o.Streams))
	set.Func("rate", "space frames by this `RATE`, such as 30000/1001, and not by the container's time", rate(&o.Rate))
	set.Func("in-option", "pass `KEY=VALUE` to FFmpeg's demuxer or protocol (repeatable)", pairs(&o.InputOptions))
	set.StringVar(&o.Init, "init", "", "the initialization segment `FILE` of an input that is an MP4 segment")
	Text(set, &o.Engine, "engine", "`ENGINE`: auto edits TS and MP4 in place, libav always remuxes")
	set.Func("timeout", "end or fail any pipe or URL that is silent for this `DURATION`, such as 5s",
		seconds(&o.Timeout))
	set.BoolVar(&o.Live, "live", false, "take a pipe or an HTTP URL for a live stream, as --start now does")
	set.BoolVar(&o.Reconnect, "reconnect",
		false, "wait for a sender or a receiver to come back; --timeout is then the silence that counts as an outage")
	trustFlags(set, o)
	Buckets(set, &o.S3)
}

func trustFlags(set *pflag.FlagSet, o *media.Options) {
	set.StringVar(&o.MediaCA, "media-ca", "",
		"trust the certificate authorities in `FILE` for URLs, and not the system's")
	set.BoolVar(&o.Insecure, "insecure", false, "accept any certificate from the server of a URL")
}

// Verify adds the flags of the verify command.
func Verify(set *pflag.FlagSet, o *media.Options) {
	set.Func("against", "compare with the `FILE` that the input was made from, or a folder of them (repeatable)",
		files(&o.Against, &o.MoreAgainst))
	set.BoolVar(&o.AllowUnsourced, "allow-unsourced", false,
		"with --against, let frames pass that are from no source, such as a title card")
	Text(set, &o.Match, "match", "with --against, the `WAY` to pair frames: auto, pictures or time")
	set.Func("offset", "with --against, pair frames by time, with this `DURATION` trimmed from the start",
		offset(&o.Offset))
	set.Func("source-stream", "with --against, compare with stream `N`, if it has several (repeatable)",
		streams(&o.SourceStreams))
	set.Func("tolerance", "the `DURATION` by which records of time may differ (default one tick of the container)",
		seconds(&o.Tolerance))
	checksum(set, o)
	klvStream(set, o)
	rules(set, &o.Policy)
	set.BoolVar(&o.RequireTimecode, "require-timecode", false, "fail frames that have no time code")
	set.BoolVar(&o.Strict, "strict", false, "fail on findings that are only warnings too")
	Read(set, o)
}

// Strip adds the flags of the strip command.
func Strip(set *pflag.FlagSet, o *media.Options) {
	set.BoolVar(&o.StripTimecode, "timecode", false, "remove the time code as well")
	set.BoolVar(&o.StripTAI, "tai", false, "remove the TAI time stamps as well")
	writing(set, o)
}

// Repair adds the flags of the repair command.
func Repair(set *pflag.FlagSet, o *media.Options) { writing(set, o) }

func writing(set *pflag.FlagSet, o *media.Options) {
	set.BoolVarP(&o.Overwrite, "overwrite", "y", false, "replace an existing output, which may be the input")
	set.StringVarP(&o.OutputFormat, "out-format", "f", "",
		"FFmpeg's name for the output's `FORMAT`, if its name does not tell")
	Text(set, &o.Gaps, "gaps", "`CHOICE` at a step forward of over 10 s in a transport or program stream: close, "+
		"or follow if that time has passed")
	set.BoolVar(&o.DropUnsupported, "drop-unsupported",
		false, "drop what the output cannot carry, with a warning, instead of refusing")
	set.BoolFunc("pace", "send a file to UDP, RTP, RTSP or SRT at the speed of its own clock (default true)",
		unless(&o.Unpaced))
	set.Func("out-option", "pass `KEY=VALUE` to FFmpeg's muxer or protocol (repeatable)", pairs(&o.OutputOptions))
	set.StringVar(&o.InputFormat, "in-format", "",
		"FFmpeg's name for the input's `FORMAT`, if its content does not tell")
	reading(set, o)
	Objects(set, &o.S3)
}

// Insert adds the flags of the insert command.
func Insert(set *pflag.FlagSet, o *media.Options) {
	stampFlags(set, o)
	set.Func("add-klv", "add the KLV of `FILE` beside the frames that have its time (repeatable); "+
		"stamps makes a packet for each frame", addedKLV(o))
	Text(set, &o.Existing, "existing",
		"`CHOICE` for stamps, or with --add-klv KLV, already there: fail, keep (fill gaps) or replace")
	taiFlags(set, &o.TAI)
	set.Func("segment", "begin another file at a key frame after each `DURATION`; "+
		"OUT is then a pattern such as %Y%m%dT%H%M%SZ.ts", seconds(&o.Segment))
	writing(set, o)
}

func addedKLV(o *media.Options) parser {
	return func(text string) error {
		if text == Stamps {
			o.AddStampsAsKLV = true
			return nil
		}
		return files(&o.AddKLV, &o.MoreKLV)(text)
	}
}

// Run adds those of insert's flags that go with a transcode.
func Run(set *pflag.FlagSet, o *media.Options) {
	stampFlags(set, o)
	taiFlags(set, &o.TAI)
	trustFlags(set, o)
	Buckets(set, &o.S3)
}

// stampFlags adds the flags that say which stamps are written.
func stampFlags(set *pflag.FlagSet, o *media.Options) {
	sourceFlags(set, o)
	Time(set, o)
	set.BoolVar(&o.Nano, "nano", false, "write nanosecond stamps (H.265 only)")
	set.BoolVar(&o.Locked, "locked", false, "mark the clock as locked to a time reference")
	set.Func("timecode", "write a time code from `LABEL` (01:00:00:00, or 01:00:00;00 for drop-frame), stamp or source",
		timecode(&o.Timecode))
}

// sourceFlags adds the flags that say where the time comes from.
func sourceFlags(set *pflag.FlagSet, o *media.Options) {
	for _, kind := range source.Kinds {
		switch take := func(text string) error { return kind.Take(&o.Source, text) }; {
		case kind.Flag == "":
		case kind.Switch:
			set.BoolFunc(kind.Flag, kind.Usage, take)
		default:
			set.Func(kind.Flag, kind.Usage, take)
		}
	}
	Text(set, &o.Match, "match", "`WAY` to pair frames with those of the source's video: auto, pictures or time")
	set.Func("offset", "pair them by time, with this `DURATION` trimmed from the start of that video, "+
		"of bare KLV or of subtitles", offset(&o.Offset))
	set.Func("source-stream", "follow stream `N` of the source, if it has several (repeatable)",
		streams(&o.SourceStreams))
	checksum(set, o)
	klvStream(set, o)
	Text(set, &o.Source.CameraRecord, "camera-record", "`KIND` of record for --from-camera, as probe names them")
	set.Func(source.ChapterFlag, "each `FILE` of the recording that the input is one of, in order, so that "+
		"time runs on across them (repeatable)", func(name string) error {
		o.Source.Chapters = append(o.Source.Chapters, name)
		return nil
	})
	dateFlags(set, o)
	set.StringVar(&o.ListColumn, "list-column", "", "`NAME` of the list's column that has the time")
	set.Func("list-unit", "`UNIT` of the list's numbers: s, ms, us or ns", unit(&o.ListUnit))
	Text(set, &o.ListScale, "list-scale", "`SCALE` of the list's numbers: posix for Unix time, gps, misp or misp8")
	set.BoolVar(&o.Source.FollowClock, "follow-clock",
		false, "with --start now, start again when the stream drifts from the clock")
}

// Probe adds the flags of the probe command.
func Probe(set *pflag.FlagSet, o *media.Options) {
	dateFlags(set, o)
	checksum(set, o)
	Read(set, o)
}

// dateFlags adds the flags that say how to read a date that is written out.
func dateFlags(set *pflag.FlagSet, o *media.Options) {
	set.Func("zone", "`ZONE` of times that have none: +02:00, UTC or Europe/Berlin", zone(&o.Zone))
	Text(set, &o.DateOrder, "date-order", "`ORDER` of a date such as 09.11.2023: dmy or mdy")
	set.StringVar(&o.Source.NamePattern, "name-pattern", "",
		"for --start name, the time in the name as a `STRFTIME` pattern, such as %y%m%d_%H%M%S")
}

func checksum(set *pflag.FlagSet, o *media.Options) {
	Text(set, &o.KLVChecksum, "klv-checksum",
		"`CHOICE` for the checksum of ST 0601: require, or ignore for an encoder that sums wrongly or not at all")
}

func klvStream(set *pflag.FlagSet, o *media.Options) {
	const usage = "take the time only from the KLV in stream `N`, as ffprobe numbers it"
	set.Func("klv-stream", usage, func(text string) error {
		var numbers []int
		if err := streams(&numbers)(text); err != nil {
			return err
		}
		if len(numbers) > 1 {
			return errors.New("it must be one stream")
		}
		o.KLVStream = &numbers[0]
		return nil
	})
}

// KLVReading returns what the options say of how KLV is read.
func KLVReading(o *media.Options) metadata.Reading {
	return metadata.Reading{IgnoreChecksum: o.KLVChecksum == media.IgnoreChecksum, Stream: o.KLVStream}
}
