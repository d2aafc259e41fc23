package remux_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// fileAndPipe returns the two ways to give some bytes, each of which can be used again.
func fileAndPipe(t *testing.T, data []byte) []func() string {
	return []func() string{
		func() string { return oracle.Write(t, "in", data) },
		func() string { return oracle.NamedPipe(t, data) },
	}
}

func TestTrailerIsNotLostUnasked(t *testing.T) {
	oracle.Slow(t)
	log := slices.Concat(make([]byte, 40), bytes.Repeat([]byte("$GPRMC,090503,A,4807.038,N\n"), 20))
	allowing := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.DropUnsupported = true })
	for _, format := range []string{
		"mp4 -movflags faststart", "mp4 -movflags frag_keyframe+empty_moov", "matroska", "matroska -live 1", "avi",
		"avi -seekable 0", "mxf", "flv", "vob", "asf", "mpegts", "mpegts -mpegts_m2ts_mode 1",
	} {
		t.Run(format, func(t *testing.T) {
			codec := "mpeg2video"
			if format == "flv" {
				codec = "libx264"
			}
			data := oracle.Read(t, oracle.Make(t, "in", "-f lavfi -i testsrc2=s=64x48:d=1 -c:v "+codec+" -f "+format))
			for _, trailer := range [][]byte{log, log[40:]} {
				for _, in := range fileAndPipe(t, slices.Concat(data, trailer)) {
					mediatest.Refused(t, in(), "out.nut", mediatest.FromStart(), "--drop-unsupported")
					_, warnings := mediatest.Insert(t, in(), "out.nut", allowing)
					mediatest.Mentions(t, warnings, fmt.Sprintf("the %d bytes after the end", len(trailer)))
				}
			}
			for _, plain := range [][]byte{data, slices.Concat(data, make([]byte, 5000)), data[:len(data)*9/10]} {
				for _, in := range fileAndPipe(t, plain) {
					mediatest.Insert(t, in(), "out.nut", mediatest.FromStart())
				}
			}
		})
	}
}

func TestTextAfterFragmentsIsNoDamage(t *testing.T) {
	const note = "GPS log: 48.1 N 11.5 E, über München\r\n"
	for _, flags := range []string{"", "+skip_trailer"} {
		data := oracle.Read(t, oracle.Make(t, "in.mp4",
			"-f lavfi -i testsrc2=s=64x48:d=2 -c:v libx264 -g 25 -movflags frag_keyframe+empty_moov"+flags))
		for _, text := range []string{note, "\n\n" + note} {
			in := oracle.Write(t, "in.mp4", slices.Concat(data, []byte(text)))
			out := mediatest.Stamped(t, in, "out.mp4", mediatest.FromStart())
			mediatest.Equal(t, "it is kept", true, bytes.HasSuffix(oracle.Read(t, out), []byte(text)))
			mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{}))
		}
		hiding := slices.Clone(data)
		copy(hiding[bytes.LastIndex(data, []byte("moof"))-4:], note)
		_, warnings := mediatest.Insert(t, oracle.Write(t, "in.mp4", hiding), "out.mp4", mediatest.FromStart())
		mediatest.Mentions(t, warnings, "damaged")
	}
}

// Of two files that were joined with cat, FFmpeg may read only the first.
func TestJoinedFileIsNotLostUnasked(t *testing.T) {
	oracle.Slow(t)
	for format, codec := range map[string]string{"mp4": "libx264", "flv": "libx264", "asf": "mpeg2video"} {
		t.Run(format, func(t *testing.T) {
			data := oracle.Read(t, oracle.Make(t, "in", "-f lavfi -i testsrc2=s=64x48:d=1 -c:v "+codec+" -f "+format))
			in := oracle.Write(t, "in", slices.Concat(data, data))
			words := fmt.Sprintf("the %d bytes after the end", len(data))
			mediatest.Refused(t, in, "out.mp4", mediatest.FromStart(), words, "--drop-unsupported")
		})
	}
}

func TestMXFThatStatesNoLengthIsNoDamage(t *testing.T) {
	data := oracle.Read(t, oracle.Make(t, "in", "-f lavfi -i testsrc2=s=64x48:d=1 -c:v mpeg2video -f mxf -seekable 0"))
	_, warnings := mediatest.Insert(t, oracle.Write(t, "in.mxf", data), "out.nut", mediatest.FromStart())
	mediatest.Equal(t, warnings, false, strings.Contains(warnings, "cannot be found"))
}

// document returns a second of Matroska that is stamped from so many seconds on, and has those times.
func document(t *testing.T, second int, options string) []byte {
	t.Helper()
	from := mediatest.FromStart()
	from.Source.Start, _ = stamp.ParseTime(fmt.Sprintf("2022-07-12T09:05:0%dZ", second))
	stamped := mediatest.Stamped(t, mediatest.Encoded(t, "in.mp4", "25", 25, "libx264 -bf 0"), "out.mp4", from)
	arguments := fmt.Sprintf("-i {} -c copy -output_ts_offset %d %s", second, options)
	return oracle.Read(t, oracle.Make(t, "in.mkv", arguments, stamped))
}

func TestChainedMatroskaIsNoDamage(t *testing.T) {
	oracle.Slow(t)
	var sized, unsized [][]byte
	for second := range 3 {
		sized = append(sized, document(t, second, ""))
		unsized = append(unsized, document(t, second, "-live 1"))
	}
	replacing := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Existing = track.Replace })
	for _, documents := range [][][]byte{sized, unsized, {unsized[0], sized[1], unsized[2]}} {
		data := slices.Concat(documents...)
		for _, in := range fileAndPipe(t, data) {
			mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, in(), media.Options{}))
			mediatest.Equal(t, "rows", 75, len(mediatest.Extract(t, in(), media.Options{})))
			out, warnings := mediatest.Insert(t, in(), "out.mkv", replacing)
			mediatest.Equal(t, "frames", 75, len(oracle.Probe(t, out).Of(0)))
			mediatest.Equal(t, warnings, false, strings.Contains(warnings, "damaged"))
		}
		cut := slices.Concat(documents[0], documents[1][:len(documents[1])*3/4], documents[2])
		for _, in := range slices.Concat(fileAndPipe(t, cut), fileAndPipe(t, data[:len(data)-500])) {
			mediatest.Mentions(t, mediatest.Verdict(t, in(), media.Options{}), "fail", "unreadable")
		}
	}
}

func TestChainedMatroskaOfOtherTracksIsRefused(t *testing.T) {
	first := oracle.Read(t, mediatest.Encoded(t, "in.mkv", "25", 5, "libx264"))
	for encoder, words := range map[string]string{"mpeg2video": "other tracks", "libx264 -s 32x32": "parameters"} {
		second := oracle.Read(t, mediatest.Encoded(t, "in.mkv", "25", 5, encoder))
		in := oracle.Write(t, "in.mkv", slices.Concat(first, second))
		mediatest.Refused(t, in, "out.mkv", mediatest.FromStart(), words)
	}
}

func TestSegmentsOfATransportStreamDoNotLoseItsTrailerUnasked(t *testing.T) {
	data := oracle.Read(t, oracle.In(t, "h264", "ts"))
	options := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Segment = time.Second })
	in := oracle.Write(t, "in.ts", slices.Concat(data, bytes.Repeat([]byte("$GPRMC,090503,A,4807\n"), 20)))
	mediatest.Refused(t, in, "%S.ts", options, "the 420 bytes after its last packet", "--drop-unsupported")
	for _, plain := range [][]byte{slices.Concat(data, make([]byte, 5000)), data[:len(data)-100]} {
		mediatest.Insert(t, oracle.Write(t, "in.ts", plain), "%S.ts", options)
	}
}
