package stamp_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
	"pgregory.net/rapid"
)

func TestTAIAndGPS(t *testing.T) {
	const day = 86400
	for utc, want := range map[string]struct{ tai, gps uint64 }{
		// There are 8,040 days from 1958 to the GPS epoch, when TAI − UTC was 19 s.
		"1980-01-06T00:00:00Z": {(8040*day + 19) * 1e9, 0},
		// That is the start of GPS week 1930, with GPS − UTC at 18 s.
		"2017-01-01T00:00:00Z": {((8040+1930*7)*day + 37) * 1e9, (1930*7*day + 18) * 1e9},
		"1657616732000618us": {1657616732000618000 + 378_691_208_000_082_000,
			1657616732000618000 - 315_964_810_999_918_000},
	} {
		at := instant(t, utc)
		if got, err := at.TAI(); got != want.tai || err != nil || stamp.FromTAI(want.tai) != at {
			t.Errorf("%s: TAI is %d, %v; want %d", utc, got, err, want.tai)
		}
		if got, err := at.GPS(); got != want.gps || err != nil || stamp.FromGPS(want.gps) != at {
			t.Errorf("%s: GPS is %d, %v; want %d", utc, got, err, want.gps)
		}
	}
	if got, err := instant(t, "1980-01-05T23:59:59.999999999Z").GPS(); !errors.Is(err, stamp.ErrRange) {
		t.Errorf("before the GPS epoch: got %d, %v", got, err)
	}
}

func TestTAIAndGPSRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.Uint64().Draw(t, "nanos")
		tai, errTAI := stamp.FromTAI(want).TAI()
		gps, errGPS := stamp.FromGPS(want).GPS()
		if tai != want || gps != want || errTAI != nil || errGPS != nil {
			t.Fatalf("TAI %d, %v; GPS %d, %v", tai, errTAI, gps, errGPS)
		}
	})
}
