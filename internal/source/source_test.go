package source_test

import (
	"strings"
	"testing"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/stamp"
)

func TestChoiceOfASource(t *testing.T) {
	start := stamp.FromTime(time.Date(2022, 7, 12, 9, 5, 3, 0, time.UTC))
	offset := source.Settings{Pairing: pair.Options{Offset: new(time.Second)}}
	for name, c := range map[string]struct {
		spec     source.Spec
		settings source.Settings
		refusal  string
	}{
		"none":                    {refusal: "no source of time"},
		"none, in a transcoder":   {settings: source.Settings{Unnamed: source.CarriesStamps}},
		"two":                     {spec: source.Spec{Start: start, KLV: true}, refusal: "several sources"},
		"a list from a start":     {spec: source.Spec{Start: start, List: "a.csv"}},
		"a list and the present":  {spec: source.Spec{Now: true, List: "a.csv"}, refusal: "several sources"},
		"an offset into a video":  {spec: source.Spec{Video: "a.ts"}, settings: offset},
		"an offset into no file":  {spec: source.Spec{KLV: true}, settings: offset, refusal: "--offset goes only with"},
		"following a given start": {spec: source.Spec{Start: start, FollowClock: true}, refusal: "--follow-clock"},
	} {
		s, err := source.New(c.spec, c.settings)
		if c.refusal == "" && (s == nil || err != nil) {
			t.Errorf("%s: no source: %v", name, err)
		}
		if c.refusal != "" && (!errors.Is(err, fault.ErrUsage) || !strings.Contains(err.Error(), c.refusal)) {
			t.Errorf("%s: %v, want %q", name, err, c.refusal)
		}
	}
	if s, err := source.New(source.Spec{}, source.Settings{Unnamed: source.NeedsNoTime}); s != nil || err != nil {
		t.Errorf("a run that needs no time has the source %v: %v", s, err)
	}
}
