package media_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const frameMicros, frameTicks = 40_000, 3600

// span is some frames, from the first up to the last.
type span struct{ from, to int }

func (s span) has(frame int) bool { return frame >= s.from && frame < s.to }

// flight is a recording whose true time is known, and what goes wrong with it. A frame of zero means no such fault.
type flight struct {
	frames, bFrames int
	firstPTS        int64

	dropout            int // before this key frame, the link is down for 15 s
	repeatedPTS, noPTS int
	strayAt            int // SEI lies so many slices from the end of each frame in strays
	strays             span

	carriage              oracle.Carriage
	every                 int   // frames to a packet
	jitter                int64 // in microseconds
	timing                string
	twice                 bool
	frozen, zero, outlier span
	step                  int // from this frame on, the clock is ahead
	stepBy                int64
	ahead                 int // frames by which asynchronous KLV is moved
}

func randomFlight(r *rand.Rand) flight {
	f := flight{
		frames:   []int{75, 300, 900}[r.IntN(3)],
		bFrames:  r.IntN(2) * 3,
		firstPTS: []int64{90000, 1<<33 - 50*frameTicks}[r.IntN(2)],
	}
	f.carriage = oracle.Carriage(r.IntN(2))
	f.every = []int{1, 2, 5, 12}[r.IntN(4)]
	f.timing = "own"
	frame := func() int { return 5 + r.IntN(f.frames-10) }
	while := func() span {
		from := r.IntN(f.frames/2) * r.IntN(2)
		return span{from, from + 1 + r.IntN(f.frames/5)}
	}
	faults := []func(){
		func() { f.dropout = 25 * (1 + r.IntN(f.frames/25-1)) },
		func() { f.repeatedPTS = frame() * (1 - f.bFrames/3) },
		func() { f.noPTS = frame() },
		func() { f.strayAt, f.strays = r.IntN(2), []span{while(), {0, f.frames}}[r.IntN(2)] },
		func() { f.jitter = min(int64(f.every)*frameMicros/2-1, 100_000) / int64(1+r.IntN(3)) },
		func() { f.timing = []string{"decode order", "constant", "another clock"}[r.IntN(3)] },
		func() { f.twice = true },
		func() { f.frozen = while(); f.frozen.to += 2 * f.every }, // one stale packet is only jitter
		func() { f.zero = while() },
		func() { f.outlier = while() },
		func() { f.step, f.stepBy = f.frames/3+r.IntN(f.frames/6), []int64{-3600e6, -2e6, 1e6, 18e6}[r.IntN(4)] },
		func() { f.ahead = []int{75, 250}[r.IntN(2)] * int(f.carriage) },
	}
	for _, i := range r.Perm(len(faults))[:r.IntN(4)] {
		faults[i]()
	}
	return f
}

// elapsed returns how many frames' time lies before one.
func (f *flight) elapsed(frame int) int64 {
	if f.dropout > 0 && frame >= f.dropout {
		frame += 15 * 25
	}
	return int64(frame)
}

func (f *flight) truth(frame int, byKLV bool) uint64 {
	count := oracle.StartCount + f.elapsed(frame)*frameMicros
	if byKLV && f.step > 0 && frame >= f.step {
		count += f.stepBy
	}
	return uint64(count)
}

// says returns the count in a frame's packet.
func (f *flight) says(frame int, r *rand.Rand) uint64 {
	switch {
	case f.zero.has(frame):
		return 0
	case f.outlier.has(frame):
		return r.Uint64() >> r.IntN(14)
	case f.frozen.has(frame):
		frame = f.frozen.from
	case f.twice:
		frame -= frame % (2 * f.every)
	}
	noise := rand.New(rand.NewPCG(uint64(frame), 0)).Int64N(2*f.jitter+1) - f.jitter
	return uint64(int64(f.truth(frame, true)) + noise)
}

func (f *flight) multiplex(pictures []oracle.Picture, r *rand.Rand) []byte {
	m := &oracle.Multiplex{HasKLV: true, Carriage: f.carriage}
	m.Tables()
	pts := func(frame int) int64 { return f.firstPTS + f.elapsed(frame)*frameTicks }
	sent := 0
	for i, p := range pictures {
		for ; sent < len(pictures) && sent <= i+f.ahead; sent++ {
			frame := pictures[sent].Shown
			at := pts(pictures[sent].Shown)
			if f.timing == "decode order" || f.ahead > 0 {
				frame = sent
			}
			if frame%f.every == 0 {
				m.KLV(oracle.ST0601(f.says(frame, r)),
					cmp.Or(map[string]int64{"constant": f.firstPTS, "another clock": at + 3600*90000}[f.timing], at))
			}
		}
		own := pts(p.Shown)
		if f.strays.has(p.Shown) {
			p = p.With(oracle.OtherSEI, f.strayAt)
		}
		switch {
		case p.Shown == 0 || p.IsKey:
		case p.Shown == f.noPTS:
			own = -1
		case p.Shown == f.repeatedPTS:
			own = pts(p.Shown - 1)
		}
		m.Video(p, own, min(pts(i)-int64(p.Reorder)*frameTicks, own))
	}
	return m.Bytes
}

// leeway is the jitter that was put in. Sparse KLV in decode order has that of the reordering, which nothing can show.
func (f *flight) leeway() int64 {
	if f.bFrames > 0 && (f.timing == "decode order" || f.ahead > 0) {
		return f.jitter + 3*frameMicros
	}
	return f.jitter
}

var namedFrames = regexp.MustCompile(`frames? (\d+)(?: to (\d+|the end))?`)

// covers reports whether some warning concerns a frame: it names it, or it says that every stamp may be off.
func covers(warnings string, frame int) bool {
	for _, m := range namedFrames.FindAllStringSubmatch(warnings, -1) {
		from, _ := strconv.Atoi(m[1])
		to, _ := strconv.Atoi(cmp.Or(m[2], m[1]))
		if frame >= from && (frame <= to || m[2] == "the end") {
			return true
		}
	}
	return strings.Contains(warnings, "every stamp")
}

// MISPSTAMP_FLIGHTS sets the number of flights. Each is named by its seed.
func TestEveryStampIsTrueOrHasAWarning(t *testing.T) {
	flights, _ := strconv.Atoi(os.Getenv("MISPSTAMP_FLIGHTS"))
	if testing.Short() {
		flights = cmp.Or(flights, 12)
	}
	flights = cmp.Or(flights, 200)
	encoded := map[[2]int][]oracle.Picture{}
	for seed := range flights {
		r := rand.New(rand.NewPCG(uint64(seed), 18))
		f := randomFlight(r)
		shape := [2]int{f.frames, f.bFrames}
		if encoded[shape] == nil {
			encoded[shape] = oracle.Pictures(t, f.frames, f.bFrames)
		}
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			t.Logf("%+v", f)
			f.tryEachRoute(t, f.multiplex(encoded[shape], r), seed%20 == 0)
		})
	}
}

func (f *flight) tryEachRoute(t *testing.T, stream []byte, askFFmpeg bool) {
	in := oracle.Write(t, "in.ts", stream)
	klv := media.Source{KLV: true}
	plain := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
		o.DropUnsupported, o.Gaps = true, track.FollowGaps
	})
	movie, _ := mediatest.Insert(t, in, "plain.mp4", plain)
	for _, route := range []struct {
		in, out string
		engine  media.Engine
		source  media.Source
	}{
		{in, "out.ts", media.Auto, klv}, {in, "out.ts", media.Libav, klv}, {
			oracle.NamedPipe(t, stream), "out.mkv", media.Auto, klv,
		},
		{in, "out.ts", media.Auto, plain.Source}, {in, "out.mp4", media.Libav, plain.Source},
		{movie, "out.mp4", media.Auto, media.Source{KLVFile: in}}, {movie, "out.ts", media.Libav, plain.Source},
	} {
		options, byKLV := plain, route.source.Start == nil
		options.Source = route.source
		options.Engine = route.engine
		options.Existing = track.Replace
		options.Match = media.MatchTime
		if route.source.KLVFile != "" && f.dropout > 0 { // pairing by time cannot know of it
			continue
		}
		out, warnings := mediatest.Insert(t, route.in, route.out, options)
		warnings = regexp.MustCompile(`.*which is dropped\n`).ReplaceAllString(warnings, "")
		counts := mediatest.Counts(mediatest.Extract(t, out, media.Options{}))
		if askFFmpeg && f.strays == (span{}) { // its parser cuts at such SEI
			mediatest.Equal(t, "ffmpeg's counts", counts, oracle.Decode(t, out, 0).Counts())
		}
		name := fmt.Sprintf("%s by %s, KLV %t:\n%s", route.out, route.engine, byKLV, warnings)
		mediatest.Equal(t, name+"frames", f.frames, len(counts))
		var leeway int64
		if byKLV {
			leeway = f.leeway()
		}
		for i, count := range counts {
			if off := int64(count - f.truth(i, byKLV)); max(off, -off) > leeway && (!byKLV || !covers(warnings, i)) {
				t.Fatalf("%sframe %d is %d µs off", name, i, off)
			}
		}
		// KLV that steps is at odds with a start time, and verify is right to say so.
		verdict := mediatest.Verdict(t, out, media.Options{})
		if warnings == "" && !strings.HasPrefix(verdict, "pass") && (byKLV ||
			!strings.Contains(verdict, "klv-mismatch")) {
			t.Fatalf("%s%s", name, verdict)
		}
	}
}
