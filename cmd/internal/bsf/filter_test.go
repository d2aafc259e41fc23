package bsf_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cmd/internal/bsf"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// secondGroup is the packet of the H.264 fixture at which a seek can land.
const secondGroup = 12

func demux(t *testing.T, path string) (stream track.Stream, packets []*astiav.Packet) {
	t.Helper()
	input := astiav.AllocFormatContext()
	must(t, input.OpenInput(path, nil, nil))
	defer input.CloseInput()
	must(t, input.FindStreamInfo(nil))
	stream, _ = astiavbsf.Describe(input, input.Streams()[0])
	for {
		p := astiav.AllocPacket()
		t.Cleanup(p.Free)
		if input.ReadFrame(p) != nil {
			return stream, packets
		}
		if p.StreamIndex() == 0 {
			packets = append(packets, p)
		}
	}
}

func open(t *testing.T, stream track.Stream, options map[string]string) *bsf.Filter {
	t.Helper()
	filter, err := bsf.Open(stream, options, nil, func(message string) { t.Error(message) })
	must(t, err)
	t.Cleanup(func() { must(t, filter.Close()) })
	return filter
}

// feed sends packets, of which nil is the end, and returns the counts in those that come out, in ascending order.
func feed(t *testing.T, filter *bsf.Filter, packets ...*astiav.Packet) (counts []uint64) {
	t.Helper()
	out := astiav.AllocPacket()
	defer out.Free()
	for _, p := range packets {
		if p != nil {
			must(t, out.Ref(p))
			p = out
		}
		must(t, filter.Send(p, 0))
		err := filter.Receive(out)
		for ; err == nil; err = filter.Receive(out) {
			_, body, found := bytes.Cut(out.Data(), []byte("MISPmicrosectime"))
			if !found {
				t.Fatal("a packet has no stamp")
			}
			counts = append(counts,
				binary.BigEndian.Uint64(slices.Concat(body[1:3], body[4:6], body[7:9], body[10:12])))
			out.Unref()
		}
		if !errors.Is(err, bsf.ErrAgain) && !errors.Is(err, bsf.ErrEnd) {
			t.Fatal(err)
		}
	}
	slices.Sort(counts)
	return counts
}

func TestStartOutlastsSeeks(t *testing.T) {
	stream, packets := demux(t, oracle.Fixture("h264"))
	filter := open(t, stream, map[string]string{"start": oracle.Start})
	feed(t, filter, packets[:secondGroup-2]...)
	filter.Reset()
	equal(t, "forwards", ntsc[secondGroup:], feed(t, filter, append(packets[secondGroup:], nil)...))
	filter.Reset()
	equal(t, "back from the end", ntsc, feed(t, filter, append(packets, nil)...))
}

func TestSeekBeforeAnyOutputAddsNoDelay(t *testing.T) {
	stream, packets := demux(t, oracle.Fixture("h264"))
	options := map[string]string{"start": oracle.Start}
	filter := open(t, stream, options)
	filter.Reset()
	want := feed(t, open(t, stream, options), packets...)
	if len(want) == 0 {
		t.Fatal("no packet came out before the end")
	}
	equal(t, "counts", want, feed(t, filter, packets...))
}

func TestNewExtradataOutlastsASeek(t *testing.T) {
	stream, packets := demux(t, changing(t))
	// Only the new extradata can then tell how the packets are framed.
	stream.Extradata = nil
	packets = packets[25:]
	filter := open(t, stream, map[string]string{"start": oracle.Start})
	want := feed(t, filter, append(packets, nil)...)
	filter.Reset()
	equal(t, "counts", want[1:], feed(t, filter, append(packets[1:], nil)...))
}

func TestAListCannotFollowASeek(t *testing.T) {
	stream, packets := demux(t, oracle.Fixture("h264"))
	path, _ := list(t, oracle.Frames)
	filter := open(t, stream, map[string]string{"from_list": path})
	feed(t, filter, packets[:3]...)
	filter.Reset()
	mentions(t, fmt.Sprint(filter.Send(packets[secondGroup], 0)), "after a seek")
}

func TestOrderOfDatesReachesTheList(t *testing.T) {
	stream, packets := demux(t, oracle.Fixture("h264"))
	text := "utc\n"
	for i := range oracle.Frames {
		text += fmt.Sprintf("09.11.2023 22:13:20.%03d\n", 33*i)
	}
	path := oracle.Write(t, "times.csv", []byte(text))
	filter := open(t, stream, map[string]string{"from_list": path, "date_order": "dmy", "scale": "posix"})
	equal(t, "the first count", 1699568000000000, feed(t, filter, append(packets, nil)...)[0])
}

func TestTheInputsNameIsNotKnown(t *testing.T) {
	stream, _ := demux(t, oracle.Fixture("h264"))
	_, err := bsf.Open(stream, map[string]string{"start": "name"}, nil, func(message string) { t.Error(message) })
	mentions(t, fmt.Sprint(err), "cannot see the input's name")
}

func TestAPanicBecomesALastingError(t *testing.T) {
	stream, packets := demux(t, oracle.Fixture("h264"))
	filter := open(t, stream, map[string]string{"mode": "strip"})
	must(t, filter.Send(packets[0], 0))
	must(t, filter.Send(nil, 0))
	mentions(t, fmt.Sprint(filter.Receive(nil)), "internal error: runtime error")
	mentions(t, fmt.Sprint(filter.Send(packets[1], 0)), "internal error: runtime error")
}
