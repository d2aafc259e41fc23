package sources_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

var fromKLV = mediatest.Taking(media.Source{KLV: true})

// flown returns frames at 25 a second, each after the packet that a function makes of its number and true count, if
// any.
func flown(t *testing.T, frames int, carriage oracle.Carriage, packet func(frame int, count uint64) []byte) []byte {
	t.Helper()
	m := &oracle.Multiplex{HasKLV: true, Carriage: carriage}
	counts := oracle.Steady(frames, 1, 25)
	m.Tables()
	for i, p := range oracle.Pictures(t, frames, 0) {
		pts := 90000 + 3600*int64(i)
		if data := packet(i, counts[i]); data != nil {
			m.KLV(data, pts)
		}
		m.Video(p, pts, pts)
	}
	return m.Bytes
}

// everyFifth sends what a function makes of the true count.
func everyFifth(says func(frame int, count uint64) uint64) func(int, uint64) []byte {
	return func(frame int, count uint64) []byte {
		if frame%5 > 0 {
			return nil
		}
		return oracle.ST0601(says(frame, count))
	}
}

func truly(_ int, count uint64) uint64 { return count }

func TestKLVThatFFmpegHasMovedAheadIsPutBack(t *testing.T) {
	oracle.Slow(t)
	for _, frames := range []int{100, 400, 1000} {
		in := oracle.Make(t, "copy.ts", "-i {} -map 0 -c copy",
			oracle.Write(t, "in.ts", flown(t, frames, oracle.Asynchronous, everyFifth(truly))))
		out, warnings := mediatest.Insert(t, in, "out.ts", fromKLV)
		mediatest.Mentions(t, warnings, "in a burst")
		mediatest.Equal(t, "counts", oracle.Steady(frames, 1, 25), oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, "verdict", "pass klv-doubtful@0", mediatest.Verdict(t, out, media.Options{}))
	}
}

func TestBadCountsAreBridgedAndCounted(t *testing.T) {
	oracle.Slow(t)
	during := func(from, to int, says func(int) uint64) func(int, uint64) uint64 {
		return func(frame int, count uint64) uint64 {
			if frame >= from && frame < to {
				return says(frame)
			}
			return count
		}
	}
	const start = oracle.StartCount
	for words, c := range map[string]struct {
		says    func(int, uint64) uint64
		verdict string
	}{
		"8 KLV packets in frames 0 to 40 rejected, because the time is zero": {
			during(0, 40, func(int) uint64 { return 0 }), "klv-doubtful@0",
		},
		"8 KLV packets in frames 0 to 40 rejected, because the time is zero or": {during(0, 40, func(i int) uint64 {
			return 5e6 + 40000*uint64(i)
		}), "klv-doubtful@0"},
		"9 KLV packets in frames 45 to 100 rejected, because the time is froz": {
			during(50, 100, func(int) uint64 { return start + 2e6 }), "klv-frozen@45",
		},
		"6 KLV packets in frames 45 to 80 rejected, because the time is an outl": {during(50, 80, func(i int) uint64 {
			return start + uint64(i*i*i%97)*1e9 + 1e9
		}), "klv-doubtful@45"},
		"4 KLV packets in frames 45 to 70 rejected, because the time is an outl": {during(50, 70, func(i int) uint64 {
			return start + 18e6 + 40000*uint64(i)
		}), "klv-doubtful@45"},
	} {
		out, warnings := mediatest.Insert(t,
			oracle.Write(t, "in.ts", flown(t, 150, oracle.Synchronous, everyFifth(c.says))), "out.ts", fromKLV)
		mediatest.Mentions(t, warnings, words)
		mediatest.Equal(t, words, oracle.Steady(150, 1, 25), oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, words, "pass "+c.verdict, mediatest.Verdict(t, out, media.Options{}))
	}
}

func TestLastingStepIsFollowedFlaggedAndReported(t *testing.T) {
	oracle.Slow(t)
	for _, by := range []int64{2e6, -2e6, 100e3, -100e3} {
		want := oracle.Steady(200, 1, 25)
		for i := range want[50:] {
			want[50+i] += uint64(by)
		}
		in := flown(t, 200, oracle.Synchronous, func(frame int, _ uint64) []byte { return oracle.ST0601(want[frame]) })
		out, warnings := mediatest.Insert(t, oracle.Write(t, "in.ts", in), "out.ts", fromKLV)
		mediatest.Mentions(t, warnings,
			fmt.Sprintf("steps by %+.3f s against the video's in frames 49 to 50", float64(by)/1e6))
		mediatest.Equal(t, "counts", want, oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{Strict: true}))
	}
}

func TestJitterNeverRunsBackward(t *testing.T) {
	noisy := func(frame int, count uint64) uint64 { return count + uint64(frame*frame*7919%190_000) }
	out := mediatest.Stamped(t, oracle.Write(t, "in.ts", flown(t, 200, oracle.Asynchronous, everyFifth(noisy))),
		"out.ts", fromKLV)
	counts := oracle.Decode(t, out, 0).Counts()
	for i, count := range oracle.Steady(200, 1, 25) {
		if (i%5 == 0 && counts[i] != noisy(i, count)) || (i > 0 && counts[i] <= counts[i-1]) {
			t.Fatalf("frame %d has %d, after %d", i, counts[i], counts[max(i-1, 0)])
		}
	}
	mediatest.Mentions(t, mediatest.Verdict(t, out, media.Options{}), "pass")
}

func TestTimeLapseIsFollowed(t *testing.T) {
	in := flown(t, 100, oracle.Synchronous, everyFifth(func(frame int, _ uint64) uint64 {
		return oracle.StartCount + uint64(frame)*2e6
	}))
	mediatest.Equal(t, "counts", oracle.Steady(100, 2, 1),
		oracle.Decode(t, mediatest.Stamped(t, oracle.Write(t, "in.ts", in), "out.ts", fromKLV), 0).Counts())
}

func TestKLVInDecodeOrderIsSorted(t *testing.T) {
	m := &oracle.Multiplex{HasKLV: true}
	counts := oracle.Steady(100, 1, 25)
	m.Tables()
	for i, p := range oracle.Pictures(t, 100, 3) {
		m.KLV(oracle.ST0601(counts[i-i%2]), 90000+3600*int64(p.Shown))
		m.Video(p, 90000+3600*int64(p.Shown), 90000+3600*int64(i-p.Reorder))
	}
	out, warnings := mediatest.Insert(t, oracle.Write(t, "in.ts", m.Bytes), "out.ts", fromKLV)
	mediatest.Mentions(t, warnings, "decode order", "50 KLV packets", "repeats")
	mediatest.Equal(t, "counts", counts, oracle.Decode(t, out, 0).Counts())
	mediatest.Mentions(t, mediatest.Verdict(t, out, media.Options{}), "pass")
}

func TestChecksumMayBeIgnored(t *testing.T) {
	for name, spoil := range map[string]func([]byte) []byte{
		"wrong": func(set []byte) []byte { set[len(set)-1]++; return set },
		"none":  func(set []byte) []byte { set[16] -= 4; return set[:len(set)-4] },
	} {
		in := oracle.Write(t, "in.ts", flown(t, 50, oracle.Synchronous, func(_ int, count uint64) []byte {
			return spoil(oracle.ST0601(count))
		}))
		mediatest.Refused(t, in, "out.ts", fromKLV, "--klv-checksum ignore")
		mediatest.Refused(t, in, "out.ts", mediatest.Taking(media.Source{KLVFile: oracle.Write(t, "a.klv",
			spoil(oracle.ST0601(1)))}), "--klv-checksum ignore")
		out := mediatest.Stamped(t, in, "out.ts", mediatest.With(fromKLV, func(o *media.Options) {
			o.KLVChecksum = media.IgnoreChecksum
		}))
		mediatest.Equal(t, name, oracle.Steady(50, 1, 25), oracle.Decode(t, out, 0).Counts())
	}
}

func TestBareLogThatBeginsEarlier(t *testing.T) {
	log := slices.Concat(oracle.ST0601(0), oracle.ST0601(oracle.StartCount+9e12))
	for i := int64(-250); i < 50; i += 5 {
		log = append(log, oracle.ST0601(uint64(oracle.StartCount+40000*i))...)
		if i == 10 {
			log = append(log, oracle.ST0601(oracle.StartCount+3e6)...)
		}
	}
	in := mediatest.Encoded(t, "in.mp4", "25", 50, "libx264")
	options := mediatest.Taking(media.Source{KLVFile: oracle.Write(t, "log.klv", log)})
	_, warnings := mediatest.Insert(t, in, "out.mp4", options)
	mediatest.Mentions(t, warnings, "--offset", "zero or an outlier: 3")
	options.Offset = new(10 * time.Second)
	out, _ := mediatest.Insert(t, in, "out.mp4", options)
	mediatest.Equal(t, "counts", oracle.Steady(50, 1, 25), oracle.Decode(t, out, 0).Counts())
	for offset, misses := range map[time.Duration]bool{
		11 * time.Second: false,
		13 * time.Second: true,
		-time.Second:     false,
		-3 * time.Second: true,
	} {
		options.Offset = &offset
		_, warnings = mediatest.Insert(t, in, "out.mp4", options)
		mediatest.Equal(t, "a warning for "+offset.String(), misses, strings.Contains(warnings, "no frame lies within"))
	}
}

func TestVerifySaysWhatItCompared(t *testing.T) {
	stepped := everyFifth(func(frame int, count uint64) uint64 { return count + uint64(frame/400%2)*2e6 })
	out := mediatest.Stamped(t, oracle.Write(t, "in.ts", flown(t, 1000, oracle.Asynchronous, stepped)),
		"out.ts", mediatest.FromStart())
	for _, engine := range mediatest.Engines {
		report, err := media.Verify(t.Context(), out, media.Options{Engine: engine})
		mediatest.Equal(t, "compared", "200 <nil>", fmt.Sprint(*report.KLVFrames, err))
		mediatest.Equal(t, "verdict", "fail klv-mismatch@400", mediatest.Verdict(t, out, media.Options{Engine: engine}))
	}
	after := &oracle.Multiplex{HasKLV: true}
	for i, p := range oracle.Pictures(t, 25, 0) {
		after.Video(p, 90000+3600*int64(i), 90000+3600*int64(i))
	}
	after.KLV(oracle.ST0601(oracle.StartCount), 9_000_000)
	out = mediatest.Stamped(t, oracle.Write(t, "in.ts", after.Bytes), "out.ts", mediatest.FromStart())
	mediatest.Equal(t, "KLV after the last frame", "pass klv-unplaced@-1", mediatest.Verdict(t, out, media.Options{}))
}

// camera serves a transport stream to one client of RTSP.
func camera(t *testing.T, stream []byte) string {
	t.Helper()
	var packets []byte
	for i, payload := range slices.Collect(slices.Chunk(stream, 7*188)) {
		packets = append(packets, oracle.Interleaved(0, append(oracle.U16(0x8021, i, 0, 0, 0, 1), payload...))...)
	}
	return oracle.ServeRTSP(t, packets, "m=video 0 RTP/AVP 33")
}

func TestRTSPGivesWhatAFileGives(t *testing.T) {
	oracle.Slow(t)
	uneven := func(frame int, count uint64) []byte { return oracle.ST0601(count + uint64(frame*frame%7)) }
	stream := flown(t, 400, oracle.Asynchronous, uneven)
	want := mediatest.Stamped(t, oracle.Write(t, "in.ts", stream), "out.ts", fromKLV)
	for _, engine := range mediatest.Engines {
		out, _ := mediatest.Insert(t, camera(t, stream), "out.ts", mediatest.With(fromKLV, func(o *media.Options) {
			o.Engine = engine
			o.InputOptions = map[string]string{"rtsp_transport": "tcp"}
			o.Timeout = time.Minute
		}))
		mediatest.Equal(t, engine.String(), oracle.Decode(t, want, 0).Counts(), oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{}))
	}
}
