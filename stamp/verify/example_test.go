package verify_test

import (
	"fmt"
	"log"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

func ExampleChecker() {
	// A track.Extractor gives such frames.
	frames := []track.Frame{
		{Found: []track.Found{{Stamp: stamp.Stamp{Count: 1657616732000618, Status: stamp.Unlocked}}}},
		{Frame: clock.Frame{Index: 1}},
	}
	checker := verify.NewChecker(0, track.Stream{Codec: bitstream.H264}, verify.Options{})
	for i := range frames {
		if err := checker.Add(&frames[i]); err != nil {
			log.Fatal(err)
		}
	}
	var report verify.Report
	report.Add(checker.Finish())
	report.Judge(false)
	fmt.Println(report.OK, report.Stamped, "of", report.Frames)
	for _, f := range report.Findings {
		fmt.Println(f.Code, "in frame", f.Frame, "breaks", f.Requirement)
	}
	// Output:
	// false 1 of 2
	// missing in frame 1 breaks ST 0604.4-10
}
