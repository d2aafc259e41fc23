package remux_test

import (
	"bytes"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
)

const chapters = ";FFMETADATA1\ntitle=Sortie 12\nmission=north\n" +
	"[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=500\ntitle=Climb\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=500\nEND=1000\n" +
	"title=Orbit\n"

const subtitles = "1\n00:00:00,100 --> 00:00:00,600\nContact\n"

func cover(t *testing.T) string {
	return oracle.Make(t, "cover.jpg", "-f lavfi -i color=red:size=16x16 -frames:v 1")
}

// withoutNoise takes out the tags that each muxer writes of itself.
func withoutNoise(file oracle.File) oracle.File {
	file.Packets = nil
	all := []map[string]string{file.Format.Tags}
	for _, s := range file.Streams {
		all = append(all, s.Tags)
	}
	for _, tags := range all {
		for _, key := range []string{"encoder", "ENCODER", "DURATION", "compatible_brands",
			"major_brand", "minor_version",
			"COMPATIBLE_BRANDS", "MAJOR_BRAND", "MINOR_VERSION"} {
			delete(tags, key)
		}
	}
	return file
}

func TestRemuxKeepsEverything(t *testing.T) {
	oracle.Slow(t)
	h265 := oracle.Fixture("h265")
	notes := oracle.Write(t, "notes.txt", []byte(chapters))
	text := oracle.Write(t, "text.srt", []byte(subtitles))
	const common = "-map 0 -map 2 -map_metadata 1 -map_chapters 1 -c copy -metadata:s:a language=fra -metadata:s:s " +
		"language=deu "
	for name, in := range map[string]string{
		"out.mkv": oracle.Make(t, "in.mkv", "-i {} -i {} -i {} "+common+"-disposition:a comment -disposition:s forced "+
			"-attach {} -metadata:s:3 mimetype=text/plain -attach {} -metadata:s:4 mimetype=image/jpeg",
			h265, notes, text, notes, cover(t)),
		"out.mp4": oracle.Make(t, "in.mp4",
			"-i {} -i {} -i {} -i {} "+common+"-map 3 -c:s mov_text -disposition:v:1 attached_pic "+
				"-metadata:s:v:0 rotate=90", h265, notes, text, cover(t)),
		"out.mov": oracle.Make(t, "in.mov",
			"-i {} -i {} -map 0 -map_metadata 1 -map_chapters -1 -c copy -timecode 01:00:00;00 "+
				"-movflags use_metadata_tags", h265, notes),
		"out.ts": oracle.Make(t, "in.ts",
			"-i {} -map 0 -map 0 -c copy -streamid 0:481 -streamid 1:482 -streamid 2:900 -streamid 3:901 "+
				"-metadata:s:a language=fra -mpegts_pmt_start_pid 64 -program program_num=7:title=EO:st=0:st=1 "+
				"-program program_num=9:title=IR:st=2:st=3", h265),
	} {
		t.Run(name, func(t *testing.T) {
			before := oracle.Probe(t, in)
			after := oracle.Probe(t, mediatest.Stamped(t, in, name, mediatest.Remuxing()))
			for i, s := range before.Streams {
				if s.Codec != "hevc" {
					mediatest.Equal(t, "packets of "+s.Codec, before.Hashes(i), after.Hashes(i))
				}
			}
			mediatest.Equal(t, "description", withoutNoise(before), withoutNoise(after))
		})
	}
}

func TestWhatCannotBeCarriedIsRefusedOrDropped(t *testing.T) {
	oracle.Slow(t)
	h264 := oracle.Fixture("h264")
	for _, c := range []struct{ what, in, out string }{
		{
			"the chapters",
			oracle.Make(t, "in.mkv", "-i {} -i {} -map_chapters 1 -c copy",
				h264, oracle.Write(t, "c.txt", []byte(chapters))),
			"out.ts",
		},
		{
			"stream 2 (subtitle, subrip)",
			oracle.Make(t, "in.mkv", "-i {} -i {} -c copy", h264, oracle.Write(t, "s.srt", []byte(subtitles))),
			"out.mp4",
		},
		{"stream 1 (audio, pcm_s16le)", oracle.Make(t, "in.mov", "-i {} -c:v copy -c:a pcm_s16le", h264), "out.ts"},
		{"stream 1 (audio, aac)", h264, "out.h264"},
		{"the rotation of stream 0", oracle.Make(t, "in.mp4", "-i {} -c copy -metadata:s:v rotate=90", h264), "out.ts"},
		{
			"stream 2 (attachment",
			oracle.Make(t, "in.mkv", "-i {} -c copy -attach {} -metadata:s:2 mimetype=font/ttf", h264, h264),
			"out.mp4",
		},
		{"stream 1 (data, klv)", mediatest.WithKLV(t, h264, oracle.Synchronous, mediatest.EveryFrame()), "out.mkv"},
	} {
		t.Run(c.what, func(t *testing.T) {
			mediatest.Refused(t, c.in, c.out, mediatest.FromStart(), c.what, "--drop-unsupported")
			out, warnings := mediatest.Insert(t, c.in, c.out,
				mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.DropUnsupported = true }))
			mediatest.Mentions(t, warnings, c.what, "dropped")
			mediatest.Equal(t, "frames", oracle.Frames, len(oracle.Decode(t, out, 0).Stamps))
		})
	}
}

func TestRemuxKeepsKLVAndItsTiming(t *testing.T) {
	// timing tells, for each KLV packet, its distance from the first PTS, or how many frames come before it.
	timing := func(file oracle.File) (places []int64) {
		for _, p := range file.Of(1) {
			if p.PTS != nil {
				places = append(places, *p.PTS-*file.Of(0)[0].PTS)
			} else {
				places = append(places, int64(slices.IndexFunc(file.Of(0), func(v oracle.Packet) bool {
					return v.Position > p.Position
				})))
			}
		}
		return places
	}
	for _, carriage := range []oracle.Carriage{oracle.Synchronous, oracle.Asynchronous} {
		in := mediatest.WithKLV(t, oracle.Fixture("h264"), carriage, mediatest.EveryFrame())
		out := mediatest.Stamped(t, in, "out.ts", mediatest.Remuxing())
		before := oracle.Probe(t, in)
		after := oracle.Probe(t, out)
		mediatest.Equal(t, "KLV packets", oracle.Frames, len(after.Of(1)))
		mediatest.Equal(t, "KLV bytes", before.Hashes(1), after.Hashes(1))
		mediatest.Equal(t, "KLV timing", timing(before), timing(after))
		first := mediatest.EveryFrame()[0].Data
		cell := append([]byte{0, 0, 0xDF, 0, byte(len(first))}, first...)
		mediatest.Equal(t, "has a cell header",
			carriage == oracle.Synchronous, bytes.Contains(oracle.Read(t, out), cell))
	}
}

func TestDTSIsRepairedAndCounted(t *testing.T) {
	// Matroska allows two packets with one time, and MP4 does not.
	in := oracle.Make(t, "in.mkv", `-i {} -c copy -bsf:a setts=ts=if(eq(N\,5)+eq(N\,9)\,PREV_OUTDTS\,TS)`,
		oracle.Fixture("h264"))
	out, warnings := mediatest.Insert(t, in, "out.mp4", mediatest.FromStart())
	mediatest.Mentions(t, warnings, "would have rejected: 2")
	mediatest.Equal(t, "audio", oracle.Probe(t, in).Hashes(1), oracle.Probe(t, out).Hashes(1))
}

func TestOutputsOfManyFiles(t *testing.T) {
	for name, options := range map[string]media.Options{
		"50% done.m3u8": {OutputOptions: map[string]string{"hls_time": "0.1"}},
		"clip.mpd":      {OutputOptions: map[string]string{"seg_duration": "0.3"}},
		"part%02d.ts":   {OutputFormat: "segment", OutputOptions: map[string]string{"segment_time": "0.3"}},
	} {
		t.Run(name, func(t *testing.T) {
			options.Source.Start = mediatest.Start
			out := mediatest.Stamped(t, oracle.Fixture("h264"), name, options)
			parts, _ := filepath.Glob(filepath.Dir(out) + "/*.ts")
			if name == "clip.mpd" {
				parts, _ = filepath.Glob(filepath.Dir(out) + "/chunk-stream0*")
				parts = append([]string{filepath.Dir(out) + "/init-stream0.m4s"}, parts...)
			}
			var joined []byte
			for _, part := range parts {
				joined = append(joined, oracle.Read(t, part)...)
			}
			if len(parts) < 3 {
				t.Errorf("parts: %v", oracle.List(t, filepath.Dir(out)))
			}
			mediatest.Equal(t, "counts",
				mediatest.NTSC, oracle.Decode(t, oracle.Write(t, "joined", joined), 0).Counts())
			if name != "part%02d.ts" {
				mediatest.Equal(t, "counts through the playlist",
					mediatest.NTSC, mediatest.Counts(mediatest.Extract(t, out, media.Options{})))
			}
			if _, err := media.Insert(t.Context(), oracle.Fixture("h265"), out, options); err == nil {
				t.Error("the files were replaced unasked")
			}
		})
	}
}

func TestMisspeltOptionIsWrongUsage(t *testing.T) {
	for _, options := range []media.Options{
		{InputOptions: map[string]string{"probsize": "1"}},
		{OutputOptions: map[string]string{"movflag": "faststart"}}, {OutputFormat: "mp5"},
	} {
		options.Source.Start = mediatest.Start
		_, err := media.Insert(t.Context(), oracle.Fixture("h264"), oracle.Temp(t, "out.mp4"), options)
		if !errors.Is(err, media.ErrUsage) {
			t.Errorf("%+v: %v", options, err)
		}
	}
}

func TestTransportStreamToFragmentedMP4(t *testing.T) {
	options := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
		o.OutputOptions = map[string]string{"movflags": "frag_keyframe+delay_moov"}
	})
	out := mediatest.Stamped(t, oracle.In(t, "h264", "ts"), "out.mp4", options)
	mediatest.Equal(t, "counts", mediatest.NTSC, oracle.Decode(t, out, 0).Counts())
	mediatest.Equal(t, "audio", oracle.Probe(t, oracle.Fixture("h264")).Hashes(1), oracle.Probe(t, out).Hashes(1))
}

func TestSoundWithNoChannelLayoutGoesIntoMP4(t *testing.T) {
	in := oracle.Make(t, "in.mkv", "-i {} -c:v copy -c:a pcm_s16le", oracle.Fixture("h264"))
	out := mediatest.Stamped(t, in, "out.mp4", mediatest.FromStart())
	mediatest.Equal(t, "sound", "pcm_s16le", oracle.Probe(t, out).Streams[1].Codec)
	many := oracle.Make(t, "many.mkv", "-i {} -c:v copy -c:a pcm_s16le -ac 4", oracle.Fixture("h264"))
	mediatest.Refused(t, many, "out.mp4", mediatest.FromStart(), "pcm_s16le", "--drop-unsupported")
}

func TestMP4ToAVI(t *testing.T) {
	in := oracle.Make(t, "in.mp4", "-i {} -an -c copy", oracle.Fixture("h264"))
	mediatest.Equal(t, "counts",
		mediatest.NTSC, oracle.Decode(t, mediatest.Stamped(t, in, "out.avi", mediatest.FromStart()), 0).Counts())
}

func TestRefusalNamesM2TS(t *testing.T) {
	mediatest.Refused(t, oracle.Fixture("h264"), "out.m2ts", mediatest.FromStart(), "M2TS cannot carry", "aac")
}
