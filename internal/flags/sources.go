package flags

import (
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/spf13/pflag"
)

// sourceFlags adds the flags that say where the time comes from.
func sourceFlags(set *pflag.FlagSet, o *media.Options) {
	set.Var(start{&o.Source}, "start", "`TIME` of the first frame shown, or now, or creation-time")
	set.BoolFunc("from-klv", "take the time from the input's KLV, or with --from-klv=FILE from that file's", func(text string) error {
		o.Source.KLV, o.Source.KLVFile = text == ownKLV, ""
		if NamesKLVFile(text) {
			o.Source.KLVFile = text
		}
		return nil
	})
	set.StringVar(&o.Source.Video, "from-video", "", "copy the stamps of the `FILE` that the input was transcoded from")
	set.StringVar(&o.Source.List, "from-list", "", "take one time for each frame from `FILE`")
	offsetFlag(set, o, "the `DURATION` that was trimmed from the start of the source's video")
	set.Var(streams{&o.SourceStreams}, "source-stream", "follow stream `N` of the source, if it has several (repeatable)")
	set.BoolVar(&o.Source.TAI, "from-tai", false, "take the time from the TAI time stamps of an MP4 or MOV")
	set.BoolVar(&o.Source.FollowClock, "follow-clock", false, "with --start now, start again when the stream drifts from the clock")
}

// offsetFlag adds --offset, for which zero is not the same as none.
func offsetFlag(set *pflag.FlagSet, o *media.Options, usage string) {
	set.Func("offset", usage, func(text string) error {
		o.Offset = new(time.Duration)
		return seconds{o.Offset}.Set(text)
	})
}

type start struct{ source *media.Source }

func (start) Type() string   { return "time" }
func (start) String() string { return "" }

func (s start) Set(text string) (err error) {
	to := s.source
	to.Start, to.Now, to.CreationTime = nil, strings.EqualFold(text, "now"), strings.EqualFold(text, "creation-time")
	if text != "" && !to.Now && !to.CreationTime {
		to.Start, err = stamp.ParseTime(text)
	}
	return err
}

// ownKLV is what --from-klv is set to when it is given no file.
const ownKLV = "true"

// NamesKLVFile reports whether a value of --from-klv is the name of a file.
func NamesKLVFile(value string) bool { return value != ownKLV && value != "false" }

type timecode struct{ value *track.Timecode }

func (timecode) Type() string   { return "label" }
func (timecode) String() string { return "" }

func (t timecode) Set(text string) (err error) {
	*t.value = (track.Timecode{})
	switch strings.ToLower(text) {
	case "":
	case "stamp":
		t.value.Mode = track.DeriveTimecode
	case "source":
		t.value.Mode = track.ContainerTimecode
	default:
		t.value.Mode = track.CountTimecode
		t.value.Start, err = stamp.ParseTimecode(text)
	}
	return err
}
