package stage_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// spy notes what the Stamper has filled in.
type spy struct{ recorder }

func (s *spy) Write(p av.Packet) error {
	defer p.AV.Unref()
	switch {
	case !p.IsStamped:
		s.got = append(s.got, fmt.Sprint("after", p.VideoBefore))
	case p.Mark != nil:
		s.got = append(s.got, fmt.Sprint("marked", p.Number))
	default:
		s.got = append(s.got, fmt.Sprint("frame", p.Number))
	}
	return nil
}

func TestStamperNumbersFramesAndKeepsEachMarkWithItsOwn(t *testing.T) {
	s := avtest.NewStreams(t)
	s.Video.Track.Codec = bitstream.Other // whose packets are its frames
	var converter stamp.Converter
	recorded := 0
	injector, err := track.NewInjector(s.Video.Track, track.Options{
		Clock:      clock.Start(converter.Instant(stamp.Stamp{Count: 1e15}), converter, stamp.Unlocked),
		OnlyRecord: true,
		Record:     func(int64, clock.Reading) { recorded++ },
	})
	if err != nil {
		t.Fatal(err)
	}
	var out spy
	stamper := stage.NewStamper(true, &out)
	stamper.Add(s.Video, injector)
	marked := packet(t, s.Video, 40, 2, "v")
	marked.Mark = &playlist.Mark{Date: time.Unix(1, 0)}
	run(t, stamper,
		packet(t, s.Video, 0, 1, "v"), marked, packet(t, s.Audio, 40, 3, "a"), packet(t, s.Video, 80, 4, "v"))

	// When the audio goes on among the frames is up to the Injector.
	i := slices.Index(out.got, "after2")
	if i < 0 || recorded != 3 {
		t.Fatalf("got %v, and %d times", out.got, recorded)
	}
	out.got = slices.Delete(out.got, i, i+1)
	out.expect(t, "frame0 marked1 frame2 end")
}
