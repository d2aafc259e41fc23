package stamp_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/stamp"
)

func timecodeRate(t *testing.T, num, den int64) stamp.TimecodeRate {
	t.Helper()
	rate, ok := stamp.NewTimecodeRate(stamp.Rational{Num: num, Den: den})
	if !ok {
		t.Fatalf("%d/%d is refused", num, den)
	}
	return rate
}

func TestEveryLabelOfADay(t *testing.T) {
	oracle.Slow(t)
	for _, c := range []struct {
		num, den           int64
		perSecond, dropped int
	}{
		{24000, 1001, 24, 0}, {24, 1, 24, 0}, {25, 1, 25, 0}, {30000, 1001, 30, 0}, {30000, 1001, 30, 2},
		{30, 1, 30, 0},
		{48000, 1001, 48, 0}, {48, 1, 48, 0}, {50, 1, 50, 0}, {60000, 1001, 60, 0}, {60000, 1001, 60, 4},
		{60, 1, 60, 0},
	} {
		rate := timecodeRate(t, c.num, c.den)
		drop := c.dropped > 0
		frame := int64(0)
		var last stamp.Timecode
		for i := range 24 * 3600 * c.perSecond {
			s := i / c.perSecond
			last = stamp.Timecode{Hours: s / 3600, Minutes: s / 60 % 60, Seconds: s % 60, Frames: i % c.perSecond,
				Drop: drop}
			got, err := rate.Frame(last)
			if last.Seconds == 0 && last.Minutes%10 != 0 && last.Frames < c.dropped {
				if err == nil {
					t.Fatalf("%v: the dropped label %s is frame %d", c, last, got)
				}
				continue
			}
			if label := rate.Label(frame, drop); err != nil || got != frame || label != last {
				t.Fatalf("%v: frame %d is %s, and %s is frame %d (%v)", c, frame, label, last, got, err)
			}
			frame++
		}
		if after, before := rate.Label(frame, drop), rate.Label(-1, drop); after != (stamp.Timecode{Drop: drop}) ||
			before != last {
			t.Errorf("%v: midnight lies between %s and %s", c, before, after)
		}
	}
}

func TestParseTimecode(t *testing.T) {
	for text, want := range map[string]string{
		"01:02:03:04": "01:02:03:04", "1:02:03;04": "01:02:03;04", "01020304": "01:02:03:04",
		"23595959df":  "23:59:59;59",
		"00:10:00;00": "00:10:00;00", "00:01:00;02": "00:01:00;02", "00:01:00:00": "00:01:00:00",
		"00:01:00;00": "", "00010001df": "", "24:00:00:00": "", "00:60:00:00": "", "00:00:60:00": "", "00:00:00:60": "",
		"": "", "01:00:00": "", "0100000": "", "01:00:00:00df": "",
	} {
		if got, err := stamp.ParseTimecode(text); (err != nil) != (want == "") || (err == nil && got.String() != want) {
			t.Errorf("%q: got %s (%v), want %q", text, got, err, want)
		}
	}
}

func TestTimecodeRates(t *testing.T) {
	if got := timecodeRate(t, 2997, 100).FrameRate(); got != (stamp.Rational{Num: 30000, Den: 1001}) {
		t.Errorf("29.97 is taken for %s", got)
	}
	for _, rate := range []stamp.Rational{{}, {Num: 15, Den: 1}, {Num: 25000, Den: 1001}, {Num: 120, Den: 1}} {
		if _, ok := stamp.NewTimecodeRate(rate); ok {
			t.Errorf("%s is accepted", rate)
		}
	}
	for rate, label := range map[stamp.TimecodeRate]stamp.Timecode{
		timecodeRate(t, 25, 1): {Frames: 25}, timecodeRate(t, 30, 1): {Drop: true},
		timecodeRate(t, 24000, 1001): {Drop: true}, {}: {},
	} {
		if _, err := rate.Frame(label); err == nil {
			t.Errorf("%s is accepted at %s", label, rate.FrameRate())
		}
	}
}
