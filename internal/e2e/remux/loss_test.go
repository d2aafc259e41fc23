package remux_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// uneven returns a clip whose video and audio last so many seconds.
func uneven(t *testing.T, codecs string, video, audio int) string {
	t.Helper()
	return oracle.Make(t, "in.mov",
		fmt.Sprintf("-f lavfi -i testsrc2=s=64x48:r=25:d=%d -f lavfi -i sine=r=48000:d=%d %s", video, audio, codecs))
}

func TestMuxerThatDropsPacketsIsFoundOut(t *testing.T) {
	oracle.Slow(t)
	const pcm = "-c:v mpeg2video -c:a pcm_s16le"
	dropping := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.DropUnsupported = true })
	mediatest.Refused(t, uneven(t, pcm, 2, 1), "out.mxf", dropping, "mxf muxer has left out", "video", "25 of 50")
	mediatest.Refused(t, uneven(t, pcm, 1, 2), "out.mxf", mediatest.FromStart(), "audio", "--drop-unsupported")
	mediatest.Refused(t, uneven(t, "-c:v libx264 -c:a aac", 2, 2), "out.wtv", mediatest.FromStart(), "audio")
	_, warnings := mediatest.Insert(t, uneven(t, pcm, 1, 2), "out.mxf", dropping)
	mediatest.Mentions(t, warnings, "audio")
	mediatest.Equal(t, "frames", 50,
		len(oracle.Decode(t, mediatest.Stamped(t, uneven(t, pcm, 2, 2), "out.mxf", mediatest.FromStart()), 0).Stamps))
}

// These are the muxers whose output is not read back.
func TestTrustedMuxersKeepEveryPacket(t *testing.T) {
	oracle.Slow(t)
	for _, lengths := range [][2]int{{2, 1}, {1, 2}} {
		in := uneven(t, "-c:v libx264 -c:a aac", lengths[0], lengths[1])
		before := oracle.Probe(t, in)
		for _, name := range []string{
			"out.mp4", "out.mov", "out.mkv", "out.ts", "out.flv", "out.nut", "out.m3u8", "out.mpd",
		} {
			out, _ := mediatest.Insert(t, in, name, mediatest.Remuxing())
			if name == "out.mpd" { // ffprobe stops at the end of its shortest stream, and we must not
				out, _ = mediatest.Insert(t, out, "back.mkv",
					mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Existing = track.Keep }))
			}
			after := oracle.Probe(t, out)
			for i, s := range before.Streams {
				same := slices.IndexFunc(after.Streams, func(other oracle.Stream) bool {
					return other.Codec == s.Codec
				})
				mediatest.Equal(t, name+", packets of "+s.Codec, len(before.Of(i)), len(after.Of(same)))
			}
		}
	}
}

func playlist(t *testing.T) (path string, segments []string) {
	t.Helper()
	path = oracle.Make(t, "in.m3u8",
		"-f lavfi -i testsrc2=s=64x48:r=25:d=2 -c:v libx264 -g 5 -hls_time 0.2 -hls_playlist_type event")
	segments, _ = filepath.Glob(filepath.Join(filepath.Dir(path), "*.ts"))
	return path, segments
}

func TestPlaylistWithNoEndIsReadFromItsStart(t *testing.T) {
	oracle.Slow(t)
	path, _ := playlist(t)
	if err := os.WriteFile(path, bytes.Replace(oracle.Read(t, path), []byte("#EXT-X-ENDLIST"), nil, 1), 0); err != nil {
		t.Fatal(err)
	}
	out, warnings := mediatest.Insert(t, path, "out.ts", mediatest.FromStart())
	mediatest.Mentions(t, warnings, "no end tag")
	mediatest.Equal(t, "counts", oracle.Steady(50, 1, 25), oracle.Decode(t, out, 0).Counts())
}

func TestMissingSegmentIsNoGap(t *testing.T) {
	path, segments := playlist(t)
	if err := os.Remove(segments[4]); err != nil {
		t.Fatal(err)
	}
	mediatest.Refused(t, path, "out.ts", mediatest.FromStart(), "segment", "cannot be read")
}

func TestEventMessagesAreNotLostInSilence(t *testing.T) {
	whole := oracle.Read(t, oracle.Make(t, "in.mp4",
		"-i {} -c copy -movflags empty_moov+default_base_moof+skip_trailer", oracle.Fixture("h264")))
	at := bytes.Index(whole, []byte("moof")) - 4
	event := oracle.Box("emsg", oracle.U32(1<<24, 90000, 0, 0, 0, 1), []byte("urn:scte:scte35:2013:bin\x00\x00splice"))
	in := oracle.Write(t, "in.mp4", slices.Concat(whole[:at], event, whole[at:]))
	mediatest.Refused(t, in, "out.ts", mediatest.FromStart(), "emsg", "--drop-unsupported")
	if !bytes.Contains(oracle.Read(t, mediatest.Stamped(t, in, "out.mp4", mediatest.FromStart())), event) {
		t.Error("an edit in place has lost it")
	}
}

func TestSharedEndingKeepsTheInputsFormat(t *testing.T) {
	transport := oracle.Read(t,
		mediatest.WithKLV(t, oracle.Fixture("h264"), oracle.Synchronous, mediatest.EveryFrame()))
	for name, in := range map[string]string{
		"a transport stream": oracle.Write(t, "in.MPG", transport),
		"a DVD":              oracle.Make(t, "in.mpg", "-i {} -target ntsc-dvd -s 96x64", oracle.Fixture("h264")),
		"MPEG-2 packs":       oracle.Make(t, "in.mpg", "-i {} -c:v mpeg2video -f vob", oracle.Fixture("h264")),
	} {
		out := mediatest.Stamped(t, in, "out.mpg", mediatest.FromStart())
		mediatest.Equal(t, name, oracle.Probe(t, in).Streams, oracle.Probe(t, out).Streams)
		before := oracle.Read(t, in)
		after := oracle.Read(t, out)
		mediatest.Equal(t, name+" begins", []byte{before[0], before[3], before[4] >> 6},
			[]byte{after[0], after[3], after[4] >> 6})
	}
}

func TestWhatOnlyThePlaylistSaysIsNotLostInSilence(t *testing.T) {
	path, _ := playlist(t)
	whole := oracle.Read(t, path)
	with := func(tag string) string {
		must(t, os.WriteFile(path, bytes.Replace(whole, []byte("#EXTINF"), []byte(tag+"\n#EXTINF"), 1), 0))
		return path
	}
	mediatest.Refused(t, with(`#EXT-X-DATERANGE:ID="a",START-DATE="2022-07-12T09:05:03Z"`), "out.ts",
		mediatest.FromStart(), "EXT-X-DATERANGE", "--drop-unsupported")
	mediatest.Refused(t, with("#EXT-OATCLS-SCTE35:AA=="), "out.mp4", mediatest.FromStart(), "EXT-OATCLS-SCTE35")
	_, warnings := mediatest.Insert(t, with("#EXT-X-PROGRAM-DATE-TIME:2022-07-12T09:05:03Z"),
		"out.ts", mediatest.FromStart())
	mediatest.Mentions(t, warnings, "dates")
	mediatest.Stamped(t, with("# a comment\n#EXT-X-INDEPENDENT-SEGMENTS"), "out.ts", mediatest.FromStart())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEventsInAPipeOrASegmentAreNoticed(t *testing.T) {
	list := oracle.Make(t, "in.m3u8",
		"-f lavfi -i testsrc2=s=64x48:r=25:d=8 -c:v libx264 -g 25 -hls_time 1 -hls_list_size 0 -hls_segment_type fmp4")
	part := func(name string) string { return filepath.Join(filepath.Dir(list), name) }
	mediatest.Stamped(t, list, "out.ts", mediatest.FromStart())
	last := slices.Concat(oracle.Box("emsg", oracle.U32(1<<24, 90000, 0, 0, 0, 1), []byte("urn:a\x00b\x00")),
		oracle.Read(t, part("in7.m4s")))
	must(t, os.WriteFile(part("in7.m4s"), last, 0))
	mediatest.Refused(t, list, "out.ts", mediatest.FromStart(), "emsg")
	pipe := oracle.NamedPipe(t, slices.Concat(oracle.Read(t, part("init.mp4")), oracle.Read(t, part("in6.m4s")), last))
	mediatest.Refused(t, pipe, "out.ts", mediatest.FromStart(), "emsg")
}

func TestMissingSegmentOfAManifestIsNoGap(t *testing.T) {
	oracle.Slow(t)
	for _, timeline := range []string{"0", "1"} {
		for _, lost := range []string{"2", "4"} {
			in := oracle.Make(t, "in.mpd",
				"-f lavfi -i testsrc2=s=64x48:r=25:d=4 -c:v libx264 -g 25 -seg_duration 1 -use_timeline "+timeline)
			out, _ := mediatest.Insert(t, in, "out.ts", mediatest.FromStart())
			mediatest.Equal(t, "frames", 100, len(oracle.Decode(t, out, 0).Stamps))
			must(t, os.Remove(filepath.Join(filepath.Dir(in), "chunk-stream0-0000"+lost+".m4s")))
			mediatest.Refused(t, in, "out.ts", mediatest.FromStart(), "segment")
		}
	}
}

func TestMissingAudioOfAManifestIsNoticed(t *testing.T) {
	in := oracle.Make(t, "in.mpd", "-f lavfi -i testsrc2=s=64x48:r=25:d=4 -f lavfi -i sine=d=3.95 "+
		"-c:v libx264 -g 25 -c:a aac -seg_duration 1 -use_timeline 0")
	mediatest.Insert(t, in, "out.ts", mediatest.FromStart())
	must(t, os.Remove(filepath.Join(filepath.Dir(in), "chunk-stream1-00004.m4s")))
	mediatest.Refused(t, in, "out.ts", mediatest.FromStart(), "segment")
}

func TestWebVTTAsMkvmergeWritesIt(t *testing.T) {
	const cues = "WEBVTT\n\nfirst\n00:00.100 --> 00:00.400 align:start\nclimbing\n\n00:00.500 --> 00:00.900\nlevel\n"
	in := oracle.Temp(t, "in.mkv")
	oracle.Run(t, "mkvmerge", "-q", "-o", in, oracle.Fixture("h264"), oracle.Write(t, "cues.vtt", []byte(cues)))
	out := mediatest.Stamped(t, in, "out.mkv", mediatest.FromStart())
	mediatest.Equal(t, "cues",
		cues, string(oracle.Read(t, oracle.Make(t, "out.vtt", "-copyts -i {} -map 0:s -c copy", out))))
	mediatest.Refused(t, in, "out.ts", mediatest.FromStart(), "webvtt")
}

const sixSeconds = "-f lavfi -i testsrc2=s=64x48:r=25:d=6 -c:v libx264 -g 25 "

func TestSpoiledSegmentIsNoGap(t *testing.T) {
	oracle.Slow(t)
	key := oracle.Write(t, "key.ts", []byte("sixteen bytes ok"))
	for name, c := range map[string]struct{ list, options, segment string }{
		"TS":   {"in.m3u8", "-hls_time 1 -hls_list_size 0", "in3.ts"},
		"fMP4": {"in.m3u8", "-hls_time 1 -hls_list_size 0 -hls_segment_type fmp4", "in3.m4s"},
		"encrypted": {
			"in.m3u8",
			"-hls_time 1 -hls_list_size 0 -hls_key_info_file " + oracle.Write(t, "info", []byte(key+"\n"+key)),
			"in3.ts",
		},
		"DASH": {"in.mpd", "-seg_duration 1", "chunk-stream0-00003.m4s"},
	} {
		t.Run(name, func(t *testing.T) {
			in := oracle.Make(t, c.list, sixSeconds+c.options)
			options := mediatest.FromStart()
			options.DropUnsupported = name == "encrypted"
			out, _ := mediatest.Insert(t, in, "out.ts", options)
			mediatest.Equal(t, "counts", oracle.Steady(150, 1, 25), oracle.Decode(t, out, 0).Counts())
			segment := filepath.Join(filepath.Dir(in), c.segment)
			whole := oracle.Read(t, segment)
			spoiled := [][]byte{make([]byte, len(whole)), []byte("<html>please log in</html>"), nil}
			if name != "TS" { // that shows as damage in the stream
				spoiled = append(spoiled, whole[:len(whole)/32*16])
			}
			for _, data := range spoiled {
				must(t, os.WriteFile(segment, data, 0))
				mediatest.Refused(t, in, "out.ts", options, c.segment)
			}
		})
	}
}

func TestManifestIsReadWholeOrRefused(t *testing.T) {
	in := oracle.Make(t, "in.mpd", sixSeconds+"-seg_duration 2 -single_file 1")
	mediatest.Equal(t, "counts", oracle.Steady(150, 1, 25),
		oracle.Decode(t, mediatest.Stamped(t, in, "out.ts", mediatest.FromStart()), 0).Counts())
	text := oracle.Read(t, in)
	from := bytes.Index(text, []byte("<Period"))
	to := bytes.Index(text, []byte("</MPD>"))
	must(t, os.WriteFile(in, slices.Concat(text[:to], text[from:]), 0))
	mediatest.Refused(t, in, "out.ts", mediatest.FromStart(), "2 periods")
}

func TestOptionsOfHLSLoseNothingInSilence(t *testing.T) {
	in := oracle.Make(t, "in.mp4", sixSeconds)
	with := func(pairs ...string) media.Options {
		return mediatest.With(mediatest.FromStart(), func(o *media.Options) {
			o.Overwrite = true
			o.OutputOptions = map[string]string{"hls_time": "1"}
			for pair := range slices.Chunk(pairs, 2) {
				o.OutputOptions[pair[0]] = pair[1]
			}
		})
	}
	list := mediatest.Stamped(t, in, "out.m3u8", with())
	_, err := media.Insert(t.Context(), in, list, with("hls_flags", "append_list"))
	must(t, err)
	mediatest.Equal(t, "frames after appending", 300, len(oracle.Probe(t, list).Of(0)))

	mediatest.Refused(t, in, "out.m3u8",
		with("strftime", "1", "hls_segment_filename", t.TempDir()+"/%Y.ts"), "earlier segment")
	_, warnings := mediatest.Insert(t, in, "out.m3u8", with("hls_list_size", "2"))
	mediatest.Mentions(t, warnings, "hls_list_size")
	locked := mediatest.Stamped(t, in, "out.m3u8", with("hls_enc", "1"))
	mediatest.Mentions(t, string(oracle.Read(t, locked)), `URI="out.m3u8.key"`)
}

func TestMuxersWithHabitsOfTheirOwn(t *testing.T) {
	pal := oracle.Make(t, "in.ts", "-f lavfi -i testsrc2=s=720x576:r=25:d=0.4 -c:v mpeg2video")
	// One asks an empty file for its size, and one has its PMT on PID 256.
	for _, name := range []string{"out.gxf", "out.m2ts"} {
		mediatest.Equal(t, name, oracle.Steady(10, 1, 25),
			oracle.Decode(t, mediatest.Stamped(t, pal, name, mediatest.Remuxing()), 0).Counts())
	}
}
