package stage_test

import (
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

// fromSecondFrame adds a packet to each frame but the first.
type fromSecondFrame struct{ container.Additions }

func (fromSecondFrame) Before(_ *container.Stream, number int64) ([]container.Added, error) {
	if number == 0 {
		return nil, nil
	}
	return []container.Added{{PTS: time.Duration(number) * 40 * time.Millisecond, Data: []byte("k")}}, nil
}

func TestAsynchronousKLVGoesBeforeItsFrameWithNoPTS(t *testing.T) {
	s := avtest.NewStreams(t)
	s.KLV.IsAsynchronous = true
	var out recorder
	options := stage.FrameOptions{Traits: muxers.Of(container.MPEGTS), Rejects: &stage.Rejects{}}
	framer, err := stage.NewFramer(outputs(s.Video, s.KLV), options, &out)
	if err != nil {
		t.Fatal(err)
	}
	var frames []av.Packet
	for number := range int64(3) {
		frames = append(frames, packet(t, s.Video, 40*number, 0, "v"))
		frames[number].Number = number
	}
	run(t, stage.NewAdder(fromSecondFrame{}, []*av.Stream{s.KLV}, framer), frames...)
	out.expect(t, "v@0 k v@40 k v@80 end")
}
