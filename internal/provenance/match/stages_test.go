package match

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// These tests drive each stage alone, on small videos.

const testPeriod = 40 * time.Millisecond

// drawn returns a video whose brightness is a function of the frame and of the place, from 0 to 1 each way.
func drawn(frames int, level func(frame int, x, y float64) float64) timeline {
	v := Video{Load: func(frame int, into *Thumbnail) error {
		for i := range into {
			into[i] = byte(level(frame, (float64(i%Size)+0.5)/Size, (float64(i/Size)+0.5)/Size))
		}
		return nil
	}}
	for frame := range frames {
		v.Times = append(v.Times, time.Duration(frame)*testPeriod)
	}
	return newTimeline(v)
}

// static is a picture that is unlike that of any other number.
func static(number int, x, y float64) float64 {
	return float64(rand.NewPCG(uint64(number), uint64(int(y*Size)*Size+int(x*Size))).Uint64() % 256)
}

// showing returns a comparer for 40 frames of static, and a copy of some of them.
func showing(t *testing.T, numbers []int) *comparer {
	copied := drawn(len(numbers), func(frame int, x, y float64) float64 { return static(numbers[frame], x, y) })
	c := &comparer{
		job:    &job{ctx: t.Context()},
		videos: &videos{source: drawn(40, static), copied: copied},
	}
	c.use(newView(uncropped(upright), Size))
	return c
}

func TestTimelineSeesThroughRounding(t *testing.T) {
	const ms = time.Millisecond
	rounded := newTimeline(Video{Times: []time.Duration{0, 33 * ms, 67 * ms, 100 * ms}})
	uneven := newTimeline(Video{Times: []time.Duration{0, 40 * ms, 80 * ms, 500 * ms}})
	if !rounded.steady || uneven.steady || uneven.period != 0.04 {
		t.Errorf("got %+v and %+v", rounded, uneven)
	}
	for at, want := range map[float64]int{-0.01: -1, 0.079: 1, 0.499: 2, 0.5: 3, 0.59: 5} {
		if got := uneven.shown(at); got != want {
			t.Errorf("at %g s: frame %d, want %d", at, got, want)
		}
	}
}

func TestResidualIgnoresBrightnessAndContrast(t *testing.T) {
	c := showing(t, []int{0})
	c.videos.copied = drawn(1, func(_ int, x, y float64) float64 { return 60 + static(7, x, y)/2 })
	same := c.unexplained(0, c.try(0, 7))
	other := c.unexplained(0, c.try(0, 8))
	if same > 0.001 || other < 0.99 {
		t.Errorf("its source leaves %g, and another frame %g", same, other)
	}
}

func TestEdgesMoveToTheTrueCrop(t *testing.T) {
	waves := func(_ int, x, y float64) float64 { return 128 + 50*math.Sin(23*x+5*y) + 50*math.Sin(19*y-7*x*x) }
	c := showing(t, []int{0})
	c.videos.source = drawn(1, waves)
	c.videos.copied = drawn(1, func(_ int, x, y float64) float64 { return waves(0, 0.2+0.6*x, 0.1+0.7*y) })
	truth := geometry{upright, span{0.2, 0.8}, span{0.1, 0.8}}
	start := guess{geometry: geometry{upright, span{0.22, 0.79}, span{0.08, 0.82}}, sources: []int{0}}
	got := registration{pictures: c, probes: []*probe{{}}, x: whole, y: whole}.refine(start, Size)
	if pixels := got.distance(truth); pixels > 0.25 {
		t.Errorf("got %+v", got)
	}
}

func TestMaskCoversALogo(t *testing.T) {
	c := showing(t, []int{0})
	c.videos.copied = drawn(3, func(frame int, x, y float64) float64 {
		if x < 0.25 && y < 0.25 {
			return static(99, x, y)
		}
		return static(frame, x, y)
	})
	mask := findMask(c, []*probe{{frame: 0}, {frame: 1}, {frame: 2}}, []int{0, 1, 2})
	if mask == nil || mask[8*Size+8] != 0 || slices.Contains(mask[Size*Size/2:], 0) {
		t.Errorf("got %v", mask)
	}
}

func TestTrackingFindsItsWayAfterACut(t *testing.T) {
	numbers := []int{30, 31, 32, 33, 99, 5, 6, 7, 8}
	c := showing(t, numbers)
	for frame, m := range track(c, buildIndex(c, nil), nil) {
		isInSource := c.videos.source.has(numbers[frame])
		if (m.content == matched) != isInSource || (isInSource && int(m.source) != numbers[frame]) {
			t.Errorf("frame %d: %+v", frame, m)
		}
	}
}

func TestSimplestSpeed(t *testing.T) {
	for _, c := range []struct{ ratio, tolerance, want float64 }{{1.98, 0.05, 2}, {1.26, 0.02, 1.25}, {-1, exact, -1}} {
		if got := simplest(c.ratio, c.tolerance); got.ratio != c.want {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestPathBreaksAtACutAndNotAtOnePicture(t *testing.T) {
	c := showing(t, []int{20, 21, 22, 23, 24, 2, 26, 27, 28, 29, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14})
	m := newModel(c.videos, &costTable{pictures: c, matches: track(c, buildIndex(c, nil), nil)})
	segments, _ := findPath(c.job, m)
	if len(segments) != 2 || segments[1].from != 10 {
		t.Fatalf("got %+v", segments)
	}
	first := c.videos.on(segments[0].line, 5)
	second := c.videos.on(segments[1].line, 10)
	if first != 25 || second != 5 {
		t.Errorf("the lines give frames %d and %d", first, second)
	}
}
