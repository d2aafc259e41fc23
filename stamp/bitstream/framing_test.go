package bitstream_test

import (
	"bytes"
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
)

func TestFramingIsKeptAsFound(t *testing.T) {
	// Its length, in four bytes, begins like a start code.
	ambiguous := append(avc.Slice(st.Picture{Type: 'P', FrameNum: 1, Order: 1}), bytes.Repeat([]byte{0xA5}, 300)...)
	for name, c := range map[string]struct{ declared, actual st.Framing }{
		"Annex B under an avcC":           {st.Length4, st.AnnexB},
		"Annex B under two-byte lengths":  {st.Length2, st.AnnexB},
		"short start codes under an avcC": {st.Length4, st.ShortCodes},
		"lengths without an avcC":         {st.AnnexB, st.Length4},
		"lengths as declared":             {st.Length4, st.Length4},
	} {
		t.Run(name, func(t *testing.T) {
			p := newParser(t, avc, c.declared)
			for _, packet := range []units{{avc.Delimiter(), avc.Slice(idr)}, {ambiguous}} {
				last := len(packet) - 1
				want := c.actual.Packet(append(packet[:last:last], avc.UserData(ascii), packet[last])...)
				if got := insert(t, p, c.actual.Packet(packet...), value); !bytes.Equal(got, want) {
					t.Errorf("\n got %x\nwant %x", got, want)
				}
			}
		})
	}
}

func TestDamagedPackets(t *testing.T) {
	whole := st.Length4.Packet(avc.UserData(ascii), avc.Slice(idr))
	for name, c := range map[string]struct {
		e       st.Encoder
		f       st.Framing
		packet  []byte
		damaged bool
	}{
		"cut short":                  {avc, st.Length4, whole[:len(whole)-1], true},
		"cut, and like a start code": {avc, st.Length4, append([]byte{0, 0, 1, 0x65}, avc.Slice(idr)...), true},
		"no start code":              {avc, st.AnnexB, []byte("no video at all"), true},
		"H.265 without a first slice": {hevc, st.AnnexB, st.AnnexB.Packet(hevc.UserData(hevcMicro), hevc.Slice(rest)),
			true},
		"MPEG-2 without its header":    {mpeg2, st.AnnexB, st.ShortCodes.Packet(mpeg2.Slice(idr)), true},
		"MPEG-2 without a slice":       {mpeg2, st.AnnexB, st.ShortCodes.Packet(mpeg2Picture[:3]...), true},
		"empty":                        {avc, st.Length4, nil, false},
		"zeros":                        {hevc, st.AnnexB, make([]byte, 9), false},
		"wiped":                        {avc, st.Length4, make([]byte, 40), true},
		"parameter sets and no slices": {avc, st.Length4, st.Length4.Packet(avc.Headers()...), false},
	} {
		if got := parse(t, newParser(t, c.e, c.f), c.packet); got.Damaged != c.damaged ||
			len(got.Pictures)+len(got.Messages) > 0 {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}
