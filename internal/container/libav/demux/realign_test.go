package demux

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

type noTap struct{}

func (noTap) videoAfter(int64) (mpegts.VideoStart, bool) { return mpegts.VideoStart{}, false }

func TestSEIAfterASliceGoesBackToItsPicture(t *testing.T) {
	const (
		delimiter = "\x00\x00\x01\x09\xF0\xFF"
		slice     = "\x00\x00\x01\x01\x88\xFF"
		sei       = "\x00\x00\x01\x06\x05\xFF"
	)
	video := avtest.NewStreams(t).Video
	var r realigner
	defer r.free()
	first := avtest.Packet(t, video, 0, 188, delimiter+slice).AV
	if ok, err := r.push(first, &video.Track, noTap{}); ok || err != nil {
		t.Fatalf("the first packet is not held back: %v", err)
	}
	p := avtest.Packet(t, video, avtest.None, -1, sei+delimiter+slice).AV
	if ok, err := r.push(p, &video.Track, noTap{}); !ok || string(p.Data()) != delimiter+slice+sei || p.Pts() != 0 {
		t.Errorf("first picture: %q, %v", p.Data(), err)
	}
	p.Unref()
	if !r.release(p) || string(p.Data()) != delimiter+slice {
		t.Errorf("second picture: %q", p.Data())
	}
	if r.takeDoubt() {
		t.Error("a delimiter leaves a doubt")
	}
}
