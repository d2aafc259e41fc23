package media_test

import (
	"bytes"
	"encoding/binary"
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
	"github.com/mispstamp/mispstamp/stamp/track"
)

// These tests are of the container's time. Those of KLV are in internal/source, and truth_test.go mixes both.

const oneSecond = "-f lavfi -i testsrc2=s=64x48:r=25:d=1 -c:v libx264 -bf 2 "

func pal(frames int) []uint64 { return oracle.Steady(frames, 1, 25) }

// jumps returns the rows that have the discontinuity bit.
func jumps(rows []media.Row) (at []int) {
	for i, row := range rows {
		if row.Stamp.Status.IsDiscontinuous() {
			at = append(at, i)
		}
	}
	return at
}

// timed returns a transport stream whose frames have the PTS that a function gives.
func timed(t *testing.T, pictures []oracle.Picture, pts func(frame int) int64) string {
	t.Helper()
	var m oracle.Multiplex
	for i, p := range pictures {
		m.Video(p, pts(i), pts(i))
	}
	return oracle.Write(t, "in.ts", m.Bytes)
}

func TestVideoThatMovesToAnotherPIDGoesOn(t *testing.T) {
	oracle.Slow(t)
	pictures := oracle.Pictures(t, 25, 0)
	for name, c := range map[string]struct {
		program int
		second  int64 // the PTS at which the second recording begins
		jumps   []int
	}{"joined": {1, 90000, []int{25, 50}}, "another program": {2, 90000, []int{25, 50}},
		"running on": {1, 180000, []int{50}}} {
		var m oracle.Multiplex
		for i, first := range []int64{90000, c.second, 90000} {
			m.VideoPID = 0x100 + i%2*0x100
			m.Program = 1 + i%2*(c.program-1)
			for j, p := range pictures {
				m.Video(p, first+int64(j)*frameTicks, first+int64(j)*frameTicks)
			}
		}
		out, warnings := mediatest.Insert(t, oracle.Write(t, "in.ts", m.Bytes), "out.ts", mediatest.FromStart())
		mediatest.Mentions(t, warnings, "follows a jump")
		mediatest.Equal(t, name+", the second PID", pal(50)[25:], oracle.Decode(t, out, 1).Counts())
		rows := mediatest.Extract(t, out, media.Options{})
		slices.SortFunc(rows, func(a, b media.Row) int { return int(a.Stamp.Sub(b.Stamp)) })
		mediatest.Equal(t, name, pal(75), mediatest.Counts(rows))
		mediatest.Equal(t, name+", jumps", c.jumps, jumps(rows))

		out, _ = mediatest.Insert(t, oracle.Write(t, "in.ts", m.Bytes), "out.mp4", mediatest.FromStart())
		mediatest.Equal(t, name+", remuxed", pal(75), oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, name+", remuxed jumps", c.jumps, jumps(mediatest.Extract(t, out, media.Options{})))
	}
}

func TestRemuxJoinsRecordingsWhosePIDsDiffer(t *testing.T) {
	oracle.Slow(t)
	const withSound = "-f lavfi -i sine=d=1 " + oneSecond
	first := oracle.Read(t, oracle.Make(t, "a.ts", withSound))
	for _, other := range []string{
		"",
		"-mpegts_start_pid 0x200 -mpegts_service_id 7 -mpegts_pmt_start_pid 0x1100",
		"-streamid 0:0x101 -streamid 1:0x100",
	} {
		second := oracle.Make(t, "b.ts", withSound+other)
		list := oracle.Write(t, "in.m3u8",
			[]byte("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n"+oracle.Write(t, "a.ts", first)+
				"\n#EXT-X-DISCONTINUITY\n#EXTINF:1,\n"+second+"\n#EXT-X-ENDLIST\n"))
		inputs := []string{list}
		if other != "" { // on the same PIDs, nothing tells a join from a loss
			inputs = append(inputs, oracle.Write(t, "in.ts", slices.Concat(first, oracle.Read(t, second))))
		}
		for _, in := range inputs {
			out, warnings := mediatest.Insert(t, in, "out.mkv", mediatest.FromStart())
			mediatest.Equal(t, in+other, pal(50), oracle.Decode(t, out, 0).Counts())
			mediatest.Equal(t, "packets of sound", 2*len(oracle.Probe(t, second).Of(1)),
				len(oracle.Probe(t, out).Of(1)))
			mediatest.Equal(t, warnings, false, strings.Contains(warnings, "damaged"))
		}
	}
}

func TestRecordingOnAnotherPIDTakesItsOwnKLV(t *testing.T) {
	oracle.Slow(t)
	const hour = 3600_000_000
	pictures := oracle.Pictures(t, 50, 0)
	first := pal(50)
	second := slices.Clone(first)
	for i := range second {
		second[i] += hour
	}
	for _, every := range []int{1, 25} {
		m := oracle.Multiplex{HasKLV: true, Carriage: oracle.Synchronous}
		for i, counts := range [][]uint64{first, second} {
			m.VideoPID = 0x100 + i*0x100
			m.Tables()
			for j, p := range pictures {
				pts := 90000 + int64(j)*frameTicks
				if j%every == 3%every {
					m.KLV(oracle.ST0601(counts[j]), pts)
				}
				m.Video(p, pts, pts)
			}
		}
		in := oracle.Write(t, "in.ts", m.Bytes)
		out, _ := mediatest.Insert(t, in, "out.ts", media.Options{Source: media.Source{KLV: true}})
		mediatest.Equal(t, fmt.Sprint("the first, ", every), first, oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, fmt.Sprint("the second, ", every), second, oracle.Decode(t, out, 1).Counts())

		out, _ = mediatest.Insert(t, in, "out.ts", media.Options{Source: media.Source{KLV: true}, Engine: media.Libav})
		mediatest.Equal(t, fmt.Sprint("remuxed, ", every), slices.Concat(first, second),
			oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, "its KLV is still with its frames", "pass", mediatest.Verdict(t, out, media.Options{}))
	}
}

func TestSparseKLVInDecodeOrderHasAWarning(t *testing.T) {
	for _, inDecodeOrder := range []bool{false, true} {
		m := oracle.Multiplex{HasKLV: true, Carriage: oracle.Synchronous}
		m.Tables()
		for i, p := range oracle.Pictures(t, 100, 2) {
			frame := p.Shown
			pts := 90000 + int64(p.Shown)*frameTicks
			if inDecodeOrder {
				frame = i
			}
			if frame%10 == 0 {
				m.KLV(oracle.ST0601(pal(100)[frame]), pts)
			}
			m.Video(p, pts, 90000+int64(i-p.Reorder)*frameTicks)
		}
		_, warnings := mediatest.Insert(t, oracle.Write(t, "in.ts", m.Bytes), "out.ts",
			media.Options{Source: media.Source{KLV: true}})
		mediatest.Equal(t, warnings, inDecodeOrder,
			strings.Contains(warnings, "frames 0 to 99 is timed in decode order, and is too sparse"))
	}
}

func TestVideoThatChangesItsCodecGoesOn(t *testing.T) {
	const source = "-f lavfi -i testsrc2=s=64x48:r=25:d=1 -bf 2 -c:v "
	joined := slices.Concat(oracle.Read(t, oracle.Make(t, "a.ts", source+"libx264")),
		oracle.Read(t, oracle.Make(t, "b.ts", source+"mpeg2video -mpegts_flags initial_discontinuity")))
	out, warnings := mediatest.Insert(t, oracle.Write(t, "in.ts", joined), "out.ts", mediatest.FromStart())
	mediatest.Mentions(t, warnings, "follows a jump")
	rows := mediatest.Extract(t, out, media.Options{})
	mediatest.Equal(t, "counts", pal(50), mediatest.Counts(rows))
	mediatest.Equal(t, "jumps", []int{25}, jumps(rows))
	mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{}))
	mediatest.Refused(t, oracle.Write(t, "in.ts", joined), "out.mkv", mediatest.FromStart(), "changes its codec", ".ts")
}

func TestJoinedFragmentedFilesGoOn(t *testing.T) {
	one := oracle.Read(t,
		oracle.Make(t, "in.mp4", oneSecond+"-movflags frag_keyframe+empty_moov+default_base_moof+skip_trailer"))
	fragments := one[bytes.Index(one, []byte("moof"))-4:]
	for name, joined := range map[string][]byte{
		"whole files": slices.Concat(one, one),
		"fragments":   slices.Concat(one, fragments),
	} {
		for _, engine := range mediatest.Engines {
			out, _ := mediatest.Insert(t, oracle.Write(t, "in.mp4", joined), "out.mp4",
				mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Engine = engine }))
			rows := mediatest.Extract(t, out, media.Options{})
			mediatest.Equal(t, fmt.Sprint(name, engine), pal(50), mediatest.Counts(rows))
			mediatest.Equal(t, "jumps", []int{25}, jumps(rows))
			mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{}))
		}
	}
}

func TestPlaylistKeepsItsDiscontinuitiesAndDates(t *testing.T) {
	for _, segments := range []string{"mpegts", "fmp4", "mpegts -hls_flags single_file"} {
		in := oracle.Make(t, "in.m3u8",
			"-f lavfi -i testsrc2=s=64x48:r=25:d=3 -c:v libx264 -bf 2 -g 25 -hls_time 1 -hls_segment_type "+segments)
		parts := strings.Split(string(oracle.Read(t, in)), "#EXTINF")
		parts[0] += "#EXT-X-PROGRAM-DATE-TIME:2022-07-12T09:05:03.250Z\n"
		parts[1] += "#EXT-X-DISCONTINUITY\n#EXT-X-PROGRAM-DATE-TIME:2022-07-12T12:05:04.000+02:00\n"
		if err := os.WriteFile(in, []byte(strings.Join(parts, "#EXTINF")), 0); err != nil {
			t.Fatal(err)
		}
		out, warnings := mediatest.Insert(t, in, "out.m3u8", mediatest.Remuxing())
		mediatest.Mentions(t, warnings, "frame 25 follows a jump")
		mediatest.Equal(t, segments, []int{25}, jumps(mediatest.Extract(t, out, media.Options{})))
		mediatest.Equal(t, "counts", pal(75), oracle.Decode(t, out, 0).Counts())
		mediatest.Mentions(t, strings.ReplaceAll(string(oracle.Read(t, out)), "#EXTINF:1.000000,\n", ""),
			"DATE-TIME:2022-07-12T09:05:03.250Z\nout0.ts\n#EXT-X-DISCONTINUITY\n"+
				"#EXT-X-PROGRAM-DATE-TIME:2022-07-12T12:05:04.000+02:00\nout1.ts\n"+
				"#EXT-X-PROGRAM-DATE-TIME:2022-07-12T12:05:05.000+02:00\nout2.ts\n")
		_, warnings = mediatest.Insert(t, in, "out.m3u8", mediatest.With(mediatest.FromStart(), func(o *media.Options) {
			o.OutputOptions = map[string]string{"hls_time": "2"}
		}))
		mediatest.Mentions(t, warnings, "inside a segment")
	}
}

func TestPlaylistOfFragmentsWhoseTimeStartsAgainGoesOn(t *testing.T) {
	in := oracle.Make(t, "in.m3u8",
		"-f lavfi -i testsrc2=s=64x48:r=25:d=2 -c:v libx264 -bf 2 -g 25 -hls_time 1 -hls_segment_type fmp4")
	text := strings.Replace(string(oracle.Read(t, in)), "#EXT-X-ENDLIST\n", "", 1)
	_, segments, _ := strings.Cut(text, "#EXTINF")
	text += "#EXT-X-DISCONTINUITY\n#EXTINF" + segments + "#EXT-X-ENDLIST\n"
	if err := os.WriteFile(in, []byte(text), 0); err != nil {
		t.Fatal(err)
	}
	out, _ := mediatest.Insert(t, in, "out.ts", mediatest.FromStart())
	mediatest.Equal(t, "counts", pal(100), oracle.Decode(t, out, 0).Counts())
	mediatest.Equal(t, "jumps", []int{50}, jumps(mediatest.Extract(t, out, media.Options{})))
}

func TestLongGapIsClosedOrFollowed(t *testing.T) {
	in := timed(t, oracle.Pictures(t, 50, 0), func(i int) int64 { return 90000 + int64(i+i/25*375)*frameTicks })
	for _, name := range []string{"out.ts", "out.mp4"} {
		out, warnings := mediatest.Insert(t, in, name, mediatest.FromStart())
		mediatest.Mentions(t, warnings, "frame 25", "--gaps follow")
		mediatest.Equal(t, "closed", pal(50), oracle.Decode(t, out, 0).Counts())
		out = mediatest.Stamped(t, in, name,
			mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Gaps = track.FollowGaps }))
		mediatest.Equal(t, "followed", slices.Concat(pal(25), pal(425)[400:]), oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, "verdict", "pass gap@25", mediatest.Verdict(t, out, media.Options{}))
	}
}

func TestEditListHidesFramesOfFragments(t *testing.T) {
	whole := oracle.Make(t, "whole.mp4", "-f lavfi -i testsrc2=s=64x48:r=25:d=3 -c:v libx264 -g 100")
	in := oracle.Make(t, "in.mp4", "-ss 2 -i {} -c copy -movflags frag_keyframe+delay_moov", whole)
	for _, engine := range mediatest.Engines {
		out, _ := mediatest.Insert(t, in, "out.mp4",
			mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Engine = engine }))
		mediatest.Equal(t, engine.String(), pal(25), mediatest.Counts(mediatest.Extract(t, out, media.Options{}))[50:])
	}
}

func TestLongDurationIsNotNegative(t *testing.T) {
	data := oracle.Read(t,
		oracle.Make(t, "in.mp4", "-f lavfi -i testsrc2=s=64x48:r=25 -frames:v 3 -c:v libx264 -bf 0 -use_editlist 0"))
	binary.BigEndian.PutUint32(data[bytes.Index(data, []byte("mdhd"))+16:], 1e9)
	binary.BigEndian.PutUint32(data[bytes.Index(data, []byte("stts"))+16:], 3e9)
	out := mediatest.Stamped(t, oracle.Write(t, "in.mp4", data), "out.mp4", mediatest.FromStart())
	mediatest.Equal(t, "counts", oracle.Steady(3, 3, 1), mediatest.Counts(mediatest.Extract(t, out, media.Options{})))
}

func TestFrameWithItsNeighboursPTSLiesBetween(t *testing.T) {
	oracle.Slow(t)
	pictures := oracle.Pictures(t, 50, 0)
	for name, wrong := range map[string]map[int]int64{
		"the one before": {30: 29}, "the one after": {30: 31}, "several": {30: 29, 31: 29, 32: 29},
		"the last": {49: 48}, "after none": {28: -30, 29: -30, 30: 31},
	} {
		in := timed(t, pictures, func(i int) int64 {
			if frame, is := wrong[i]; is {
				return 90000 + frame*frameTicks
			}
			return 90000 + int64(i)*frameTicks
		})
		for _, to := range []string{"out.ts", "out.mp4"} {
			out, warnings := mediatest.Insert(t, in, to, mediatest.FromStart())
			mediatest.Mentions(t, warnings, "same PTS")
			mediatest.Equal(t, name, pal(50), oracle.Decode(t, out, 0).Counts())
			mediatest.Equal(t, name+" to "+to, "pass", mediatest.Verdict(t, out, media.Options{}))
		}
	}
}

func TestFramesWithNoPTSDoNotRunIntoTheNext(t *testing.T) {
	in := timed(t, oracle.Pictures(t, 21, 0), func(i int) int64 { // it states 25 frames a second, and has 50
		if i%10 > 0 {
			return -1
		}
		return 90000 + int64(i)*frameTicks/2
	})
	mediatest.Equal(t, "counts", oracle.Steady(21, 1, 50),
		oracle.Decode(t, mediatest.Stamped(t, in, "out.ts", mediatest.FromStart()), 0).Counts())
	small := oracle.Make(t, "in.mpg", "-f lavfi -i testsrc=s=64x48:r=25:d=2 -pix_fmt yuv420p -c:v libx264 -preset "+
		"veryfast -bf 0 -g 25 -sc_threshold 0 -threads 1 -f vob")
	out, _ := mediatest.Insert(t, small, "out.mp4", mediatest.FromStart())
	mediatest.Equal(t, "a program stream", pal(50), oracle.Decode(t, out, 0).Counts())
	mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{}))
}

func TestStampAmongOrAfterTheSlicesStaysWithItsPicture(t *testing.T) {
	for fromEnd := range 2 {
		pictures := oracle.Pictures(t, 10, 0)
		for i, count := range pal(10) {
			message := stamp.AppendMessage([]byte{6, 5, 28}, stamp.ASCII,
				stamp.Stamp{Count: count, Status: stamp.Unlocked})
			pictures[i] = pictures[i].With(append(message, 0x80), fromEnd)
		}
		in := timed(t, pictures, func(i int) int64 { return 90000 + int64(i)*frameTicks })
		for _, engine := range mediatest.Engines {
			mediatest.Equal(t, engine.String(), "fail misplaced@0",
				mediatest.Verdict(t, in, media.Options{Engine: engine}))
			out := oracle.Temp(t, "out.ts")
			if _, err := media.Repair(t.Context(), in, out, media.Options{Engine: engine}); err != nil {
				t.Fatal(err)
			}
			mediatest.Equal(t, "mended", pal(10), oracle.Decode(t, out, 0).Counts())
		}
	}
}

func TestListThatVerifyWouldFailNamesItsLine(t *testing.T) {
	in := mediatest.Encoded(t, "in.ts", "25", 4, "libx264")
	for words, milliseconds := range map[string][]int64{
		"line 3 of times.txt: the time goes from": {120, 80, 40, 0},
		"line 4 of times.txt: the time goes from": {0, 40, 40, 120},
		"line 5 of times.txt: the stamps move":    {0, 40, 80, 120 + 365*86400_000},
	} {
		text := "# the camera's log\n"
		for _, ms := range milliseconds {
			text += time.UnixMicro(1657616703000001+1000*ms).UTC().Format(time.RFC3339Nano) + "\n"
		}
		list := oracle.Write(t, "times.txt", []byte(text))
		_, warnings := mediatest.Insert(t, in, "out.ts", mediatest.Taking(media.Source{List: list}))
		mediatest.Mentions(t, strings.ReplaceAll(warnings, filepath.Dir(list)+"/", ""), words)
	}
}

func TestRemuxKeepsTheOrderWhereARecordingBeginsInMidGroup(t *testing.T) {
	pictures := oracle.Pictures(t, 50, 3)
	var m oracle.Multiplex
	m.Tables()
	// The first ends with a frame whose B-frames never came, and the second begins with one that has them.
	for _, part := range [][2]int{{0, 31}, {5, 50}} {
		for i := part[0]; i < part[1]; i++ {
			m.Video(pictures[i], 90000+int64(pictures[i].Shown)*frameTicks,
				90000+int64(i-pictures[i].Reorder)*frameTicks)
		}
	}
	out, _ := mediatest.Insert(t, oracle.Write(t, "in.ts", m.Bytes), "out.mp4", mediatest.FromStart())
	mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{}))
}
