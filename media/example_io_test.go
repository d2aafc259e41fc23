package media_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

// A reader that can be read anywhere, as one of bytes can, serves as a file does. The name is only for messages.
func ExampleOptions_input() {
	upload, err := os.ReadFile("../testdata/h264.mp4")
	if err != nil {
		log.Fatal(err)
	}
	report, err := media.Verify(context.Background(), "upload.mp4", media.Options{Input: bytes.NewReader(upload)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Stamped, "of", report.Frames, "frames have a stamp")
	// Output: 0 of 30 frames have a stamp
}

// A writer gets what standard output would. The name tells the format, and no file is made.
func ExampleOptions_output() {
	ctx := context.Background()
	first := time.Date(2022, time.July, 12, 9, 5, 3, 0, time.UTC)
	var stamped bytes.Buffer
	options := media.Options{Source: media.Source{Start: stamp.FromTime(first)}, Output: &stamped}
	if _, err := media.Insert(ctx, "../testdata/h264.mp4", "stamped.ts", options); err != nil {
		log.Fatal(err)
	}

	report, err := media.Verify(ctx, "stamped.ts", media.Options{Input: &stamped})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.OK, report.Stamped, "frames from", report.Streams[0].First)
	// Output: true 30 frames from 2022-07-12T09:05:03.000000Z
}
