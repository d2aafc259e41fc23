package media_test

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

func repair(t *testing.T, in, name string) (out string, sum media.Summary, warnings string) {
	t.Helper()
	out = oracle.Temp(t, name)
	sum, err := media.Repair(t.Context(), in, out,
		media.Options{Warn: func(message string) { warnings += message + "\n" }})
	if err != nil {
		t.Fatal(err)
	}
	return out, sum, warnings
}

func TestRepairOfWhatAStockFFmpegCarries(t *testing.T) {
	oracle.Slow(t)
	const x264 = " -an -c:v libx264"
	for name, c := range map[string]struct {
		codec, encoder string
		nano           bool
		want           media.Repairs
	}{
		"wrapped.mp4":    {"h264", mediatest.X265, false, media.Repairs{Wrapped: 30}},
		"wrapped.ts":     {"h265", mediatest.X265, false, media.Repairs{Wrapped: 30}},
		"identifier.mkv": {"h265", x264, false, media.Repairs{Identifier: 30}},
		"nano.mp4":       {"h265", x264, true, media.Repairs{Identifier: 30, Rounded: 30}},
		"sound.mp4":      {"h264", x264, false, media.Repairs{}},
	} {
		t.Run(name, func(t *testing.T) {
			source := mediatest.Stamped(t, oracle.Fixture(c.codec), "source.mp4",
				mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Nano = c.nano }))
			in := oracle.Make(t, name, "-i {} -udu_sei 1"+c.encoder, source)
			out, sum, warnings := repair(t, in, name)
			mediatest.Equal(t, "repairs", c.want, sum.Repairs)
			mediatest.Equal(t, "warnings", "", warnings)
			mediatest.Equal(t, "verdict", "pass",
				mediatest.Verdict(t, out, media.Options{Against: source, Strict: true}))
			video := oracle.Decode(t, out, 0)
			mediatest.Equal(t, "pictures", oracle.Decode(t, in, 0).Checksums, video.Checksums)
			if !c.nano {
				mediatest.Equal(t, "counts", mediatest.NTSC, video.Counts())
			}
			if sum.Stamped == 0 && !bytes.Equal(oracle.Read(t, in), oracle.Read(t, out)) {
				t.Error("a sound file has changed")
			}
		})
	}
}

func TestRepairOfRepeatsAndCuts(t *testing.T) {
	oracle.Slow(t)
	// Of a transport stream, FFmpeg would lose the first group of pictures when it loops.
	source := mediatest.Stamped(t, oracle.Scene(t, "plain.mp4", 1, 90, oracle.Flying), "in.mp4", mediatest.FromStart())
	const jumped, reversed = 0xDF, 0xFF
	for name, c := range map[string]struct {
		arguments string
		want      media.Repairs
		statuses  map[int]byte
	}{
		"a higher rate": {"-i {} -vf fps=60", media.Repairs{Repeated: 90}, nil},
		"slow motion":   {"-i {} -vf trim=end_frame=20,setpts=3*PTS,fps=30", media.Repairs{Repeated: 40}, nil},
		"a lower rate":  {"-i {} -vf fps=24", media.Repairs{}, nil},
		"time lapse":    {"-i {} -vf framestep=9,setpts=N/30/TB -r 30", media.Repairs{}, nil},
		"a cut": {
			`-i {} -vf select=not(between(n\,40\,43)),setpts=N/30/TB`, media.Repairs{Cuts: 1}, map[int]byte{40: jumped},
		},
		"a loop": {"-stream_loop 1 -i {}", media.Repairs{Cuts: 1}, map[int]byte{90: reversed}},
	} {
		t.Run(name, func(t *testing.T) {
			in := oracle.Make(t, "in.mp4", c.arguments+" -c:v libx264 -preset veryfast -udu_sei 1", source)
			out, sum, _ := repair(t, in, "out.mp4")
			mediatest.Equal(t, "repairs", c.want, sum.Repairs)
			video := oracle.Decode(t, out, 0)
			oracle.FollowsPictures(t, oracle.Numbers(t, out), video.Counts())
			for i, s := range video.Stamps {
				mediatest.Equal(t, fmt.Sprint("status of frame ", i), cmp.Or(c.statuses[i], 0x9F), s.Status)
			}
			_, sum, _ = repair(t, out, "again.mp4")
			mediatest.Equal(t, "repairs of the repaired", media.Repairs{}, sum.Repairs)
		})
	}
}

func TestRepairLeavesAClockThatNeverRuns(t *testing.T) {
	oracle.Slow(t)
	source := mediatest.Stamped(t, oracle.Fixture("h264"), "in.mp4", mediatest.FromStart())
	in := oracle.Make(t, "in.mp4", "-i {} -an -vf trim=end_frame=1,loop=29:1,setpts=N/30/TB -udu_sei 1", source)
	_, sum, warnings := repair(t, in, "out.mp4")
	mediatest.Equal(t, "repairs", media.Repairs{}, sum.Repairs)
	mediatest.Mentions(t, warnings, "cannot repair")
}

// spoilt returns a raw H.264 stream in which the SEI unit with one frame's stamp, and the slice after it, are changed.
func spoilt(t *testing.T, frame int, change func(sei, slice []byte) []byte) string {
	t.Helper()
	whole := oracle.Read(t, mediatest.Stamped(t, oracle.In(t, "h264", "h264"), "whole.h264", mediatest.FromStart()))
	const startCode, before, size = "\x00\x00\x01", 6, 35
	at := bytes.Index(whole, stamp.AppendMessage(nil, stamp.ASCII,
		stamp.Stamp{Count: mediatest.NTSC[frame], Status: stamp.Unlocked})) - before
	end := at + size + 4 + bytes.Index(whole[at+size+4:], []byte(startCode))
	sei := slices.Clone(whole[at : at+size])
	slice := bytes.TrimRight(whole[at+size:end], "\x00")
	return oracle.Write(t, "in.h264", slices.Concat(whole[:at], change(sei, slice), whole[at+size+len(slice):]))
}

func TestRepairOfOneFrame(t *testing.T) {
	oracle.Slow(t)
	const status, count = 22, 32       // offsets in the unit
	other := func(sei []byte) []byte { // a quarter of a second away
		sei = slices.Clone(sei)
		sei[count-2] += 4
		return sei
	}
	for name, c := range map[string]struct {
		frame  int
		change func(sei, slice []byte) []byte
		want   media.Repairs
	}{
		"doubled": {7, func(sei, slice []byte) []byte {
			return slices.Concat(sei, sei, slice)
		}, media.Repairs{Doubled: 1}},
		"another's first": {7, func(sei, slice []byte) []byte {
			return slices.Concat(other(sei), sei, slice)
		}, media.Repairs{Doubled: 1}},
		"another's at once": {0, func(sei, slice []byte) []byte {
			return slices.Concat(other(sei), sei, slice)
		}, media.Repairs{Doubled: 1}},
		"reserved bits": {7, func(sei, slice []byte) []byte {
			sei[status] = 0x81
			return slices.Concat(sei, slice)
		}, media.Repairs{Reserved: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			out, sum, warnings := repair(t, spoilt(t, c.frame, c.change), "out.h264")
			mediatest.Equal(t, "summary", media.Summary{
				Streams: 1,
				Frames:  30,
				Stamped: 1,
				Kept:    29,
				Removed: 1 + c.want.Doubled,
				Repairs: c.want,
			}, sum)
			mediatest.Equal(t, "warnings", "", warnings)
			video := oracle.Decode(t, out, 0)
			mediatest.Equal(t, "counts", mediatest.NTSC, video.Counts())
			mediatest.Equal(t, "status", 0x9F, video.Stamps[c.frame].Status)
		})
	}
	for words, change := range map[string]func(sei, slice []byte) []byte{
		"cannot repair missing (frames: 1, first 7)": func(_, slice []byte) []byte { return slice },
		"cannot repair duplicate (frames: 1, first 7)": func(sei, slice []byte) []byte {
			return slices.Concat(other(sei), other(other(sei)), slice)
		},
		"cannot repair malformed (frames: 1, first 7)": func(sei, slice []byte) []byte {
			sei[status+3] = 0x55
			return slices.Concat(sei, slice)
		},
	} {
		_, sum, warnings := repair(t, spoilt(t, 7, change), "out.h264")
		mediatest.Mentions(t, warnings, words)
		mediatest.Equal(t, "mended", 0, sum.Stamped)
	}
}

func TestRepairOfAStampAfterItsSlices(t *testing.T) {
	stamped := mediatest.Stamped(t, oracle.Fixture("h264"), "in.mp4", mediatest.FromStart())
	data := oracle.Read(t, stamped)
	p := oracle.Probe(t, stamped).Of(0)[5]
	const size = 36 // of the unit, with its length
	sample := data[p.Position:][:p.Size]
	copy(sample, slices.Concat(sample[size:], sample[:size]))
	in := oracle.Write(t, "in.mp4", data)
	mediatest.Mentions(t, mediatest.Verdict(t, in, media.Options{}), "misplaced")
	out, sum, _ := repair(t, in, "out.mp4")
	mediatest.Equal(t, "repairs", media.Repairs{Misplaced: 1}, sum.Repairs)
	if !bytes.Equal(oracle.Read(t, stamped), oracle.Read(t, out)) {
		t.Error("the file is not as it was")
	}
}

func TestNothingToRepair(t *testing.T) {
	_, err := media.Repair(t.Context(), oracle.Fixture("h264"), oracle.Temp(t, "out.mp4"), media.Options{})
	mediatest.Mentions(t, fmt.Sprint(err), "nothing to repair")
}
