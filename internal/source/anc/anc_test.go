package anc

import (
	"encoding/hex"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// The words of an LTC packet from a capture of ST 2110-40, with its checksum.
var captured = []uint16{
	0x260,
	0x260,
	0x110,
	0x140,
	0x200,
	0x260,
	0x200,
	0x120,
	0x200,
	0x110,
	0x200,
	0x290,
	0x108,
	0x230,
	0x108,
	0x170,
	0x200,
	0x200,
	0x200,
	0x1E0,
}

func TestCapturedTimecode(t *testing.T) {
	p := fromWords(captured, nil)
	label := new(Decoder).timecode(p.Words)
	if !p.IsSound || !p.HasParity || label == nil || label.String() != "07:39:12;24" {
		t.Fatalf("got %+v and %v", p, label)
	}
	for bit := range 10 * len(captured) {
		words := slices.Clone(captured)
		words[bit/10] ^= 1 << (bit % 10)
		if fromWords(words, nil).IsSound && fromWords(words, nil).HasParity {
			t.Errorf("a wrong bit %d passes", bit)
		}
	}
}

func TestTenBitsInST436(t *testing.T) {
	data := []byte{0, 1, 0, 9, 1, 7, 0, byte(len(captured)), 0, 0, 0, 28, 0, 0, 0, 1}
	for three := range slices.Chunk(append(slices.Clone(captured), 0), 3) {
		n := uint32(three[0])<<22 | uint32(three[1])<<12 | uint32(three[2])<<2
		data = append(data, byte(n>>24), byte(n>>16), byte(n>>8), byte(n))
	}
	if _, label := new(Decoder).Read(packet(container.ST436, data)); label == nil || label.String() != "07:39:12;24" {
		t.Errorf("got %v", label)
	}
}

func TestPiecesAreJoinedInTheirOrder(t *testing.T) {
	const item = "\x06\x0e\x2b\x340123456789ab\x03xyz"
	var d Decoder
	got := string(slices.Concat(d.join(1, 3, []byte(item[18:])), d.join(1, 1, []byte(item[:2])),
		d.join(2, 2, []byte("lost")), d.join(1, 2, []byte(item[2:18]))))
	if got != item {
		t.Errorf("got %q", got)
	}
	d.endFrame(1)
	if d.Bad != 1 {
		t.Errorf("%d messages are counted as broken", d.Bad)
	}
}

func packet(kind container.Kind, data []byte) *container.Packet {
	return &container.Packet{Stream: &container.Stream{Kind: kind}, Packet: track.Packet{Data: data}}
}

func fuzz(f *testing.F, kind container.Kind, seed string) {
	f.Helper()
	data, _ := hex.DecodeString(seed)
	if items, label := new(Decoder).Read(packet(kind, data)); len(items) == 0 && label == nil {
		f.Fatal("the seed has nothing in it")
	}
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		if items, _ := new(Decoder).Read(packet(kind, data)); len(slices.Concat(items...)) > len(data) {
			t.Errorf("%d bytes give more KLV than that", len(data))
		}
	})
}

func FuzzST2038(f *testing.F) {
	fuzz(f, container.ST2038, "0002800260981105020098200482004420"+"0A41088C1085C20080200783")
}

func FuzzST436(f *testing.F) {
	fuzz(f, container.ST436, "0001"+"0009010400080000000800000001"+"440405010001abcd")
}
