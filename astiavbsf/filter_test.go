package astiavbsf_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, path string) (*astiav.FormatContext, track.Stream, *astiav.Packet) {
	t.Helper()
	input := astiav.AllocFormatContext()
	packet := astiav.AllocPacket()
	must(t, input.OpenInput(path, nil, nil))
	t.Cleanup(input.CloseInput)
	t.Cleanup(packet.Free)
	stream, _ := astiavbsf.Describe(input, input.Streams()[0])
	input.Streams()[1].SetDiscard(astiav.DiscardAll)
	return input, stream, packet
}

func inserter(t *testing.T, stream track.Stream) *astiavbsf.Filter {
	t.Helper()
	start, err := stamp.Converter{}.Parse(oracle.Start)
	must(t, err)
	injector, err := track.NewInjector(stream,
		track.Options{Clock: clock.Start(start, stamp.Converter{}, stamp.Unlocked)})
	must(t, err)
	return astiavbsf.NewFilter(injector)
}

// pass sends a packet, or the end, through a chain of filters.
func pass(t *testing.T, chain []*astiavbsf.Filter, p, spare *astiav.Packet, out func(*astiav.Packet)) {
	if len(chain) == 0 {
		if p != nil {
			out(p)
			p.Unref()
		}
		return
	}
	must(t, chain[0].SendPacket(p))
	for {
		switch err := chain[0].ReceivePacket(spare); {
		case errors.Is(err, astiav.ErrEagain):
			return
		case errors.Is(err, astiav.ErrEof):
			pass(t, chain[1:], nil, spare, out)
			return
		default:
			must(t, err)
			pass(t, chain[1:], spare, spare, out)
		}
	}
}

func TestInsertExtractAndStripInAChain(t *testing.T) {
	for _, codec := range oracle.Codecs {
		input, stream, packet := open(t, oracle.Fixture(codec))
		var counts []uint64
		extractor, err := track.NewExtractor(stream, track.ExtractOptions{})
		must(t, err)
		stripper, err := track.NewInjector(stream, track.Options{Existing: track.Replace})
		must(t, err)
		chain := []*astiavbsf.Filter{inserter(t, stream),
			astiavbsf.NewExtractFilter(extractor, func(f *track.Frame) error {
				s, _ := f.Stamp()
				counts = append(counts, s.Count)
				return nil
			}), astiavbsf.NewFilter(stripper)}

		var before, after [][]byte
		keep := func(p *astiav.Packet) { after = append(after, p.Data()) }
		for input.ReadFrame(packet) == nil {
			before = append(before, packet.Data())
			pass(t, chain, packet, packet, keep)
		}
		pass(t, chain, nil, packet, keep)
		if !slices.Equal(counts, oracle.Steady(oracle.Frames, 1001, 30000)) {
			t.Errorf("%s: counts %v", codec, counts)
		}
		if !slices.EqualFunc(before, after, bytes.Equal) {
			t.Errorf("%s: the packets changed", codec)
		}
		if chain[0].SendPacket(packet) == nil {
			t.Error("a packet was taken after the end")
		}
		for _, filter := range chain {
			filter.Free()
		}
	}
}

func TestNoAllocationPerFrame(t *testing.T) {
	input, stream, packet := open(t,
		oracle.Make(t, "long.mp4", "-stream_loop 19 -i {} -map 0 -c copy", oracle.Fixture("h264")))
	chain := []*astiavbsf.Filter{inserter(t, stream)}
	defer chain[0].Free()
	frames := func() {
		for range 250 {
			must(t, input.ReadFrame(packet))
			pass(t, chain, packet, packet, func(*astiav.Packet) {})
		}
	}
	// The count is the whole process's, and the runtime makes a few of its own on a busy machine.
	if n := testing.AllocsPerRun(1, frames); n > 8 {
		t.Errorf("%v allocations in 250 frames", n)
	}
}
