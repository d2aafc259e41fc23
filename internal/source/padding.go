package source

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// paddingWatch warns of a copy that may begin with repeats of its first frame. ffmpeg adds them, to keep the rate
// constant from zero, when the source's sound begins before its video. Only the pictures could prove it.
type paddingWatch struct {
	clock.Clock
	delay func() time.Duration // of the source's video
	warn  func(string)
}

func (w *paddingWatch) Read(f clock.Frame) (clock.Reading, error) {
	if f.Index == 0 && f.PTS == 0 && f.Duration > 0 {
		delay := w.delay()
		if repeats := delay.Round(f.Duration); repeats > 0 {
			w.warn(fmt.Sprintf("the source's video begins %s after its sound, and the copy's at zero; if the transcode "+
				"filled that gap with its first frame, as ffmpeg does for MP4, give --offset=-%s",
				delay.Round(time.Microsecond), repeats.Round(time.Microsecond)))
		}
	}
	return w.Clock.Read(f)
}

// delayOf returns how late a stream of the source video begins, or zero if a second look at the file cannot tell.
func (s *Source) delayOf(ctx context.Context, index int) time.Duration {
	if info, err := os.Stat(s.spec.Video); err != nil || !info.Mode().IsRegular() {
		return 0
	}
	quiet := func(string) {} // the first look has told of any damage
	in, err := input.Open(ctx, s.spec.Video, input.Options{
		Root: s.settings.Root, OnlyLibav: true, Events: container.Events{Damage: quiet, Warn: quiet, Progress: func(int64) {}},
	})
	if err != nil {
		return 0
	}
	s.closers = append(s.closers, in.Close)
	reader, err := in.Reader(ctx)
	if err != nil || index >= len(reader.Streams()) {
		return 0
	}
	return reader.Streams()[index].Delay
}
