package clock_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

const ms = time.Millisecond

func frameAt(i int) clock.Frame {
	return clock.Frame{Index: int64(i), Timed: true, Elapsed: time.Duration(i) * frameLength, Duration: frameLength,
		PTS: time.Duration(i) * frameLength, Position: -1, Previous: -1}
}

// show asks a clock about frames as an Injector does, which holds only so many before they are urgent.
func show(
	t *testing.T, c clock.Previewer, frames, held int, previewed func(clock.Frame), end func(),
) (readings []clock.Reading) {
	t.Helper()
	for seen := 0; len(readings) < frames; seen++ {
		if seen < frames {
			c.Preview(frameAt(seen))
			previewed(frameAt(seen))
		} else {
			end()
		}
		for len(readings) < min(seen+1, frames) {
			f := frameAt(len(readings))
			f.Urgent = seen >= frames || seen-len(readings) >= held
			r, err := c.Read(f)
			if errors.Is(err, clock.ErrNotYet) && seen < frames {
				break
			} else if err != nil {
				t.Fatalf("frame %d: %v", f.Index, err)
			}
			readings = append(readings, r)
		}
	}
	return readings
}

// A shoot is a video of a known true time, and what its camera's clock wrote.
type shoot struct {
	name           string
	frames, every  int
	options        clock.FitOptions
	truth          func(at time.Duration) time.Duration // how far the clock is ahead of the video; nil for not at all
	noise          time.Duration
	bad            map[int]time.Duration // by frame
	within         time.Duration
	steps, doubted int
}

func gaining(ppm int) func(time.Duration) time.Duration {
	return func(at time.Duration) time.Duration { return 370*ms + at/1e6*time.Duration(ppm) }
}

func stepping(by time.Duration) func(time.Duration) time.Duration {
	return func(at time.Duration) time.Duration { return by * min(at/(40*time.Second), 1) }
}

var (
	fine    = clock.FitOptions{Resolution: ms, Scatter: 10 * ms, Patience: 12 * time.Second}
	loose   = clock.FitOptions{Resolution: ms, Scatter: 150 * ms, Patience: 12 * time.Second}
	seconds = clock.FitOptions{Resolution: time.Second, Patience: 12 * time.Second}
	shoots  = []shoot{
		{name: "exact", frames: 500, every: 1, options: fine},
		{name: "one record", frames: 500, every: 500, options: seconds},
		{name: "jitter", frames: 2000, every: 1, options: fine, noise: 4 * ms, within: 5 * ms},
		{name: "scatter", frames: 5000, every: 25, options: loose, noise: 60 * ms, within: 60 * ms},
		{name: "first is an outlier", frames: 275, every: 25, options: loose, bad: map[int]time.Duration{0: 1400 * ms},
			doubted: 1},
		{name: "one is an outlier", frames: 2000, every: 125, options: loose,
			bad: map[int]time.Duration{500: time.Hour}, doubted: 1},
		{name: "one is a little off", frames: 2000, every: 25, options: loose,
			bad: map[int]time.Duration{500: 200 * ms}},
		{name: "first is a little off", frames: 2000, every: 25, options: loose,
			bad: map[int]time.Duration{0: -200 * ms}},
		{name: "drift", frames: 15000, every: 25, options: loose, truth: gaining(1000), within: 12 * ms},
		{name: "drift under scatter", frames: 45000, every: 25, options: loose, truth: gaining(-200), noise: 60 * ms,
			within: 60 * ms},
		{name: "step", frames: 2000, every: 25, options: loose, truth: stepping(3 * time.Second), steps: 1, doubted: 1},
		{name: "step back", frames: 2000, every: 125, options: loose, truth: stepping(-2 * time.Second), steps: 1,
			doubted: 1},
		{name: "time lapse", frames: 500, every: 1, options: fine, truth: gaining(49e6), within: ms, doubted: 1},
		{name: "seconds tick", frames: 200, every: 1, options: seconds, truth: gaining(0), within: frameLength},
		{name: "seconds in each group", frames: 1000, every: 12, options: seconds, truth: gaining(0), within: 480 * ms},
		{name: "seconds drift", frames: 30000, every: 1, options: seconds, truth: gaining(1000),
			within: 3 * frameLength},
		{name: "a second ticks early", frames: 500, every: 1, options: seconds, truth: gaining(0),
			bad: map[int]time.Duration{105: time.Second}, within: frameLength, doubted: 1},
		{name: "one of three seconds is late", frames: 75, every: 25, options: seconds,
			bad: map[int]time.Duration{25: time.Second}},
		{name: "four that fall in line by chance", frames: 100, every: 25, options: loose,
			bad: map[int]time.Duration{0: -60 * ms, 25: -20 * ms, 50: 20 * ms, 75: 60 * ms}, within: 20 * ms},
		{name: "the beat of a receiver's rate against the frames'", frames: 250, every: 25, options: loose,
			within: 33 * ms, bad: map[int]time.Duration{
				0: 44 * ms, 25: 33 * ms, 50: 22 * ms, 75: 11 * ms, 125: -11 * ms, 150: -22 * ms, 175: -33 * ms,
				200: 11 * ms,
			}},
		{name: "seconds step", frames: 2000, every: 1, options: seconds, truth: stepping(5 * time.Second), steps: 1,
			doubted: 1},
	}
)

func (s shoot) run(t *testing.T, held int) {
	t.Helper()
	zero, _ := stamp.Converter{}.Parse("2022-07-12T09:05:03Z")
	random := rand.New(rand.NewPCG(1, 2))
	truth := func(frame int) time.Duration {
		at := time.Duration(frame) * frameLength
		if s.truth != nil {
			at += s.truth(at)
		}
		return at
	}
	var records []clock.Record
	for frame := 0; frame < s.frames; frame += s.every {
		read := truth(frame) + s.bad[frame] + time.Duration((2*random.Float64()-1)*float64(s.noise))
		truncated := (read + time.Hour).Truncate(s.options.Resolution) - time.Hour // down, even below zero
		records = append(records, clock.Record{Time: zero.Add(truncated), Elapsed: frameAt(frame).Elapsed})
	}
	if held == 0 {
		s.options.All = records
	}
	c := clock.NewFitted(s.options)
	steps := 0
	readings := show(t, c, s.frames, held, func(f clock.Frame) {
		if held > 0 && int(f.Index)%s.every == 0 {
			c.Add(records[int(f.Index)/s.every])
		}
	}, c.End)
	for frame, r := range readings {
		if off := (stamp.Converter{}).Instant(r.Stamp).Sub(zero) - truth(frame); off.Abs() > s.within {
			t.Fatalf("frame %d is off by %s; %v", frame, off, c.Doubts())
		}
		if r.Stamp.Status.IsDiscontinuous() {
			steps++
		} else if frame > 0 && r.Stamp.Sub(readings[frame-1].Stamp) <= 0 {
			t.Fatalf("time stands or goes back at frame %d", frame)
		}
	}
	if steps != s.steps || len(c.Doubts()) != s.doubted {
		t.Errorf("%d steps are flagged, and the doubts are %v", steps, c.Doubts())
	}
}

func TestFittedFollowsTheTrueTime(t *testing.T) {
	for _, s := range shoots {
		for way, held := range map[string]int{"all known": 0, "as they come": 512, "live": 1} {
			t.Run(s.name+"/"+way, func(t *testing.T) { s.run(t, held) })
		}
	}
}

// A frame that the camera has dropped is a step of one frame, which smoothing must not spread.
func TestFittedFlagsASmallStep(t *testing.T) {
	for _, held := range []int{0, 512, 1} {
		shoot{frames: 2000, every: 1, options: fine, truth: stepping(frameLength), noise: ms, within: 3 * ms, steps: 1,
			doubted: 1}.run(t, held)
	}
}

func TestFittedIsLockedOnlyNearALockedRecord(t *testing.T) {
	options := loose
	for second := range time.Duration(10) {
		options.All = append(options.All, clock.Record{Time: stamp.FromGPS(1e18).Add(second * time.Second),
			Elapsed: (10 + second) * time.Second, Locked: true})
	}
	c := clock.NewFitted(options)
	readings := show(t, c, 750, 1, func(clock.Frame) {}, c.End)
	isLocked := func(r clock.Reading) bool { return r.Stamp.Status.IsLocked() }
	if first := slices.IndexFunc(readings, isLocked); first != 188 || !isLocked(readings[537]) ||
		slices.ContainsFunc(readings[538:], isLocked) {
		t.Errorf("the lock begins at frame %d, or does not end at 538", first)
	}
}

func FuzzFitted(f *testing.F) {
	f.Add([]byte{1, 0, 1, 0, 1, 0, 200, 3, 1, 0, 1, 0}, false)
	f.Fuzz(func(t *testing.T, steps []byte, coarse bool) {
		options := fine
		if coarse {
			options = seconds
		}
		record := clock.Record{Time: stamp.FromGPS(1e18)}
		for pair := range slices.Chunk(steps[:len(steps)&^1], 2) {
			record.Elapsed += time.Duration(pair[0]%32) * frameLength
			record.Time = record.Time.Add(time.Duration(int8(pair[0])) * frameLength << (pair[1] % 16))
			options.All = append(options.All, record)
		}
		c := clock.NewFitted(options)
		c.End()
		var previous stamp.Stamp
		for i := range 200 {
			c.Preview(frameAt(i))
			r, err := c.Read(frameAt(i))
			if err != nil {
				return
			}
			if r.Stamp.Sub(previous) <= 0 && !r.Stamp.Status.IsDiscontinuous() {
				t.Fatalf("time stands or goes back at frame %d", i)
			}
			previous = r.Stamp
		}
	})
}
