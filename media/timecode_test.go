package media_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const (
	fastH264  = "libx264 -preset veryfast -g 15"
	fastH265  = "libx265 -preset ultrafast -g 30 -x265-params log-level=error"
	openMPEG2 = "mpeg2video -g 12 -bf 2 -sc_threshold 1000000000"
)

func countingFrom(t *testing.T, label string) track.Timecode {
	t.Helper()
	first, err := stamp.ParseTimecode(label)
	if err != nil {
		t.Fatal(err)
	}
	return track.Timecode{Mode: track.CountTimecode, Start: first}
}

var (
	fromStamp     = track.Timecode{Mode: track.DeriveTimecode}
	fromContainer = track.Timecode{Mode: track.ContainerTimecode}
)

func labelling(timecode track.Timecode, existing track.Existing) media.Options {
	return media.Options{Timecode: timecode, Existing: existing}
}

// hasLabels checks what extract and ffprobe say. In MPEG-2, ffprobe has a label only for each group.
func hasLabels(t *testing.T, path string, want []string) {
	t.Helper()
	var extracted []string
	for _, row := range mediatest.Extract(t, path, media.Options{}) {
		extracted = append(extracted, "")
		if row.HasTimecode {
			extracted[row.Frame] = oracle.Digits(row.Timecode.String())
		}
	}
	mediatest.Equal(t, "extracted labels", want, extracted)
	probed := oracle.Timecodes(t, path)
	want = slices.Clone(want)
	if oracle.Probe(t, path).Streams[0].Codec == "mpeg2video" {
		const longestGroup = 15
		for i, latest := 0, -longestGroup; i < min(len(probed), len(want)); i++ {
			if probed[i] != "" {
				latest = i
			} else if i-latest < longestGroup {
				want[i] = ""
			}
		}
	}
	mediatest.Equal(t, "probed labels", want, probed)
}

// labelsEverywhere labels a video in both containers and by both engines, and returns the last output.
func labelsEverywhere(t *testing.T, in, first string, want []string) (out string) {
	t.Helper()
	pictures := oracle.Decode(t, in, 0)
	for _, extension := range []string{"ts", "mp4"} {
		in := oracle.Make(t, "in."+extension, "-i {} -c copy", in)
		for _, engine := range mediatest.Engines {
			out = mediatest.Stamped(t, in, "out."+extension,
				media.Options{Timecode: countingFrom(t, first), Engine: engine})
			hasLabels(t, out, want)
			mediatest.Equal(t, "pictures", pictures, oracle.Decode(t, out, 0))
		}
	}
	return out
}

func distinct(values []string) []string { return slices.Compact(slices.Sorted(slices.Values(values))) }

func TestTimecodeOverADropFrameMinute(t *testing.T) {
	oracle.Slow(t)
	const first, frames = "00:08:59;25", 1812 // into a minute that drops two labels, and one that does not
	want := oracle.Labels(first, frames, 30, 2)
	mediatest.Equal(t, "landmarks", []string{"00:09:00:02", "00:10:00:00"}, []string{want[5], want[1803]})
	for name, encoder := range map[string]string{"h264": fastH264, "h265": fastH265, "mpeg2": openMPEG2} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out := labelsEverywhere(t, mediatest.Encoded(t, "in.mp4", "30000/1001", frames, encoder), first, want)
			syntax := oracle.Syntax(t, out)
			if name == "mpeg2" {
				mediatest.Equal(t, "closed_gop", []string{"0", "1"}, distinct(syntax["closed_gop"]))
				mediatest.Equal(t, "drop_frame_flag", true, mediatest.Extract(t, out, media.Options{})[0].Timecode.Drop)
				return
			}
			mediatest.Equal(t, "counting_type", slices.Repeat([]string{"4"}, frames), syntax["counting_type"])
			mediatest.Equal(t, "frames after a drop",
				1, strings.Count(strings.Join(syntax["cnt_dropped_flag"], ""), "1"))
		})
	}
}

func TestTimecodeAboveThirtyFrames(t *testing.T) {
	for name, encoder := range map[string]string{"h264": fastH264, "h265": fastH265, "mpeg2": openMPEG2} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for first, c := range map[string]struct {
				rate               string
				perSecond, dropped int
			}{"23:59:59:30": {"50", 50, 0}, "00:00:59;40": {"60000/1001", 60, 4}} {
				in := mediatest.Encoded(t, "in.ts", c.rate, 40, encoder)
				if name == "mpeg2" && c.dropped > 0 { // H.262 6.3.8
					mediatest.Refused(t, in, "out.ts", labelling(countingFrom(t, first), track.Fail), "only at 29.97")
					derived := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
						o.Timecode.Mode = track.DeriveTimecode
					})
					hasLabels(t, mediatest.Stamped(t, in, "out.ts", derived), oracle.Labels("09:05:03:00", 40, 60, 0))
					continue
				}
				out := mediatest.Stamped(t, in, "out.ts", labelling(countingFrom(t, first), track.Fail))
				hasLabels(t, out, oracle.Labels(first, 40, c.perSecond, c.dropped))
			}
		})
	}
}

// withoutVUI returns H.264 whose SPS has no VUI, which x264 cannot be told to leave out.
func withoutVUI(t *testing.T) string {
	t.Helper()
	stream := string(oracle.Read(t,
		mediatest.Encoded(t, "in.h264", "30000/1001", 40, fastH264+" -profile:v baseline -refs 1")))
	// Baseline at level 1, frame_num of 4 bits, order count type 2, one reference, 4 by 4 macroblocks.
	const code, sps = "\x00\x00\x01", "\x67\x42\xc0\x0a\xda\x10\x99"
	units := strings.Split(stream, code)
	for i, unit := range units {
		if strings.HasPrefix(unit, sps[:1]) {
			units[i] = sps + "\x00"
		}
	}
	return oracle.Make(t, "in.mp4", "-r 30000/1001 -i {} -c copy",
		oracle.Write(t, "bare.h264", []byte(strings.Join(units, code))))
}

func TestTimecodeKeepsTheRestOfH264(t *testing.T) {
	oracle.Slow(t)
	const first, frames = "00:00:59;10", 40
	variant := func(params string) string {
		return mediatest.Encoded(t, "in.mp4", "30000/1001", frames, fastH264+" -x264-params "+params)
	}
	for name, c := range map[string]struct{ in, picStruct, has string }{
		"HRD":          {variant("nal-hrd=vbr:vbv-maxrate=500:vbv-bufsize=500"), "0", "cpb_removal_delay"},
		"top first":    {variant("tff=1 -vf setfield=tff"), "3", "mb_adaptive_frame_field_flag"},
		"bottom first": {variant("bff=1:nal-hrd=vbr:vbv-maxrate=500:vbv-bufsize=500"), "4", "dpb_output_delay"},
		"no VUI":       {withoutVUI(t), "0", "vui_parameters_present_flag"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out := labelsEverywhere(t, c.in, first, oracle.Labels(first, frames, 30, 2))
			before := oracle.Syntax(t, c.in)
			after := oracle.Syntax(t, out)
			mediatest.Equal(t, "the input has "+c.has, true, len(before[c.has]) > 0)
			mediatest.Equal(t, "pic_struct", slices.Repeat([]string{c.picStruct}, frames), after["pic_struct"])
			mediatest.Equal(t, "pic_struct_present_flag", []string{"1"}, distinct(after["pic_struct_present_flag"]))
			// These are the flags that are set, and what frames and pads a unit.
			changing := strings.Fields(`pic_struct_present_flag vui_parameters_present_flag clock_timestamp_flag
				forbidden_zero_bit nal_ref_idc nal_unit_type last_payload_type_byte last_payload_size_byte
				bit_equal_to_one bit_equal_to_zero rbsp_stop_one_bit rbsp_alignment_zero_bit`)
			for element, values := range before {
				if !slices.Contains(changing, element) {
					mediatest.Equal(t, element, values, after[element])
				}
			}
		})
	}
}

func TestTimecodeFromStamps(t *testing.T) {
	oracle.Slow(t)
	want := oracle.Labels("09:05:03;00", oracle.Frames, 30, 2)
	for _, codec := range oracle.Codecs {
		in := oracle.Fixture(codec)
		together := mediatest.Stamped(t, in, "out.mp4",
			mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Timecode = fromStamp }))
		alone := mediatest.Stamped(t, mediatest.Stamped(t, in, "out.ts", mediatest.FromStart()), "out.ts",
			labelling(fromStamp, track.Fail))
		for _, out := range []string{together, alone} {
			hasLabels(t, out, want)
			mediatest.Equal(t, "stamps", mediatest.NTSC, oracle.Decode(t, out, 0).Counts())
		}
	}
}

func TestTimecodeFromTheContainer(t *testing.T) {
	oracle.Slow(t)
	const first = "10:00:59;20"
	for name, encoder := range map[string]string{"in.mov": fastH264, "in.mp4": fastH265, "in.mxf": openMPEG2} {
		in := oracle.Make(t, name, "-i {} -c copy -timecode "+first,
			mediatest.Encoded(t, name, "30000/1001", 20, encoder))
		options := mediatest.With(labelling(fromContainer, track.Fail),
			func(o *media.Options) { o.DropUnsupported = true })
		out, _ := mediatest.Insert(t, in, "out.ts", options)
		hasLabels(t, out, oracle.Labels(first, 20, 30, 2))
	}
}

func TestExistingTimecode(t *testing.T) {
	oracle.Slow(t)
	const first, second = "01:00:00:00", "02:00:00:00"
	for _, codec := range oracle.Codecs {
		in := mediatest.Stamped(t, oracle.In(t, codec, "ts"), "in.ts",
			mediatest.With(mediatest.FromStart(), func(o *media.Options) {
				o.Timecode = countingFrom(t, first)
			}))
		mediatest.Refused(t, in, "out.ts", labelling(countingFrom(t, second), track.Fail),
			"already has a time code", "--existing")
		for existing, want := range map[track.Existing]string{track.Keep: first, track.Replace: second} {
			out := mediatest.Stamped(t, in, "out.ts", labelling(countingFrom(t, second), existing))
			hasLabels(t, out, oracle.Labels(want, oracle.Frames, 30, 0))
			mediatest.Equal(t, "stamps", mediatest.NTSC, oracle.Decode(t, out, 0).Counts())
		}
		hasLabels(t, mediatest.Stripped(t, in, "out.ts", media.Options{}), oracle.Labels(first, oracle.Frames, 30, 0))

		bare := mediatest.Stripped(t, in, "out.ts", media.Options{StripTimecode: true})
		left := []string{""}
		if codec == "mpeg2" {
			left = append(left, "00:00:00:00")
		}
		mediatest.Equal(t, "labels left", left, distinct(oracle.Timecodes(t, bare)))
		mediatest.Equal(t, "video", oracle.Decode(t, oracle.Fixture(codec), 0), oracle.Decode(t, bare, 0))
	}
}

func TestVerifyTimecode(t *testing.T) {
	required := media.Options{RequireTimecode: true, Strict: true}
	for _, codec := range oracle.Codecs {
		out := mediatest.Stamped(t, oracle.Fixture(codec), "out.ts",
			mediatest.With(mediatest.FromStart(), func(o *media.Options) {
				o.Timecode = countingFrom(t, "00:00:59;20")
			}))
		mediatest.Equal(t, codec, "pass", mediatest.Verdict(t, out, required))
		twice := oracle.Write(t, "twice.ts", slices.Repeat(oracle.Read(t, out), 2))
		mediatest.Mentions(t, mediatest.Verdict(t, twice, required), "timecode-mismatch@30")
	}
	mediatest.Equal(t, "none", "fail timecode-mismatch@0",
		mediatest.Verdict(t, mediatest.Stamped(t, oracle.Fixture("h264"), "out.ts", mediatest.FromStart()), required))
}

func TestTimecodeRefusals(t *testing.T) {
	in := oracle.Fixture("h264")
	pal := mediatest.Encoded(t, "in.mp4", "25", 5, fastH264)
	for _, c := range []struct {
		in       string
		timecode track.Timecode
		want     string
	}{
		{
			in,
			track.Timecode{Mode: track.CountTimecode, Start: stamp.Timecode{Minutes: 1, Drop: true}},
			"no label 00:01:00;00",
		},
		{in, track.Timecode{Mode: track.CountTimecode, Start: stamp.Timecode{Hours: 24}}, "24:00:00:00"},
		{in, track.Timecode{Mode: track.RemoveTimecode}, "mode of time code"},
		{in, fromContainer, "has no time code"},
		{in, fromStamp, "no stamps"},
		{pal, countingFrom(t, "01:00:00;00"), "no drop-frame"},
		{pal, countingFrom(t, "01:00:00:25"), "no label"},
		{mediatest.Encoded(t, "in.mp4", "15", 5, fastH264), countingFrom(t, "01:00:00:00"), "--rate"},
	} {
		mediatest.Refused(t, c.in, "out.mp4", labelling(c.timecode, track.Fail), c.want)
	}
}
