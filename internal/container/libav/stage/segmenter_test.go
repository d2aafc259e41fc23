package stage_test

import (
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
	"github.com/pkg/errors"
)

// cutAt begins a file with the packet of video that has this number.
type cutAt int64

func (cutAt) First() (time.Time, bool) { return time.Unix(0, 0), true }

func (c cutAt) Cuts(_ *container.Stream, packet int64, _ bool) (time.Time, bool) {
	return time.Unix(1, 0), packet == int64(c)
}

func TestSegmenterGivesLateAudioToTheFileThatItIsDueIn(t *testing.T) {
	s := avtest.NewStreams(t)
	var files []*recorder
	open := func(first time.Time, _ *av.Packet) (stage.File, error) {
		file := &recorder{streams: outputs(s.Video, s.Audio, s.KLV), got: []string{fmt.Sprint(first.Unix())}}
		files = append(files, file)
		return file, nil
	}
	key := packet(t, s.Video, 40, 30, "key")
	key.Number = 1
	run(t, stage.NewSegmenter(cutAt(1), open),
		packet(t, s.Video, 0, 10, "v"),
		packet(t, s.KLV, none, 20, "k"), // between the first two frames, so that KLV follows its frame
		key,
		packet(t, s.Audio, 30, 40, "a"),
		packet(t, s.Audio, 50, 50, "a"),
	)
	if len(files) != 2 {
		t.Fatalf("%d files", len(files))
	}
	files[0].expect(t, "0 v@0 k a@30 end")
	files[1].expect(t, "1 key@40 a@50 end")
	if files[0].from != 30 {
		t.Errorf("the KLV from position %d on has gone to the next file", files[0].from)
	}
}

func TestSegmenterOpensNothingMoreAfterAFailure(t *testing.T) {
	s := avtest.NewStreams(t)
	tries := 0
	segmenter := stage.NewSegmenter(cutAt(9), func(time.Time, *av.Packet) (stage.File, error) {
		tries++
		return nil, io.ErrShortWrite
	})
	defer segmenter.Free()
	for range 2 {
		if err := segmenter.Write(packet(t, s.Audio, 0, 0, "a")); !errors.Is(err, io.ErrShortWrite) {
			t.Errorf("got %v", err)
		}
	}
	if err := segmenter.Flush(stage.Failure); err != nil || tries != 1 {
		t.Errorf("%d tries, and %v", tries, err)
	}
}
