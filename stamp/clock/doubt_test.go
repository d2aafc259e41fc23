package clock_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timelist"
	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// The public constants are converted to and from the inner packages' by their values.
func TestConstantsAreThoseOfTheInnerPackages(t *testing.T) {
	for public, inner := range map[clock.DoubtKind]doubt.Kind{
		clock.Repeated: doubt.Repeated, clock.Frozen: doubt.Frozen, clock.NoDate: doubt.NoDate,
		clock.Wild: doubt.Outlier, clock.Stepped: doubt.Step, clock.Reordered: doubt.DecodeOrder,
		clock.Bunched: doubt.Burst, clock.Untimed: doubt.Untimed, clock.Distant: doubt.Distant,
		clock.Unplaced: doubt.Unplaced, clock.Overtaken: doubt.Overtaken, clock.Unanchored: doubt.Holdover,
		clock.Paced: doubt.Speed,
	} {
		if public != clock.DoubtKind(inner) {
			t.Errorf("kind %d is %d inside", public, inner)
		}
	}
	for public, inner := range map[clock.ListScale]timelist.Scale{
		clock.UnstatedScale: timelist.UnstatedScale, clock.MISPScale: timelist.MISPScale,
		clock.MISP8Scale: timelist.MISP8Scale, clock.POSIXScale: timelist.POSIXScale, clock.GPSScale: timelist.GPSScale,
	} {
		if public != clock.ListScale(inner) {
			t.Errorf("scale %q is %d inside", public, inner)
		}
	}
}

func checkSize(t *testing.T, doubts []clock.Doubt, kind clock.DoubtKind, want time.Duration) {
	t.Helper()
	i := slices.IndexFunc(doubts, func(d clock.Doubt) bool { return d.Kind == kind })
	if i < 0 || doubts[i].Size != want {
		t.Errorf("want kind %d with a size of %s, got %+v", kind, want, doubts)
	}
}

// framesFrom returns so many frames for multiplex.
func framesFrom(first, count int) (file string) {
	for i := range count {
		file += fmt.Sprintf(" v%d ", first+40*i)
	}
	return file
}

func TestSizesOfDoubtsAboutKLV(t *testing.T) {
	const start = "0=1 v0 40=41 v40 80=81 v80 "
	for _, c := range []struct {
		name, file string
		kind       clock.DoubtKind
		size       time.Duration
	}{
		{"a step", start + "120=9121 v120 160=9161 v160", clock.Stepped, 9 * time.Second},
		{"a step back", start + "120=-879 v120 160=-839 v160", clock.Stepped, time.Second},
		{"an outlier", start + "120=9000 v120 160=164 v160", clock.Wild, 3 * ms},
		{"an outlier with no packet after it", start + "120=9000 v120", clock.Wild, 0},
		{"an outlier with no packet before it", "0=9000 v0 40=41 v40 80=81 v80 120=124 v120", clock.Wild, 0},
		{"a repeat", start + "120=81 v120 160=159 v160", clock.Repeated, 2 * ms},
		{"a freeze", start + framesFrom(120, 20) + "920=81 v920 960=966 v960", clock.Frozen, 5 * ms},
		{"decode order", "0=1 v0 80=41 v80 40=81 v40", clock.Reordered, 40 * ms},
		{
			"decode order that is too sparse to put right",
			"0=1 v0 v80 v40 v120 200=161 v200 v160 v240 v280 320=321 v320 v360 440=401 v440 v400",
			clock.Reordered, 40 * ms,
		},
		{"a burst that runs ahead", "=1 =1001 =2001" + framesFrom(0, 60), clock.Bunched, 2 * time.Second},
		{"a burst before the video", "=1 =801 =1601 v0 =1641 v40", clock.Bunched, 1600 * ms},
		{"a distant PTS", "v0 2040=1 v40 v80", clock.Distant, 2 * time.Second},
		{"a stuck PTS", "0=1 v0 0=41 v40 0=81 v80", clock.Untimed, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			source := clock.NewKLV(stamp.Unlocked)
			frames, packets := multiplex(c.file)
			play(t, source, frames, packets)
			checkSize(t, source.Doubts(), c.kind, c.size)
		})
	}
}

func TestSizeOfOvertakenTime(t *testing.T) {
	source := clock.NewKLV(stamp.Unlocked)
	frames, packets := multiplex("0=1 v0 v40 v80 120=71 v120")
	for _, f := range frames {
		if packets[0].Position < f.Position {
			source.Add(packets[0])
			packets = packets[1:]
		}
		source.Preview(f)
		f.Urgent = true
		if _, err := source.Read(f); err != nil {
			t.Fatal(err)
		}
	}
	checkSize(t, source.Doubts(), clock.Overtaken, (86-71)*ms)
}

func TestSizeOfKLVThatIsLongerThanTheVideo(t *testing.T) {
	var times []klv.Time
	for count := range strings.FieldsSeq("0 5000 10000") {
		s, _ := parseStamp(count)
		times = append(times, klv.Time{Stamp: s})
	}
	source, err := clock.KLVFromTimes(times, stamp.Unlocked)
	if err != nil {
		t.Fatal(err)
	}
	frames, _ := multiplex(framesFrom(0, 25))
	play(t, source, frames, nil)
	checkSize(t, source.Doubts(), clock.Unplaced, 9*time.Second)
}

func TestSizeOfATimeLapse(t *testing.T) {
	const frames, speed = 101, 3
	options := fine
	for i := range frames {
		elapsed := frameAt(i).Elapsed
		options.All = append(options.All,
			clock.Record{Time: stamp.FromGPS(1e18).Add(speed * elapsed), Elapsed: elapsed})
	}
	c := clock.NewFitted(options)
	show(t, c, frames, 1, func(clock.Frame) {}, c.End)
	checkSize(t, c.Doubts(), clock.Paced, (speed-1)*frameAt(frames-1).Elapsed)
}
