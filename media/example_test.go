package media_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

func Example() {
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	ctx, out := context.Background(), filepath.Join(folder, "stamped.ts")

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
