package media_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

func Example() {
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	out := filepath.Join(folder, "stamped.ts")

	first := time.Date(2022, time.July, 12, 9, 5, 3, 700_000, time.UTC)
	options := media.Options{Source: media.Source{Start: stamp.FromTime(first)}}
	if _, err := media.Insert(ctx, "../testdata/h264.mp4", out, options); err != nil {
		log.Fatal(err)
	}
	report, err := media.Verify(ctx, out, media.Options{Strict: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.OK, report.Stamped, "frames from", report.Streams[0].First)

	if err := os.RemoveAll(folder); err != nil {
		log.Fatal(err)
	}
	// Output: true 30 frames from 2022-07-12T09:05:03.000700Z
}

func ExampleFrames() {
	for row, err := range media.Frames(context.Background(), "../testdata/h264.mp4", media.Options{}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(row.Frame, row.PTS.Round(time.Millisecond), row.HasStamp)
		if row.Frame == 2 {
			break // this closes the input
		}
	}
	// Output:
	// 0 0s false
	// 1 33ms false
	// 2 67ms false
}

// A program acts on a warning's code and numbers, and shows its message to people.
func Example_warnings() {
	options := media.Options{
		Source: media.Source{Clock: func(int) clock.Clock { return stuckClock{} }},
		OnWarning: func(w warning.Warning) {
			if w.Code == warning.Finding {
				fmt.Println("stream", w.Stream, "will not pass verification from frame", w.Frame)
			}
		},
	}
	options.OutputFormat = "mpegts"
	if _, err := media.Insert(context.Background(), "../testdata/h264.mp4", os.DevNull, options); err != nil {
		log.Fatal(err)
	}
	// Output: stream 0 will not pass verification from frame 1
}

// stuckClock gives every frame the same time.
type stuckClock struct{}

func (stuckClock) Read(clock.Frame) (clock.Reading, error) {
	return clock.Reading{Stamp: stamp.Stamp{Count: 1657616732000618, Status: stamp.Unlocked}}, nil
}

func Example_errors() {
	const in = "../testdata/h264.mp4"
	_, err := media.Strip(context.Background(), in, in, media.Options{})
	switch {
	case errors.Is(err, media.ErrExists):
		fmt.Println("it would replace a file")
	case errors.Is(err, media.ErrTimeout), errors.Is(err, media.ErrTransient):
		fmt.Println("try again later")
	case errors.Is(err, media.ErrUsage):
		fmt.Println("the options are wrong")
	}
	// Output: it would replace a file
}
