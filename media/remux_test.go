package media_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/witness"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
)

const chapters = ";FFMETADATA1\ntitle=Sortie 12\nmission=north\n" +
	"[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=500\ntitle=Climb\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=500\nEND=1000\ntitle=Orbit\n"

const subtitles = "1\n00:00:00,100 --> 00:00:00,600\nContact\n"

func cover(t *testing.T) string {
	return witness.Make(t, "cover.jpg", "-f lavfi -i color=red:size=16x16 -frames:v 1")
}

// withoutNoise takes out the tags that each muxer writes of itself.
func withoutNoise(file witness.File) witness.File {
	file.Packets = nil
	all := []map[string]string{file.Format.Tags}
	for _, s := range file.Streams {
		all = append(all, s.Tags)
	}
	for _, tags := range all {
		for _, key := range []string{"encoder", "ENCODER", "DURATION", "compatible_brands", "major_brand", "minor_version",
			"COMPATIBLE_BRANDS", "MAJOR_BRAND", "MINOR_VERSION"} {
			delete(tags, key)
		}
	}
	return file
}

func TestRemuxKeepsEverything(t *testing.T) {
	h265, notes, text := witness.Fixture("h265"), witness.Write(t, "notes.txt", []byte(chapters)), witness.Write(t, "text.srt", []byte(subtitles))
	const common = "-map 0 -map 2 -map_metadata 1 -map_chapters 1 -c copy -metadata:s:a language=fra -metadata:s:s language=deu "
	for name, in := range map[string]string{
		"out.mkv": witness.Make(t, "in.mkv", "-i {} -i {} -i {} "+common+"-disposition:a comment -disposition:s forced "+
			"-attach {} -metadata:s:3 mimetype=text/plain -attach {} -metadata:s:4 mimetype=image/jpeg", h265, notes, text, notes, cover(t)),
		"out.mp4": witness.Make(t, "in.mp4", "-i {} -i {} -i {} -i {} "+common+"-map 3 -c:s mov_text -disposition:v:1 attached_pic "+
			"-metadata:s:v:0 rotate=90", h265, notes, text, cover(t)),
		"out.mov": witness.Make(t, "in.mov", "-i {} -i {} -map 0 -map_metadata 1 -map_chapters -1 -c copy -timecode 01:00:00;00 "+
			"-movflags use_metadata_tags", h265, notes),
		"out.ts": witness.Make(t, "in.ts", "-i {} -map 0 -map 0 -c copy -streamid 0:481 -streamid 1:482 -streamid 2:900 -streamid 3:901 "+
			"-metadata:s:a language=fra -mpegts_pmt_start_pid 64 -program program_num=7:title=EO:st=0:st=1 "+
			"-program program_num=9:title=IR:st=2:st=3", h265),
	} {
		t.Run(name, func(t *testing.T) {
			before, after := witness.Probe(t, in), witness.Probe(t, stamped(t, in, name, remuxing()))
			for i, s := range before.Streams {
				if s.Codec != "hevc" {
					equal(t, "packets of "+s.Codec, before.Hashes(i), after.Hashes(i))
				}
			}
			equal(t, "description", withoutNoise(before), withoutNoise(after))
		})
	}
}

func TestWhatCannotBeCarriedIsRefusedOrDropped(t *testing.T) {
	h264 := witness.Fixture("h264")
	for _, c := range []struct{ what, in, out string }{
		{"the chapters", witness.Make(t, "in.mkv", "-i {} -i {} -map_chapters 1 -c copy", h264, witness.Write(t, "c.txt", []byte(chapters))), "out.ts"},
		{"stream 2 (subtitle, subrip)", witness.Make(t, "in.mkv", "-i {} -i {} -c copy", h264, witness.Write(t, "s.srt", []byte(subtitles))), "out.mp4"},
		{"stream 1 (audio, pcm_s16le)", witness.Make(t, "in.mov", "-i {} -c:v copy -c:a pcm_s16le", h264), "out.ts"},
		{"stream 1 (audio, aac)", h264, "out.h264"},
		{"the rotation of stream 0", witness.Make(t, "in.mp4", "-i {} -c copy -metadata:s:v rotate=90", h264), "out.ts"},
		{"stream 2 (attachment", witness.Make(t, "in.mkv", "-i {} -c copy -attach {} -metadata:s:2 mimetype=font/ttf", h264, h264), "out.mp4"},
		{"stream 1 (data, klv)", withKLV(t, h264, witness.Synchronous, everyFrame()), "out.mkv"},
	} {
		t.Run(c.what, func(t *testing.T) {
			refused(t, c.in, c.out, fromStart(), c.what, "--drop-unsupported")
			out, warnings := insert(t, c.in, c.out, with(fromStart(), func(o *media.Options) { o.DropUnsupported = true }))
			mentions(t, warnings, c.what, "dropped")
			equal(t, "frames", witness.Frames, len(witness.Decode(t, out, 0).Stamps))
		})
	}
}

// everyFrame returns one ST 0601 packet for each frame of a fixture, with uneven times.
func everyFrame() (packets []witness.KLV) {
	for i, count := range ntsc {
		packets = append(packets, witness.KLV{Frame: float64(i), Data: witness.ST0601(count + uint64(i*i%7))})
	}
	return packets
}

func withKLV(t *testing.T, video string, carriage witness.Carriage, packets []witness.KLV) string {
	t.Helper()
	plain := witness.Read(t, witness.Make(t, "plain.ts", "-i {} -map 0:v -c copy", video))
	return witness.Write(t, "klv.ts", witness.AddKLV(plain, carriage, packets))
}

func TestRemuxKeepsKLVAndItsTiming(t *testing.T) {
	// timing tells, for each KLV packet, its distance from the first PTS, or how many frames come before it.
	timing := func(file witness.File) (places []int64) {
		for _, p := range file.Of(1) {
			if p.PTS != nil {
				places = append(places, *p.PTS-*file.Of(0)[0].PTS)
			} else {
				places = append(places, int64(slices.IndexFunc(file.Of(0), func(v witness.Packet) bool { return v.Position > p.Position })))
			}
		}
		return places
	}
	for _, carriage := range []witness.Carriage{witness.Synchronous, witness.Asynchronous} {
		in := withKLV(t, witness.Fixture("h264"), carriage, everyFrame())
		out := stamped(t, in, "out.ts", remuxing())
		before, after := witness.Probe(t, in), witness.Probe(t, out)
		equal(t, "KLV packets", witness.Frames, len(after.Of(1)))
		equal(t, "KLV bytes", before.Hashes(1), after.Hashes(1))
		equal(t, "KLV timing", timing(before), timing(after))
		first := everyFrame()[0].Data
		cell := append([]byte{0, 0, 0xDF, 0, byte(len(first))}, first...)
		equal(t, "has a cell header", carriage == witness.Synchronous, bytes.Contains(witness.Read(t, out), cell))
	}
}

func TestDTSIsRepairedAndCounted(t *testing.T) {
	// Matroska allows two packets with one time, and MP4 does not.
	in := witness.Make(t, "in.mkv", `-i {} -c copy -bsf:a setts=ts=if(eq(N\,5)+eq(N\,9)\,PREV_OUTDTS\,TS)`, witness.Fixture("h264"))
	out, warnings := insert(t, in, "out.mp4", fromStart())
	mentions(t, warnings, "would have rejected: 2")
	equal(t, "audio", witness.Probe(t, in).Hashes(1), witness.Probe(t, out).Hashes(1))
}

func TestOutputsOfManyFiles(t *testing.T) {
	for name, options := range map[string]media.Options{
		"50% done.m3u8": {OutputOptions: map[string]string{"hls_time": "0.1"}},
		"clip.mpd":      {OutputOptions: map[string]string{"seg_duration": "0.3"}},
		"part%02d.ts":   {OutputFormat: "segment", OutputOptions: map[string]string{"segment_time": "0.3"}},
	} {
		t.Run(name, func(t *testing.T) {
			options.Source.Start = start
			out := stamped(t, witness.Fixture("h264"), name, options)
			parts, _ := filepath.Glob(filepath.Dir(out) + "/*.ts")
			if name == "clip.mpd" {
				parts, _ = filepath.Glob(filepath.Dir(out) + "/chunk-stream0*")
				parts = append([]string{filepath.Dir(out) + "/init-stream0.m4s"}, parts...)
			}
			var joined []byte
			for _, part := range parts {
				joined = append(joined, witness.Read(t, part)...)
			}
			if len(parts) < 3 {
				t.Errorf("parts: %v", witness.List(t, filepath.Dir(out)))
			}
			equal(t, "counts", ntsc, witness.Decode(t, witness.Write(t, "joined", joined), 0).Counts())
			if name != "part%02d.ts" {
				equal(t, "counts through the playlist", ntsc, counts(extract(t, out, media.Options{})))
			}
			if _, err := media.Insert(t.Context(), witness.Fixture("h264"), out, options); err == nil {
				t.Error("the files were replaced unasked")
			}
		})
	}
}

func TestAwkwardNames(t *testing.T) {
	for _, name := range []string{"cam 09:05.ts", "100%d.MP4", "съёмка 映像.Mkv", "-dash.mov", "concat:a|b.ts"} {
		t.Chdir(t.TempDir())
		for _, options := range []media.Options{fromStart(), remuxing()} {
			options.Overwrite = true
			if _, err := media.Insert(t.Context(), witness.Fixture("h264"), name, options); err != nil {
				t.Fatal(err)
			}
			equal(t, name, witness.Frames, len(extract(t, name, options)))
			equal(t, "files", []string{name}, witness.List(t, "."))
		}
	}
}

func TestOutputMayBeTheInput(t *testing.T) {
	for _, container := range []string{"ts", "mp4", "mkv"} {
		path := witness.In(t, "h264", container)
		if err := os.Chmod(path, 0o640); err != nil {
			t.Fatal(err)
		}
		if _, err := media.Insert(t.Context(), path, path, fromStart()); err == nil {
			t.Fatal("the input was replaced unasked")
		}
		if _, err := media.Insert(t.Context(), path, path, with(fromStart(), func(o *media.Options) { o.Overwrite = true })); err != nil {
			t.Fatal(err)
		}
		equal(t, "first count", witness.StartCount, witness.Decode(t, path, 0).Counts()[0])
		info, _ := os.Stat(path)
		equal(t, "mode", 0o640, info.Mode().Perm())
	}
}

func TestCancellingLeavesTheOldOutput(t *testing.T) {
	for _, container := range []string{"ts", "mp4", "mkv"} {
		in := witness.Make(t, "long."+container, "-stream_loop 300 -i {} -map 0 -c copy", witness.Fixture("h264"))
		out := witness.Write(t, "out."+container, []byte("old"))
		ctx, cancel := context.WithCancel(t.Context())
		_, err := media.Insert(ctx, in, out, with(fromStart(), func(o *media.Options) {
			o.Overwrite, o.Progress = true, func(int64, int64) { cancel() }
		}))
		if !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", container, err)
		}
		equal(t, "old output", "old", string(witness.Read(t, out)))
		equal(t, "files", []string{"out." + container}, witness.List(t, filepath.Dir(out)))
	}
}

func TestFullDiskIsAnError(t *testing.T) {
	for _, container := range []string{"ts", "mp4", "mkv"} {
		_, err := media.Insert(t.Context(), witness.In(t, "h264", container), "/dev/full", fromStart())
		if err == nil {
			t.Fatal("no error")
		}
		mentions(t, err.Error(), "/dev/full", "space left")
	}
}

func TestMisspeltOptionIsWrongUsage(t *testing.T) {
	for _, options := range []media.Options{
		{InputOptions: map[string]string{"probsize": "1"}}, {OutputOptions: map[string]string{"movflag": "faststart"}}, {OutputFormat: "mp5"},
	} {
		options.Source.Start = start
		if _, err := media.Insert(t.Context(), witness.Fixture("h264"), witness.Temp(t, "out.mp4"), options); !errors.Is(err, media.ErrUsage) {
			t.Errorf("%+v: %v", options, err)
		}
	}
}

func TestTransportStreamToFragmentedMP4(t *testing.T) {
	options := with(fromStart(), func(o *media.Options) { o.OutputOptions = map[string]string{"movflags": "frag_keyframe+delay_moov"} })
	out := stamped(t, witness.In(t, "h264", "ts"), "out.mp4", options)
	equal(t, "counts", ntsc, witness.Decode(t, out, 0).Counts())
	equal(t, "audio", witness.Probe(t, witness.Fixture("h264")).Hashes(1), witness.Probe(t, out).Hashes(1))
}

func TestSoundWithNoChannelLayoutGoesIntoMP4(t *testing.T) {
	in := witness.Make(t, "in.mkv", "-i {} -c:v copy -c:a pcm_s16le", witness.Fixture("h264"))
	out := stamped(t, in, "out.mp4", fromStart())
	equal(t, "sound", "pcm_s16le", witness.Probe(t, out).Streams[1].Codec)
	many := witness.Make(t, "many.mkv", "-i {} -c:v copy -c:a pcm_s16le -ac 4", witness.Fixture("h264"))
	refused(t, many, "out.mp4", fromStart(), "pcm_s16le", "--drop-unsupported")
}

func TestMP4ToAVI(t *testing.T) {
	in := witness.Make(t, "in.mp4", "-i {} -an -c copy", witness.Fixture("h264"))
	equal(t, "counts", ntsc, witness.Decode(t, stamped(t, in, "out.avi", fromStart()), 0).Counts())
}

func TestRefusalNamesM2TS(t *testing.T) {
	refused(t, witness.Fixture("h264"), "out.m2ts", fromStart(), "M2TS cannot carry", "aac")
}
