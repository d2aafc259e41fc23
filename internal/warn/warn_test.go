package warn_test

import (
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

func TestEachLayerAddsWhatItKnows(t *testing.T) {
	var got []warning.Warning
	ofInput := warn.Into(&got).InFile("copy.ts").Reworded(strings.ToUpper)
	ofInput.InFile("source.ts").InStream(1).Frames(5, 2).Doubt(-time.Second).Printf(warning.ClockStep, "by %d s", -1)
	ofInput.Tell(warning.Remuxed, "100%")
	want := []warning.Warning{
		{
			Code: warning.ClockStep, File: "source.ts", Stream: 1, Frame: 5, Count: 2, Doubt: time.Second,
			Message: "copy.ts: SOURCE.TS: STREAM 1: BY -1 S",
		},
		{Code: warning.Remuxed, File: "copy.ts", Stream: -1, Frame: -1, Message: "copy.ts: 100%"},
	}
	if len(got) != 2 || got[0] != want[0] || got[1] != want[1] {
		t.Errorf("%+v, want %+v", got, want)
	}
}

func TestNilDiscards(t *testing.T) {
	var texts []string
	warn.Func(nil).InFile("a").Stream(0).Tell(warning.Remuxed, "lost")
	warn.Both(warn.Texts(nil), warn.Texts(func(m string) { texts = append(texts, m) })).Tell(warning.Remuxed, "kept")
	if len(texts) != 1 || texts[0] != "kept" {
		t.Errorf("%q", texts)
	}
}

func TestAFloodHidesNoOtherCode(t *testing.T) {
	var got []warning.Warning
	list := warn.Into(&got)
	for range 3 * warn.MaxListed {
		list.Tell(warning.LinkDown, "")
	}
	list.Tell(warning.ClockStep, "first")
	list.Tell(warning.ClockStep, "second")
	if len(got) != warn.MaxListed+1 || got[warn.MaxListed].Message != "first" {
		t.Errorf("%d are kept, and the last is %+v", len(got), got[len(got)-1])
	}
}
