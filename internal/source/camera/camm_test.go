package camera

import (
	"encoding/binary"
	"math"
	"testing"
	"time"
)

func cammFix(seconds float64) []byte {
	record := binary.LittleEndian.AppendUint64([]byte{0, 0, cammGPSType, 0}, math.Float64bits(seconds))
	return append(append(record, 3), make([]byte, 47)...)
}

func TestCAMMEpoch(t *testing.T) {
	now := time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)
	// The last count is 2016-07-18 as POSIX time, and 2026-07-23 as GPS time.
	for _, c := range []struct {
		seconds       float64
		created, want string
		isInDoubt     bool
	}{
		{1700000000, "", fromPOSIXEpoch, false},
		{1700000000, "2001-01-01T00:00:00Z", fromPOSIXEpoch, false},
		{1384035218, "", fromGPSEpoch, false},
		{1384035218, "2013-11-09T22:13:38Z", fromGPSEpoch, false},
		{1468800000, "2016-07-18T09:00:00Z", fromPOSIXEpoch, false},
		{1468800000, "2026-07-23T09:00:00Z", fromGPSEpoch, false},
		{1468800000, "", fromGPSEpoch, true},
	} {
		track := newCAMM(Search{}, map[string]string{"creation_time": c.created}, now)
		track.take(cammFix(c.seconds), 0)
		if s := track.finish(nil); s.detail != c.want || (len(s.caveats) > 0) != c.isInDoubt {
			t.Errorf("%+v: %s, with the warnings %v", c, s.detail, s.caveats)
		}
	}
}

func TestRepeatedCAMMFixCountsOnce(t *testing.T) {
	track := newCAMM(Search{}, nil, time.Unix(1700000000, 0))
	for i, seconds := range []float64{0, math.NaN(), 1700000000, 1700000000, 1700000001} {
		track.take(cammFix(seconds), time.Duration(i)*time.Second/2)
	}
	if got := placed(track.finish(nil)); got != "1s=22:13:20 2s=22:13:21" {
		t.Errorf("got %s", got)
	}
}

func FuzzCAMM(f *testing.F) {
	f.Add(append(append([]byte{0, 0, 2, 0}, make([]byte, 12)...), cammFix(1.7e9)...))
	f.Fuzz(func(t *testing.T, sample []byte) {
		track := newCAMM(Search{}, nil, time.Unix(1700000000, 0))
		track.take(sample, 0)
		s := track.finish(nil)
		if s != nil && (s.Problem == nil) != (s.Resolution > 0) {
			t.Errorf("it is taken as %+v", s)
		}
	})
}
