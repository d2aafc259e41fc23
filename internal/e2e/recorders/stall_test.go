package recorders_test

import (
	"bytes"
	"io"
	"strconv"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// pause is an empty reader that takes its time.
type pause time.Duration

func (p pause) Read([]byte) (int, error) {
	time.Sleep(time.Duration(p))
	return 0, io.EOF
}

// The KLV is uneven, so that a frame which did not wait for its own has another time.
func TestAStallMovesNoFrameThatHasKLV(t *testing.T) {
	const frames, firstPTS = 60, 90000
	want := pal(frames)
	for i := range want {
		want[i] += uint64(i%3) * 1000
	}
	log := oracle.Multiplex{HasKLV: true, Carriage: oracle.Synchronous}
	log.Tables()
	var starts []int
	for i, picture := range oracle.Pictures(t, frames, 3) {
		starts = append(starts, len(log.Bytes))
		log.KLV(oracle.ST0601(want[i]), firstPTS+int64(i)*frameTicks)
		log.Video(picture, firstPTS+int64(picture.Shown)*frameTicks, firstPTS+int64(i-picture.Reorder)*frameTicks)
	}
	for frame := 40; frame < 44; frame++ {
		t.Run(strconv.Itoa(frame), func(t *testing.T) {
			t.Parallel()
			before, after := log.Bytes[:starts[frame]], log.Bytes[starts[frame]:]
			options := media.Options{Source: media.Source{KLV: true}, Live: true}
			options.Input = io.MultiReader(bytes.NewReader(before), pause(live.Silence*5/4), bytes.NewReader(after))
			out, _ := mediatest.Insert(t, "link.ts", "out.ts", options)
			mediatest.Equal(t, "counts", want, oracle.Decode(t, out, 0).Counts())
		})
	}
}
