package media_test

import (
	"context"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
)

// These tests work the C side hard. `make check-leaks` runs them under AddressSanitizer, which fails the run if a
// block is left unfreed.

func TestChurnOfPackets(t *testing.T) {
	oracle.Slow(t)
	const frames = 100_020
	clip := oracle.Make(t, "clip.mkv",
		"-f lavfi -i color=s=16x16:r=30:d=1 -c:v libx264 -bsf:v filter_units=remove_types=6")
	in := oracle.Make(t, "long.mkv", "-stream_loop 3333 -i {} -c copy", clip)
	out := mediatest.Stamped(t, in, "out.mp4", mediatest.FromStart())
	mediatest.Equal(t, "rows", frames, len(mediatest.Extract(t, out, media.Options{Engine: media.Libav})))
}

func TestChurnOfOpens(t *testing.T) {
	oracle.Slow(t)
	mkv := oracle.In(t, "h264", "mkv")
	ts := mediatest.WithKLV(t, oracle.Fixture("h264"), oracle.Asynchronous, mediatest.EveryFrame())
	done := mediatest.Stamped(t, mkv, "stamped.mkv", mediatest.FromStart())
	data := oracle.Read(t, mkv)
	change := func(change func(*media.Options)) media.Options { return mediatest.With(mediatest.Remuxing(), change) }
	list := oracle.In(t, "h264", "m3u8")
	errInspect := errors.New("not wanted")
	cases := []struct {
		in, out string
		options media.Options
		want    string // in the error
	}{
		{mkv, "out.mp4", mediatest.Remuxing(), ""},
		{ts, "out.ts", mediatest.Remuxing(), ""},
		{oracle.Fixture("h265"), "out.mpg", change(func(o *media.Options) { o.DropUnsupported = true }), ""},
		{mkv, "out.mkv", mediatest.Copying(done, 0), ""},
		{oracle.Write(t, "cut.mkv", data[:len(data)/2]), "out.mkv", mediatest.Remuxing(), ""},
		{oracle.Write(t, "noise.mkv", data[len(data)/2:][:200]), "out.mkv", mediatest.Remuxing(), "noise.mkv"},
		{done, "out.ts", mediatest.Remuxing(), "already has"},
		{ts, "out.mkv", mediatest.Remuxing(), "cannot carry"},
		{mkv, "out.mkv", mediatest.Copying(done, 500e6), "outside"},
		{mkv, "missing/out.mkv", mediatest.Remuxing(), "folder does not exist"},
		{mkv, "out.mkv", change(func(o *media.Options) {
			o.InputOptions = map[string]string{"slip": "1"}
		}), "--in-option"},
		{mkv, "out.mkv", change(func(o *media.Options) {
			o.OutputOptions = map[string]string{"slip": "1"}
		}), "--out-option"},
		{list, "out.mkv", mediatest.Remuxing(), ""},
		{ts, "out.m3u8", mediatest.Remuxing(), ""},
		{list, "out.mkv", change(func(o *media.Options) { o.Root = "/nowhere" }), "outside"},
		{mkv, "out.mkv", change(func(o *media.Options) {
			o.Inspect = func(string, media.Summary) error { return errInspect }
		}), "not wanted"},
	}
	folder := t.TempDir()
	for round := range 1000 {
		c := cases[round%len(cases)]
		c.options.Overwrite = true
		_, err := media.Insert(t.Context(), c.in, folder+"/"+c.out, c.options)
		if (err == nil) != (c.want == "") {
			t.Fatalf("%s to %s: %v; want %q", c.in, c.out, err, c.want)
		} else if err != nil {
			mediatest.Mentions(t, err.Error(), c.want)
		}
	}
	for range 100 {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := media.Insert(ctx, ts, folder+"/cancelled.ts", change(func(o *media.Options) {
			o.Progress = func(int64, int64) { cancel() }
		}))
		cancel()
		if !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
	}
}
