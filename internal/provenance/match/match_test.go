package match_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/pkg/errors"
)

// ground is a surface of waves, whose brightness can be asked anywhere.
type ground [24]struct{ x, y, phase float64 }

func newGround(seed uint64) (g ground) {
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range g {
		g[i].x = random.NormFloat64() * 25
		g[i].y = random.NormFloat64() * 25
		g[i].phase = random.Float64() * 7
	}
	return g
}

// seen returns what a camera sees at a place in its picture, when it has flown for some frames.
func (g *ground) seen(flown, x, y float64) float64 {
	sin, cos := math.Sincos(flown / 300)
	return g.at(x*cos-y*sin+flown/250, x*sin+y*cos+math.Sin(flown/30)/10)
}

func (g *ground) at(x, y float64) float64 {
	sum := 128.0
	for _, wave := range g {
		sum += 12 * math.Sin(wave.x*x+wave.y*y+wave.phase)
	}
	return sum
}

// bar is the level of one, which an encoder leaves without noise.
const bar = 16

// video has a frame for each of some numbers, drawn with noise.
func video(
	numbers []int, period time.Duration, noise float64, draw func(number int, x, y float64) float64,
) match.Video {
	var v match.Video
	thumbnails := make([]match.Thumbnail, len(numbers))
	random := rand.New(rand.NewPCG(uint64(len(numbers)), 1))
	for frame, number := range numbers {
		v.Times = append(v.Times, time.Duration(frame)*period)
		for i := range thumbnails[frame] {
			level := draw(number, (float64(i%match.Size)+0.5)/match.Size, (float64(i/match.Size)+0.5)/match.Size)
			if level != bar {
				level += noise * random.NormFloat64()
			}
			thumbnails[frame][i] = byte(min(max(math.Round(level), 0), 255))
		}
	}
	v.Load = func(frame int, into *match.Thumbnail) error {
		*into = thumbnails[frame]
		return nil
	}
	return v
}

const period = 40 * time.Millisecond

// every returns the numbers from one up to another, in steps that are rounded down.
func every(from, to int, step float64) (numbers []int) {
	for at := float64(from) + 1e-6; at < float64(to); at += step {
		numbers = append(numbers, int(at))
	}
	return numbers
}

func run(t *testing.T, source, copied match.Video) (sources []int, doubts []int32) {
	t.Helper()
	pairs, err := match.Match(t.Context(), []match.Video{source}, copied, match.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range pairs {
		sources = append(sources, int(p.Source))
		doubts = append(doubts, p.Doubt())
	}
	return sources, doubts
}

var earth = newGround(1)

func flying(number int, x, y float64) float64 { return earth.seen(float64(number), x, y) }

func TestCopies(t *testing.T) {
	oracle.Slow(t)
	source := video(every(0, 120, 1), period, 0, flying)
	for name, c := range map[string]struct {
		numbers []int
		period  time.Duration
		draw    func(int, float64, float64) float64
	}{
		"one frame":   {[]int{77}, period, flying},
		"lower rate":  {every(10, 120, 2.5), period * 5 / 2, flying},
		"higher rate": {every(50, 80, 1/2.4), period * 5 / 12, flying},
		"odd speed":   {every(5, 110, 1.37), period, flying},
		"reordered":   {slices.Concat(every(80, 110, 1), every(10, 40, 1)), period, flying},
		"cropped": {every(30, 90, 1), period, func(n int, x, y float64) float64 {
			return flying(n, 0.3+0.6*x, 0.05+0.7*y)
		}},
		"turned": {every(30, 60, 1), period, func(n int, x, y float64) float64 { return flying(n, y, 1-x) }},
		"bars and a logo": {every(30, 60, 1), period, func(n int, x, y float64) float64 {
			switch {
			case x < 0.125 || x > 0.875:
				return 0
			case x < 0.4 && y < 0.2:
				return float64(int(x*40) % 2 * 255)
			}
			return flying(n, (x-0.125)/0.75, y)
		}},
		"fading through black": {every(20, 100, 1), period, func(n int, x, y float64) float64 {
			return flying(n, x, y) * min(max(math.Abs(float64(n-60))-8, 0)/15, 1)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			if got, _ := run(t, source, video(c.numbers, c.period, 0.4, c.draw)); !slices.Equal(got, c.numbers) {
				t.Errorf("got  %v\nwant %v", got, c.numbers)
			}
		})
	}
}

// With this much noise, and so little motion, many a picture is more like its source's neighbour.
func TestLineOutvotesNoise(t *testing.T) {
	oracle.Slow(t)
	slowly := func(number int, x, y float64) float64 { return earth.seen(float64(number)/8, x, y) }
	want := every(25, 175, 1)
	got, _ := run(t, video(every(0, 200, 1), period, 1.5, slowly), video(want, period, 9, slowly))
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestDoubt(t *testing.T) {
	oracle.Slow(t)
	pausing := func(number int, x, y float64) float64 { return flying(min(number, 30)+max(number-70, 0), x, y) }
	looping := func(number int, x, y float64) float64 { return flying(number%40, x, y) }
	for name, c := range map[string]struct {
		draw     func(int, float64, float64) float64
		numbers  []int
		from, to int // the frames in doubt
	}{
		"across a pause":      {pausing, every(10, 90, 1), 0, 0},
		"out of a pause":      {pausing, every(50, 90, 1), 0, 0},
		"inside a pause":      {pausing, every(40, 60, 1), 0, 20},
		"a cut in a pause":    {pausing, slices.Concat(every(0, 45, 1), every(55, 100, 1)), 30, 61},
		"one round of a loop": {looping, every(45, 70, 1), 0, 25},
	} {
		t.Run(name, func(t *testing.T) {
			got, doubts := run(t, video(every(0, 100, 1), period, 0, c.draw), video(c.numbers, period, 0.4, c.draw))
			for i, want := range c.numbers {
				off := int32(max(got[i]-want, want-got[i]))
				if off > doubts[i] || (doubts[i] > 0) != (i >= c.from && i < c.to) {
					t.Fatalf("frame %d of\ngot    %v\ndoubts %v", i, got, doubts)
				}
			}
		})
	}
}

func TestUnrelated(t *testing.T) {
	mars := newGround(2)
	source := video(every(0, 30, 1), period, 0, flying)
	for name, draw := range map[string]func(int, float64, float64) float64{
		"other ground": func(n int, x, y float64) float64 { return mars.seen(float64(n), x, y) },
		"black":        func(int, float64, float64) float64 { return 0 },
	} {
		copied := video(every(0, 30, 1), period, 0, draw)
		_, err := match.Match(t.Context(), []match.Video{source}, copied, match.Options{})
		if !errors.Is(err, match.ErrUnrelated) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestFailuresEndIt(t *testing.T) {
	source := video(every(0, 30, 1), period, 0, flying)
	planted := errors.New("planted")
	broken := match.Video{Times: source.Times, Load: func(frame int, into *match.Thumbnail) error {
		if frame == 17 {
			return planted
		}
		return source.Load(frame, into)
	}}
	for _, videos := range [][2]match.Video{{source, broken}, {broken, source}} {
		if _, err := match.Match(t.Context(), videos[:1], videos[1], match.Options{}); !errors.Is(err, planted) {
			t.Errorf("a thumbnail cannot be read: %v", err)
		}
	}
	for _, at := range []float64{0, 0.4, 0.85} {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := match.Match(ctx, []match.Video{source}, source, match.Options{Progress: func(done float64) {
			if done >= at {
				cancel()
			}
		}})
		cancel()
		if !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled at %g: %v", at, err)
		}
	}
}
