package job

import (
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/stamp/warning"
)

func TestFullReceiptKeepsEachCodeBeforeAnyRepeat(t *testing.T) {
	var warnings []warning.Warning
	for frame := range int64(maxWarnings) {
		warnings = append(warnings, warning.Warning{Code: warning.LinkDown, Frame: frame, Message: "a | b"})
	}
	warnings = append(warnings, warning.Warning{Code: warning.LinkUp, Count: 7, Message: strings.Repeat("é", 900)})
	var kept receipt
	kept.keepWarnings(warnings)
	var result Result
	result.recall(&kept)
	got := result.Details[1:]
	if !kept.hasRoom(0) || got[0].Message != "a / b" || got[1].Code != warning.LinkUp || got[1].Count != 7 ||
		got[2].Frame != 1 {
		t.Errorf("%s gives %+v", kept.text(), got)
	}
}
