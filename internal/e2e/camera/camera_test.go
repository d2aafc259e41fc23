package camera_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

const frame, ms = 40 * time.Millisecond, time.Millisecond

// taken is when the first frame of each video here was.
var taken = time.Date(2023, 11, 14, 22, 13, 20, 360e6, time.UTC)

func at(i int) time.Time { return taken.Add(time.Duration(i) * frame) }

func fromCamera(change ...func(*media.Options)) media.Options {
	options := media.Options{Source: media.Source{Camera: true}, Scale: stamp.POSIX}
	for _, c := range change {
		c(&options)
	}
	return options
}

func inZone(hours int) func(*media.Options) {
	return func(o *media.Options) { o.Zone = time.FixedZone("", hours*3600) }
}

func record(name string) func(*media.Options) {
	return func(o *media.Options) { _ = o.Source.CameraRecord.UnmarshalText([]byte(name)) }
}

func dropping(o *media.Options) { o.DropUnsupported = true }

func video(t *testing.T, name string, frames int, more string) string {
	t.Helper()
	return mediatest.Encoded(t, name, "25", frames, "libx264 -preset veryfast -g 25 -sc_threshold 0 "+more)
}

// isTrue checks what ffmpeg decodes against the true times, and that verify passes it.
func isTrue(t *testing.T, out string, frames int, truth func(int) time.Time) []oracle.Stamp {
	t.Helper()
	stamps := oracle.Decode(t, out, 0).Stamps
	mediatest.Equal(t, "frames", frames, len(stamps))
	for i, s := range stamps {
		if off := time.UnixMicro(int64(s.Count)).Sub(truth(i)); off != 0 {
			t.Fatalf("frame %d is off by %s", i, off)
		}
	}
	mediatest.Mentions(t, mediatest.Verdict(t, out, media.Options{Scale: stamp.POSIX}), "pass")
	return stamps
}

func put(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// subRip returns a cue for each frame, in local time three hours east.
func subRip(frames int) (text string) {
	cue := func(i int) string { return time.Time{}.Add(time.Duration(i) * frame).Format("15:04:05,000") }
	for i := range frames {
		text += fmt.Sprintf("%d\n%s --> %s\n<font size=\"28\">FrameCnt: %[1]d, DiffTime: 40ms\n%[4]s\n[iso: "+
			"100]</font>\n\n",
			i+1, cue(i), cue(i+1), at(i).Add(3*time.Hour).Format("2006-01-02 15:04:05.000"))
	}
	return text
}

func TestSubtitlesBesideTheVideo(t *testing.T) {
	in := video(t, "DJI_0001.MP4", 100, "")
	mediatest.Refused(t, in, "out.mp4", fromCamera(), "no camera's record", "probe")
	subtitles := put(t, strings.TrimSuffix(in, "MP4")+"sRt", subRip(100))
	mediatest.Refused(t, in, "out.mp4", fromCamera(), "--zone")
	mediatest.Refused(t, in, "out.mp4", fromCamera(inZone(3), record("gps9")), "no gps9 record, but has srt")
	for _, name := range []string{"out.mp4", "out.ts"} {
		stamps := isTrue(t, mediatest.Stamped(t, in, name, fromCamera(inZone(3))), 100, at)
		mediatest.Equal(t, "status", 0x9F, stamps[0].Status)
	}
	options := fromCamera(inZone(3))
	options.Overwrite = true
	options.OutputFormat = "mp4"
	_, err := media.Insert(t.Context(), in, subtitles, options)
	if err == nil || string(oracle.Read(t, subtitles)) != subRip(100) {
		t.Errorf("the subtitles were replaced: %v", err)
	}

	proven := video(t, "DJI_0002.MP4", 100, "-metadata creation_time=2023-11-14T22:13:20Z")
	put(t, strings.TrimSuffix(proven, "MP4")+"SRT", subRip(100))
	isTrue(t, mediatest.Stamped(t, proven, "out.mp4", fromCamera()), 100, at)
	_, warnings := mediatest.Insert(t, proven, "out.mp4", fromCamera(inZone(3)))
	mediatest.Equal(t, "warnings for the zone that is proven", "", warnings)
	_, warnings = mediatest.Insert(t, proven, "out.mp4", fromCamera(inZone(2)))
	mediatest.Mentions(t, warnings, "--zone gives +02:00", "+03:00")
}

func TestSubtitlesOutsideTheRootAreNotRead(t *testing.T) {
	in := video(t, "in.mp4", 25, "")
	err := os.Symlink(oracle.Write(t, "elsewhere.srt", []byte(subRip(25))), strings.TrimSuffix(in, "mp4")+"srt")
	if err != nil {
		t.Fatal(err)
	}
	mediatest.Refused(t, in, "out.mp4",
		fromCamera(inZone(3), func(o *media.Options) { o.Root = filepath.Dir(in) }), "outside")
}

func TestACutTakesTheTimeOfItsOriginal(t *testing.T) {
	oracle.Slow(t)
	original := mediatest.Encoded(t, "original.mp4", "25", 200, "libx264 -preset veryfast")
	subtitles := put(t, strings.TrimSuffix(original, "mp4")+"SRT", subRip(200))
	cut := oracle.Make(t, "cut.mp4", "-i {} -vf trim=start_frame=100,setpts=PTS-STARTPTS -c:v libx264 -preset veryfast",
		original)
	options := fromCamera(inZone(3))
	later := func(i int) time.Time { return at(100 + i) }
	options.Source = media.Source{CameraFile: original}
	isTrue(t, mediatest.Stamped(t, cut, "out.mp4", options), 100, later)

	options.Source.CameraFile = subtitles
	_, warnings := mediatest.Insert(t, cut, "out.mp4", options)
	mediatest.Mentions(t, warnings, "the cues cover 8.0 s and the video 4.0 s", "--offset")
	nearlyAll := oracle.Make(t, "trimmed.mp4", "-ss 0.6 -i {} -c:v libx264 -preset veryfast", original)
	_, warnings = mediatest.Insert(t, nearlyAll, "out.mp4", options)
	mediatest.Mentions(t, warnings, "the cues cover 8.0 s and the video 7.4 s")
	options.Offset = new(4 * time.Second)
	isTrue(t, mediatest.Stamped(t, cut, "out.mp4", options), 100, later)
}

func TestSubtitleTrack(t *testing.T) {
	oracle.Slow(t)
	plain := video(t, "in.mp4", 50, "")
	subtitles := oracle.Write(t, "in.srt", []byte(subRip(50)))
	for name, codec := range map[string]string{"in.mp4": "mov_text", "in.mkv": "srt", "ass.mkv": "ass"} {
		in := oracle.Make(t, name, "-i {} -i {} -c:v copy -c:s "+codec, plain, subtitles)
		isTrue(t, mediatest.Stamped(t, in, name, fromCamera(inZone(3))), 50, at)
		if codec == "srt" {
			isTrue(t, mediatest.Stamped(t, oracle.NamedPipe(t, oracle.Read(t, in)), name, fromCamera(inZone(3))), 50,
				at)
		}
	}
}

func gpmf(key string, kind byte, size int, parts ...[]byte) []byte {
	data := slices.Concat(parts...)
	return slices.Concat([]byte(key), []byte{kind, byte(size)}, oracle.U16(len(data)/size), data,
		make([]byte, -len(data)&3))
}

// goPro returns twelve seconds of video whose creation time is local, and the values that stream gives each second.
func goPro(t *testing.T, stream func(second int, first time.Time) []byte) string {
	t.Helper()
	track := oracle.Track{Handler: "meta", Entry: oracle.Box("gpmd", oracle.U32(0, 1, 0)), Ticks: 90000}
	for second := range 12 {
		track.Samples = append(track.Samples, gpmf("DEVC", 0, 4, gpmf("STRM", 0, 4, stream(second, at(25*second)))))
	}
	return oracle.Write(t, "GX010001.MP4", oracle.WithTrack(oracle.Read(t,
		video(t, "in.mp4", 300, "-metadata creation_time=2023-11-14T14:13:20Z")), track))
}

func gpsu(fix int, t time.Time) []byte {
	return slices.Concat(gpmf("GPSF", 'L', 4, oracle.U32(fix)),
		gpmf("GPSU", 'U', 16, []byte(t.Format("060102150405.000"))))
}

func TestVerifyComparesWithLockedGPS(t *testing.T) {
	for _, c := range []struct {
		fix   int
		later time.Duration // than the GPS says, the stamps are
		want  string
	}{
		{3, 0, "pass"},
		{3, 500 * ms, "pass"},
		{3, 3 * time.Second, "pass gps-mismatch@-1"},
		{3, -time.Hour, "pass gps-mismatch@-1"},
		{0, time.Hour, "pass"},
	} {
		in := goPro(t, func(_ int, first time.Time) []byte { return gpsu(c.fix, first) })
		start := stamp.FromTime(taken.Add(c.later))
		out, _ := mediatest.Insert(t, in, "out.mp4", mediatest.Taking(media.Source{Start: start}))
		mediatest.Equal(t, c.later.String(), c.want, mediatest.Verdict(t, out, media.Options{}))
	}
}

func TestGoProGPSU(t *testing.T) {
	in := goPro(t, func(second int, first time.Time) []byte {
		switch {
		case second < 4:
			return gpsu(0, first.Add(-time.Minute))
		case second == 4:
			return gpsu(3, first.Add(1400*ms))
		}
		return gpsu(3, first.Add(time.Duration(second%3-1)*40*ms))
	})
	mediatest.Equal(t, "ExifTool's last", "2023:11:14 22:13:31.400", oracle.ExifTool(t, in, "GPSDateTime")[11])
	out, warnings := mediatest.Insert(t, in, "out.mp4", fromCamera())
	mediatest.Mentions(t, warnings, "1 GPSU record", "rejected")
	stamps := isTrue(t, out, 300, at)
	mediatest.Equal(t, "status before the fix, and after",
		[2]byte{0x9F, 0x1F}, [2]byte{stamps[0].Status, stamps[299].Status})

	_, warnings = mediatest.Insert(t, in, "out.mp4", mediatest.Taking(media.Source{CreationTime: true}))
	mediatest.Mentions(t, warnings, "8h0m0s before 2023-11-14T22:13:20.36", "--from-camera")
	mediatest.Stamped(t, in, "out.mp4", mediatest.With(mediatest.Taking(media.Source{CreationTime: true}), inZone(-8)))

	found, err := media.Probe(t.Context(), in, media.Options{})
	if err != nil || len(found.Records) != 2 {
		t.Fatalf("probe finds %+v, %v", found, err)
	}
	mediatest.Equal(t, "probe", []string{
		"gpsu", "2023-11-14T22:13:20.360000Z", "the time zone -08:00", "--from-camera",
	},
		append([]string{
			string(found.Records[0].Kind), found.Records[0].First.String(), found.Records[1].Cause,
		}, found.Flags...))

	mediatest.Refused(t, goPro(t, func(_ int, first time.Time) []byte { return gpsu(0, first) }), "out.mp4",
		fromCamera(), "never had a fix")
}

func TestGoProGPS9IsPreferred(t *testing.T) {
	in := goPro(t, func(_ int, first time.Time) []byte {
		var values []byte
		for i := range 10 {
			since := first.Add(time.Duration(i) * 100 * ms).Sub(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)).
				Milliseconds()
			values = slices.Concat(values,
				oracle.U32(0, 0, 0, 0, 0, int(since/864e5), int(since%864e5)), oracle.U16(150, 3))
		}
		return append(gpsu(3, first.Add(1400*ms)), gpmf("GPS9", '?', 32, values)...)
	})
	isTrue(t, mediatest.Stamped(t, in, "out.mp4", fromCamera()), 300, at)
	isTrue(t, mediatest.Stamped(t, in, "out.mp4", fromCamera(record("gpsu"))), 300,
		func(i int) time.Time { return at(i + 35) })
}

func avchd(t *testing.T, zone byte, offset time.Duration) []byte {
	t.Helper()
	const head = "\x06\x05\x1f\x17\xee\x8c\x60\xf8\x4d\x11\xd9\x8c\xd6\x08\x00\x20\x0c\x9a\x66MDPM\x02\x18"
	var m oracle.Multiplex
	for i, p := range oracle.Pictures(t, 100, 2) {
		digits, _ := hex.DecodeString(at(p.Shown).Add(offset).Format("20060102150405"))
		unit := slices.Concat([]byte(head), []byte{zone}, digits[:3], []byte{0x19}, digits[3:], []byte{0x80})
		m.Video(p.With(unit, 2), int64(10+p.Shown)*3600, int64(10+i-p.Reorder)*3600)
	}
	return m.Bytes
}

// Its whole seconds tick at frame 16, which gives the 0.36 s.
func TestAVCHD(t *testing.T) {
	oracle.Slow(t)
	stream := avchd(t, 0x20|3<<1|1, -210*time.Minute)
	in := oracle.Write(t, "00001.MTS", stream)
	mediatest.Equal(t, "ExifTool's first", "2023:11:14 18:43:20-03:30", oracle.ExifTool(t, in, "DateTimeOriginal")[0])
	for _, c := range [][2]string{
		{in, "out.ts"},
		{in, "out.mp4"},
		{oracle.NamedPipe(t, stream), "out.ts"},
		{oracle.Make(t, "in.mp4", "-i {} -c copy", in), "out.mp4"},
	} {
		isTrue(t, mediatest.Stamped(t, c[0], c[1], fromCamera()), 100, at)
	}
	summer := oracle.Write(t, "00002.MTS", avchd(t, 0x40|1<<1, 2*time.Hour))
	_, warnings := mediatest.Insert(t, summer, "out.ts", fromCamera())
	mediatest.Mentions(t, warnings, "summer time", "--zone")
	isTrue(t, mediatest.Stamped(t, summer, "out.ts", fromCamera(inZone(2))), 100, at)
	out, warnings := mediatest.Insert(t, in, "out.ts", fromCamera(inZone(2)))
	mediatest.Mentions(t, warnings, "states the zone -03:30, and --zone is not used")
	isTrue(t, out, 100, at)
	mediatest.Refused(t, oracle.NamedPipe(t, oracle.Read(t, video(t, "plain.ts", 200, ""))), "out.ts",
		fromCamera(), "no camera's record")
}

func TestPhones(t *testing.T) {
	const tags = "-movflags use_metadata_tags -metadata creation_time=2024-02-02T08:09:57Z -metadata "
	in := video(t, "IMG_0001.MOV", 25, tags+"com.apple.quicktime.creationdate=2023-11-15T06:13:20+0800")
	mediatest.Equal(t, "ExifTool", []string{"2023:11:15 06:13:20+08:00"}, oracle.ExifTool(t, in, "CreationDate"))
	whole := func(i int) time.Time { return at(i - 9) }
	isTrue(t, mediatest.Stamped(t, in, "out.mov", fromCamera()), 25, whole)

	created := fromCamera(func(o *media.Options) { o.Source = media.Source{CreationTime: true} })
	out, warnings := mediatest.Insert(t, in, "out.mov", created)
	mediatest.Mentions(t, warnings, "Apple's date is used")
	isTrue(t, out, 25, whole)
	_, warnings = mediatest.Insert(t, video(t, "VID.mp4", 25, tags+"com.android.version=14"), "out.mp4", created)
	mediatest.Mentions(t, warnings, "when the recording ended")
}

func TestPlaylistDates(t *testing.T) {
	for _, kind := range []string{"mpegts", "fmp4"} {
		in := video(t, "in.m3u8", 250, "-hls_time 1 -hls_list_size 0 -hls_segment_type "+kind)
		// The clock is put forward at the seventh segment, and the third has a wrong date.
		truth := func(i int) time.Time { return at(i).Add(time.Duration(min(i/150, 1)) * time.Minute) }
		text := ""
		for i, part := range strings.SplitAfter(string(oracle.Read(t, in)), "#EXTINF") {
			if before, found := strings.CutSuffix(part, "#EXTINF"); found {
				date := truth(25 * i).Add(map[int]time.Duration{2: time.Hour}[i])
				part = before + "#EXT-X-PROGRAM-DATE-TIME:" + date.Format("2006-01-02T15:04:05.000Z") + "\n#EXTINF"
			}
			text += part
		}
		out, warnings := mediatest.Insert(t, put(t, in, text), "out.ts", fromCamera())
		mediatest.Mentions(t, warnings, "1 playlist date in", "steps by +60.000 s")
		mediatest.Equal(t, "status at the step", 0xDF, isTrue(t, out, 250, truth)[150].Status)
	}
}

func TestPlaylistDatesWithNoZoneNeedOne(t *testing.T) {
	in := video(t, "in.m3u8", 50, "-hls_time 1 -hls_list_size 0")
	date := "#EXT-X-PROGRAM-DATE-TIME:" + taken.Add(2*time.Hour).Format("2006-01-02T15:04:05.000")
	put(t, in, strings.Replace(string(oracle.Read(t, in)), "#EXTINF", date+"\n#EXTINF", 1))
	mediatest.Refused(t, in, "out.ts", fromCamera(), "--zone")
	out, _ := mediatest.Insert(t, in, "out.ts", fromCamera(inZone(2)))
	isTrue(t, out, 50, at)
}

// redated gives the prft boxes that ffmpeg has written, one for each second, the true time.
func redated(t *testing.T, second *int, path string) {
	t.Helper()
	data := oracle.Read(t, path)
	for rest := data; bytes.Contains(rest, []byte("prft")); *second++ {
		rest = rest[bytes.Index(rest, []byte("prft"))+12:]
		first := at(25 * *second)
		copy(rest, oracle.U32(int(first.Unix()+2208988800), first.Nanosecond()<<32/1e9))
	}
	put(t, path, string(data))
}

func TestProducerReferenceTime(t *testing.T) {
	oracle.Slow(t)
	for _, flags := range []string{"frag_keyframe+empty_moov", "frag_keyframe+delay_moov", "cmaf+frag_keyframe"} {
		in := video(t, "in.mp4", 125, "-write_prft wallclock -movflags "+flags)
		redated(t, new(0), in)
		isTrue(t, mediatest.Stamped(t, in, "out.mp4", fromCamera()), 125, at)
		out, _ := mediatest.Insert(t, in, "out.ts", fromCamera(dropping))
		isTrue(t, out, 125, at)
		out, _ = mediatest.Insert(t, oracle.NamedPipe(t, oracle.Read(t, in)), "out.ts",
			fromCamera(dropping, func(o *media.Options) { o.Live = true }))
		isTrue(t, out, 125, at)
	}
	in := video(t, "in.mpd", 125, "-seg_duration 1 -format_options write_prft=wallclock")
	second := 0
	segments, _ := filepath.Glob(filepath.Join(filepath.Dir(in), "chunk*"))
	for _, segment := range segments {
		redated(t, &second, segment)
	}
	out, _ := mediatest.Insert(t, in, "out.ts", fromCamera(dropping))
	isTrue(t, out, 125, at)
}

func TestTheStatedFitExcludesARejectedRecord(t *testing.T) {
	in := video(t, "DJI_0001.MP4", 100, "")
	for cues, want := range map[string]bool{
		subRip(100): false,
		strings.Replace(subRip(100), "01:13:22.360", "01:14:22.360", 1): true,
	} {
		put(t, strings.TrimSuffix(in, "MP4")+"SRT", cues)
		summary, err := media.Insert(t.Context(), in, filepath.Join(t.TempDir(), "out.mp4"), fromCamera(inZone(3)))
		if err != nil || strings.Contains(summary.Record, "except at its steps and outliers") != want {
			t.Errorf("%s: %v", summary.Record, err)
		}
	}
}
