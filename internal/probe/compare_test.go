package probe_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/probe"
	"github.com/mispstamp/mispstamp/stamp"
)

func TestCauseOfADistance(t *testing.T) {
	var converter stamp.Converter
	taken, err := converter.Resolve(stamp.FromTime(time.Date(2022, 7, 12, 9, 5, 3, 0, time.UTC)))
	if err != nil {
		t.Fatal(err)
	}
	for distance, want := range map[time.Duration]string{
		100 * time.Millisecond:        "",
		5 * time.Second:               "",
		2 * time.Hour:                 "the time zone +02:00",
		-8*time.Hour + 17*time.Second: "the time zone -08:00, and +17 s",
		18 * time.Second:              "the leap seconds between UTC and GPS time",
		-29 * time.Second:             "the leap seconds between UTC and MISP time",
		37 * time.Second:              "the leap seconds between UTC and TAI",
	} {
		got, cause := probe.Compare(&probe.Answer{Time: taken.Add(distance)}, &probe.Answer{Time: taken}, converter)
		if got != distance || cause != want {
			t.Errorf("%s: %s for %q, want %q", distance, got, cause, want)
		}
	}
}

func TestFlagsTakeTheBestAnswerWithADate(t *testing.T) {
	survey := probe.Survey{
		Videos: []probe.Video{{Stampable: true, NeedsRate: true}},
		Answers: []probe.Answer{
			{Kind: probe.KLV, Flag: "--from-klv", Problem: stamp.ErrRange},
			{Kind: probe.TimeCode},
			{Kind: "srt", Flag: "--from-camera", IsLocal: true},
		},
	}
	if got := survey.Flags(); !slices.Equal(got, []string{"--from-camera", "--zone", "ZONE", "--rate", "RATE"}) {
		t.Errorf("%q", got)
	}
}
