package demux

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

type fakeSource struct {
	video   *stream
	packets []av.Packet
	notes   boxNotes
}

func (s *fakeSource) boxes() *boxNotes { return &s.notes }

func (s *fakeSource) next(p *astiav.Packet) (*stream, error) {
	if len(s.packets) == 0 {
		return nil, io.EOF
	}
	p.MoveRef(s.packets[0].AV)
	s.packets = s.packets[1:]
	return s.video, nil
}

func TestAsynchronousEventsComeJustBeforeTheirOwnFrames(t *testing.T) {
	var streams streamTable
	defer streams.free()
	from := &fakeSource{video: streams.add(&stream{Stream: *avtest.NewStreams(t).Video})}
	for i, pts := range []int64{40, 120, 80} { // in decode order
		p := avtest.Packet(t, &from.video.Stream, pts, 0, fmt.Sprint("v", pts))
		p.AV.SetDts(40 * int64(i))
		from.packets = append(from.packets, p)
	}
	for _, pts := range []int64{80, 120, 500} {
		event := box.KLVEvent{Stream: box.KLVStream(1, false), Ticks: pts, Scale: 1000, Data: fmt.Append(nil, "k", pts)}
		from.notes.events = append(from.notes.events, event)
	}
	if err := streams.addEventStreams(from.notes.events); err != nil {
		t.Fatal(err)
	}
	var m merger
	defer m.free()
	p := astiav.AllocPacket()
	defer p.Free()
	var got []string
	for ; ; p.Unref() {
		if _, err := m.read(from, &streams, p); err != nil {
			break
		}
		got = append(got, string(p.Data()))
	}
	if want := strings.Fields("v40 k120 v120 k80 v80 k500"); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
