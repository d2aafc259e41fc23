package clock_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

var zeroTime = stamp.FromGPS(1e18)

// timesAt returns the true time of each frame of a video whose speed changes.
func timesAt(frames int, speed func(frame int) float64) []time.Duration {
	times := make([]time.Duration, frames)
	for i := 1; i < frames; i++ {
		times[i] = times[i-1] + time.Duration(speed(i)*float64(frameLength)).Round(time.Microsecond)
	}
	return times
}

// changing returns a speed that takes the next of some values every so many frames.
func changing(every int, speeds ...float64) func(int) float64 {
	return func(frame int) float64 { return speeds[min((frame-1)/every, len(speeds)-1)] }
}

func wandering(frame int) float64 { return 15.25 + 1.25*math.Sin(float64(frame)/60) }

// fitted is what a clock makes of records of some true times.
type fitted struct {
	errors []time.Duration // of each frame
	steps  int
	clock  *clock.Fitted
}

func (f fitted) worst() time.Duration { return slices.Max(f.errors) }

// fitTo gives a clock a record for every so many frames, which is off by what says returns.
func fitTo(
	t *testing.T, truth []time.Duration, every int, options clock.FitOptions, off func(frame int) time.Duration,
) (f fitted) {
	t.Helper()
	for frame := 0; frame < len(truth); frame += every {
		read := (truth[frame] + off(frame) + time.Hour).Truncate(options.Resolution) - time.Hour
		options.All = append(options.All, clock.Record{Time: zeroTime.Add(read), Elapsed: frameAt(frame).Elapsed})
	}
	f.clock = clock.NewFitted(options)
	readings := show(t, f.clock, len(truth), 1, func(clock.Frame) {}, f.clock.End)
	for frame, r := range readings {
		f.errors = append(f.errors, (stamp.Converter{}.Instant(r.Stamp).Sub(zeroTime) - truth[frame]).Abs())
		if r.Stamp.Status.IsDiscontinuous() {
			f.steps++
		} else if frame > 0 && r.Stamp.Sub(readings[frame-1].Stamp) <= 0 {
			t.Fatalf("time stands or goes back at frame %d", frame)
		}
	}
	return f
}

func exactly(int) time.Duration { return 0 }

var changesOfSpeed = map[string]func(int) float64{
	"it wanders":              wandering,
	"the rate is halved":      changing(750, 1, 2),
	"and comes back":          changing(500, 1, 2, 1),
	"a lapse slows to life":   changing(375, 15, 1, 30, 10),
	"it speeds up all along":  func(frame int) float64 { return 2 + float64(frame)/50 },
	"slow motion in between":  changing(500, 1, 0.125, 1),
	"a little, and then more": changing(500, 1, 1.04, 1.2),
}

func TestFittedGoesThroughItsRecordsAtAnySpeed(t *testing.T) {
	for name, speed := range changesOfSpeed {
		for _, every := range []int{1, 5, 25} {
			for kind, options := range map[string]clock.FitOptions{"fine": fine, "loose": loose, "seconds": seconds} {
				if kind == "seconds" && speed(750) < 0.5 { // ticks that far apart are those of a clock that freezes
					continue
				}
				t.Run(fmt.Sprint(name, "/", every, "/", kind), func(t *testing.T) {
					f := fitTo(t, timesAt(1501, speed), every, options, exactly)
					allowed := 2*options.Scatter + 2*options.Resolution
					for frame := 0; frame < len(f.errors); frame += every {
						if f.errors[frame] > allowed {
							t.Fatalf("frame %d is %s from its record; %v", frame, f.errors[frame], f.clock.Doubts())
						}
					}
					if f.steps > 0 || f.worst() > f.clock.Uncertainty() {
						t.Errorf("it has %d steps, and is %s off but says %s; %v",
							f.steps, f.worst(), f.clock.Uncertainty(), f.clock.Doubts())
					}
				})
			}
		}
	}
}

func TestKLVGoesThroughItsPacketsAtAnySpeed(t *testing.T) {
	for name, speed := range changesOfSpeed {
		for _, every := range []int{1, 5, 25} {
			t.Run(fmt.Sprint(name, "/", every), func(t *testing.T) {
				truth := timesAt(1501, speed)
				count := func(frame int) uint64 { return oracle.StartCount + uint64(truth[frame].Microseconds()) }
				c := clock.NewKLV(stamp.Unlocked)
				readings := show(t, c, len(truth), 512, func(f clock.Frame) {
					if frame := int(f.Index); frame%every == 0 {
						data := oracle.ST0601(count(frame))
						c.Add(clock.KLVPacket{Data: data, PTS: f.PTS, HasPTS: true, Position: -1})
					}
				}, c.End)
				for frame, r := range readings {
					if (frame%every == 0 && r.Stamp.Count != count(frame)) || r.Stamp.Status.IsDiscontinuous() {
						t.Fatalf("frame %d has %v, and its packet %d; %v", frame, r.Stamp, count(frame), c.Doubts())
					}
				}
			})
		}
	}
}

func TestTwoRecordsThatDisagreeProveNoLock(t *testing.T) {
	options := loose
	options.All = []clock.Record{
		{Time: zeroTime.Add(-1400 * ms), Locked: true},
		{Time: zeroTime.Add(time.Second), Elapsed: time.Second, Locked: true},
	}
	c := clock.NewFitted(options)
	readings := show(t, c, 50, 1, func(clock.Frame) {}, c.End)
	if readings[0].Stamp.Status.IsLocked() || c.Uncertainty() < 1400*ms {
		t.Errorf("the status is %v, and the uncertainty %s", readings[0].Stamp.Status, c.Uncertainty())
	}
}

// logUniform returns a value between two that is as likely in each octave, and so comes near every threshold there.
func logUniform(r *rand.Rand, least, greatest float64) float64 {
	return least * math.Pow(greatest/least, r.Float64())
}

// The sizes run from far below each threshold of the fit to far above. MISPSTAMP_FLIGHTS sets the number of seeds.
func TestUncertaintyCoversTheError(t *testing.T) {
	seeds, _ := strconv.Atoi(os.Getenv("MISPSTAMP_FLIGHTS"))
	for seed := range cmp.Or(seeds, 600) {
		r := rand.New(rand.NewPCG(uint64(seed), 35))
		options := []clock.FitOptions{fine, loose, seconds}[r.IntN(3)]
		every := []int{1, 2, 5, 12, 25, 50, 125}[r.IntN(7)]
		margin := 4 * max(every, 25) // nothing can show a fault that has only one or two records to either side
		frames := 1 + (3*margin+r.IntN(3000))/every*every
		from := margin + r.IntN(frames-2*margin)
		sign := float64(1 - 2*r.IntN(2))
		size := time.Duration(sign * logUniform(r, float64(ms), float64(10*time.Second)))
		speed := math.Pow(1+logUniform(r, 1e-5, 30), sign)
		noise := time.Duration(r.Float64() * float64(options.Scatter) * float64(r.IntN(2)))

		fault := []string{"drift", "change of speed", "step", "bad record"}[seed%4]
		truth := timesAt(frames, func(frame int) float64 {
			if fault == "drift" || (fault == "change of speed" && frame > from) {
				return speed
			}
			return 1
		})
		for frame := from; frame < frames && fault == "step"; frame++ {
			truth[frame] += size
		}
		f := fitTo(t, truth, every, options, func(frame int) time.Duration {
			if fault == "bad record" && frame == from/every*every {
				return size
			}
			return time.Duration((2*r.Float64() - 1) * float64(noise))
		})
		doubts := f.clock.Doubts()
		for frame := range f.errors {
			if isInDoubt(doubts, frame) {
				f.errors[frame] = 0
			}
		}
		if f.worst() > f.clock.Uncertainty()+time.Microsecond {
			t.Errorf("seed %d, %s of %s or %.3g at %d of %d frames, every %d, noise %s, resolution %s: "+
				"frame %d is %s off, and it says %s; %v", seed, fault, size, speed, from, frames, every, noise,
				options.Resolution, slices.Index(f.errors, f.worst()), f.worst(), f.clock.Uncertainty(), doubts)
		}
	}
}

// isInDoubt reports whether a frame is said to be among rejected records, or in a step. Another speed excuses nothing.
func isInDoubt(doubts []clock.Doubt, frame int) bool {
	return slices.ContainsFunc(doubts, func(d clock.Doubt) bool {
		return d.Kind != clock.Paced && int64(frame) >= d.First && (d.Last < 0 || int64(frame) <= d.Last)
	})
}
