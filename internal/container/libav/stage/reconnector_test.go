package stage_test

import (
	"io"
	"testing"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

// link gives its files one after another.
type link struct {
	files   []*recorder
	outages int
	dropped int
}

func (l *link) Connect(*av.Packet) (stage.File, error) {
	file := l.files[0]
	l.files = l.files[1:]
	return file, nil
}

func (l *link) Down(error) bool {
	l.outages++
	return true
}

func (l *link) Drop(bytes int) { l.dropped += bytes }
func (l *link) End() error     { return nil }

func TestReconnectorBeginsAnewAtAKeyFrame(t *testing.T) {
	s := avtest.NewStreams(t)
	broken := &recorder{failure: io.ErrClosedPipe}
	sound := &recorder{}
	way := &link{files: []*recorder{broken, sound}}
	reconnector, err := stage.NewReconnector(way)
	if err != nil {
		t.Fatal(err)
	}
	key := packet(t, s.Video, 80, 0, "key")
	key.AV.SetFlags(astiav.NewPacketFlags(astiav.PacketFlagKey))
	run(t, reconnector,
		packet(t, s.Video, 0, 0, "v"), packet(t, s.Video, 40, 0, "dropped"), key, packet(t, s.Audio, 90, 0, "a"))
	broken.expect(t, "abandoned")
	sound.expect(t, "key@80 a@90 end")
	if way.outages != 1 || way.dropped != len("dropped") {
		t.Errorf("link: %+v", way)
	}
}
