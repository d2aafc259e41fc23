package stage_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

func TestAsynchronousKLVKeepsItsPlaceWhetherItComesEarlyOrLate(t *testing.T) {
	s := avtest.NewStreams(t)
	var out recorder
	run(t, stage.NewTransportKLV(outputs(s.Video, s.KLV), &out),
		packet(t, s.KLV, none, 15, "early"),
		packet(t, s.Video, 100, 10, "v"),
		packet(t, s.Video, 140, 20, "v"),
		packet(t, s.Video, 180, 30, "v"),
		packet(t, s.KLV, none, 25, "late"),
		packet(t, s.KLV, none, 35, "last"),
	)
	out.expect(t, "v@100 early@139 v@140 v@180 late@179 last@181 end")
}

func TestSynchronousKLVGetsCellsAndATimeThatDoesNotGoBack(t *testing.T) {
	s := avtest.NewStreams(t)
	streams := outputs(s.KLV)
	streams[0].Carriage = mpegts.UsualCarriage(true)
	var out recorder
	run(t, stage.NewTransportKLV(streams, &out), packet(t, s.KLV, 80, 0, "k"), packet(t, s.KLV, 40, 1, "k"))
	out.expect(t, "\x00\x00\xDF\x00\x01k@80 \x00\x01\xDF\x00\x01k@80 end")
}

func TestWaitingKLVGoesOnInTheNextFile(t *testing.T) {
	s := avtest.NewStreams(t)
	var first, second recorder
	old := stage.NewTransportKLV(outputs(s.Video, s.KLV), &first)
	write(t, old,
		packet(t, s.Video, 100, 10, "v"), packet(t, s.KLV, none, 15, "stays"), packet(t, s.KLV, none, 25, "goes"))
	next := stage.NewTransportKLV(outputs(s.Video, s.KLV), &second)
	next.PutWaiting(old.TakeWaiting(20))
	run(t, old)
	run(t, next, packet(t, s.Video, 140, 20, "v"), packet(t, s.Video, 180, 30, "v"))
	first.expect(t, "v@100 stays@101 end")
	second.expect(t, "v@140 goes@179 v@180 end")
}
