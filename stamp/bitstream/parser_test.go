package bitstream_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

const x265UUID = "\x2c\xa2\xde\x09\xb5\x17\x47\xdb\xbb\x55\xa4\xfe\x7f\xc2\xfc\x4e"

var faulty = map[string]struct {
	e      st.Encoder
	packet units
	want   bitstream.Faults
}{
	"short": {avc, units{avc.UserData(ascii[:27]), avc.Slice(idr)}, bitstream.Malformed},
	"long": {hevc, units{hevc.UserData(slices.Concat(hevcMicro, []byte{0})), hevc.Slice(idr)},
		bitstream.Malformed},
	"guard": {avc, units{avc.UserData(slices.Concat(ascii[:19], []byte{0xFE}, ascii[20:])), avc.Slice(idr)},
		bitstream.Malformed},
	"MPEG-2 short": {mpeg2, units{mpeg2Picture[1], mpeg2.UserData(ascii[:24]), mpeg2.Slice(idr)}, bitstream.Malformed},

	"H.264's in H.265": {hevc, units{hevc.UserData(ascii), hevc.Slice(idr)}, bitstream.WrongIdentifier},
	"H.265's in H.264": {avc, units{avc.UserData(hevcMicro), avc.Slice(idr)}, bitstream.WrongIdentifier},
	"nano in H.264": {avc, units{avc.UserData(st.Stamp(st.H265Nano, 0x9F, value.Count)), avc.Slice(idr)},
		bitstream.WrongIdentifier},

	"behind x265's UUID": {hevc, units{hevc.UserData(append([]byte(x265UUID), ascii...)), hevc.Slice(idr)},
		bitstream.Wrapped},

	"after the slice": {avc, units{avc.Slice(idr), avc.UserData(ascii)}, bitstream.Misplaced},
	"between slices": {avc, units{avc.Slice(idr), avc.UserData(ascii), avc.Slice(rest)},
		bitstream.Misplaced},
	"before the delimiter": {avc, units{avc.UserData(ascii), avc.Delimiter(), avc.Slice(idr)},
		bitstream.Misplaced},
	"after the prefix unit": {avc, units{avc.Prefix(), avc.UserData(ascii), avc.Slice(idr)}, bitstream.Misplaced},
	"H.265 before the delimiter": {hevc, units{hevc.UserData(hevcMicro), hevc.Delimiter(), hevc.Slice(idr)},
		bitstream.Misplaced},
	"wrong TemporalId": {hevc, units{hevc.UserData(hevcMicro), hevc.Slice(subLayer)}, bitstream.Misplaced},
	"suffix": {hevc, units{hevc.Slice(idr), hevc.SEIAt(40, 0, 0, st.Unregistered(hevcMicro))},
		bitstream.Misplaced},
	"upper layer": {hevc, units{hevc.SEIAt(39, 1, 0, st.Unregistered(hevcMicro)), hevc.Slice(idr)},
		bitstream.Misplaced},
	"before the picture header": {mpeg2, units{mpeg2.UserData(ascii), mpeg2Picture[1], mpeg2.Slice(idr)},
		bitstream.Misplaced},
	"two faults": {hevc, units{hevc.Slice(idr), hevc.UserData(ascii)},
		bitstream.Misplaced | bitstream.WrongIdentifier},
}

func TestFaults(t *testing.T) {
	for name, c := range faulty {
		for _, f := range framings(c.e) {
			packet := f.Packet(c.packet...)
			m := parse(t, newParser(t, c.e, f), packet).Messages
			readable := c.want != bitstream.Malformed && c.want != bitstream.Wrapped
			if len(m) != 1 || m[0].Faults != c.want || m[0].Picture != 0 || m[0].Faults.Readable() != readable ||
				(readable && m[0].Stamp.Count != value.Count) {
				t.Errorf("%s, framing %d: found %+v, want the faults %b", name, f, m, c.want)
			}
			left := parse(t, newParser(t, c.e, f), strip(t, newParser(t, c.e, f), packet))
			if len(left.Messages) != 0 || len(left.Pictures) != 1 {
				t.Errorf("%s, framing %d: stripping leaves %+v", name, f, left)
			}
		}
	}
}

func TestHeaders(t *testing.T) {
	ntsc := stamp.Rational{Num: 30000, Den: 1001}
	type want = bitstream.Picture
	for name, c := range map[string]struct {
		e       st.Encoder
		picture string
		want    want
	}{
		"H.264": {st.H264{Rate: ntsc, Reorder: 2}, "b3",
			want{B: true, Order: 6, Fields: 2, Rate: ntsc, Reorder: 2, ReorderKnown: true}},
		"H.264 by level":   {st.H264{Reorder: -1}, "P1", want{Order: 2, Fields: 2, Reorder: 5}},
		"H.264 POC type 2": {st.H264{POCType: 2, Reorder: -1}, "I0", want{Fields: 2, ReorderKnown: true}},
		"H.264 field": {st.H264{Interlaced: true}, "P1b",
			want{Field: true, Order: 3, Fields: 1, ReorderKnown: true}},
		"H.264 elaborate": {st.H264{Rate: ntsc, Reorder: 3, PicStruct: true, Elaborate: true}, "P2x3",
			want{Order: 4, Fields: 3, Rate: ntsc, Reorder: 3, ReorderKnown: true}},
		"H.265 rate in VPS": {st.H265{VPSRate: ntsc, SubLayers: 2, Reorder: 4}, "b3",
			want{B: true, Order: 3, Fields: 2, Rate: ntsc, Reorder: 4, ReorderKnown: true}},
		"H.265 elaborate": {st.H265{Rate: ntsc, SubLayers: 1, PicStruct: true, Elaborate: true}, "i5x6",
			want{Order: 5, Fields: 6, Rate: ntsc, ReorderKnown: true}},
		"MPEG-2 low delay": {st.MPEG2{RateCode: 4, LowDelay: true}, "I0x3",
			want{Fields: 3, Rate: ntsc, ReorderKnown: true}},
		"MPEG-2 extended": {st.MPEG2{RateCode: 3, RateNum: 1, RateDen: 3, Progressive: true}, "I0x4",
			want{Fields: 4, Rate: stamp.Rational{Num: 25, Den: 2}, Reorder: 1, ReorderKnown: true}},
	} {
		for _, f := range framings(c.e) {
			c.want.Ordered = true
			got := parse(t, newParser(t, c.e, f), f.Packet(c.e.Picture(st.Pictures(c.picture)[0])...)).Pictures
			if diff := cmp.Diff([]want{c.want}, got, cmpopts.IgnoreUnexported(want{}),
				cmpopts.IgnoreFields(want{}, "Entry", "Label", "HasLabel", "Group", "InGroup", "Epoch")); diff != "" {
				t.Errorf("%s, framing %d: %s", name, f, diff)
			}
		}
	}
}

func TestSliceDataIsSearchedOnlyOnRequest(t *testing.T) {
	packet := st.AnnexB.Packet(faulty["after the slice"].packet...)
	if got, err := newParser(t, avc, st.AnnexB).Parse(packet, false); err != nil || len(got.Pictures) != 1 ||
		len(got.Messages) != 0 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestLimits(t *testing.T) {
	for name, packet := range map[string][]byte{
		"bytes":     make([]byte, bitstream.MaxPacketSize+1),
		"NAL units": st.AnnexB.Packet(slices.Repeat(units{avc.Delimiter()}, 300_000)...),
		"pictures":  st.AnnexB.Packet(slices.Repeat(units{avc.Slice(idr)}, 2000)...),
		"stamps":    st.AnnexB.Packet(avc.SEI(slices.Repeat([]st.Message{st.Unregistered(ascii)}, 2000)...)),
	} {
		if _, err := newParser(t, avc, st.AnnexB).Parse(packet, true); err == nil ||
			!strings.Contains(err.Error(), "limit") || !strings.Contains(err.Error(), name) {
			t.Errorf("too many %s: got %v", name, err)
		}
	}
	if _, err := bitstream.NewParser(0, nil); err == nil {
		t.Error("an unknown codec is accepted")
	}
}

func FuzzMPEG2(f *testing.F) { fuzzParser(f, mpeg2) }
func FuzzH264(f *testing.F)  { fuzzParser(f, avc) }
func FuzzH265(f *testing.F)  { fuzzParser(f, hevc) }

// fuzzParser checks that whatever a packet holds, the edits for it are in order and within it.
func fuzzParser(f *testing.F, e st.Encoder) {
	for i, framing := range framings(e) {
		for _, c := range placements {
			if c.e == e {
				f.Add(uint8(i), framing.Packet(slices.Concat(c.before, units{c.stamp}, c.after)...))
			}
		}
		for _, c := range faulty {
			if c.e == e {
				f.Add(uint8(i), framing.Packet(c.packet...))
			}
		}
	}
	f.Fuzz(func(t *testing.T, choice uint8, packet []byte) {
		contents, err := newParser(t, e, framings(e)[int(choice)%len(framings(e))]).Parse(packet, true)
		if err != nil {
			return
		}
		var edits bitstream.Edits
		for _, m := range contents.Messages {
			edits = append(edits, m.Removal)
			if m.Picture >= len(contents.Pictures) {
				t.Errorf("a stamp belongs to picture %d of %d", m.Picture, len(contents.Pictures))
			}
		}
		for _, picture := range contents.Pictures {
			_, edit, err := picture.AppendStamp(nil, value)
			edits = append(edits, edit)
			if err != nil {
				t.Fatal(err)
			}
		}
		edits = slices.DeleteFunc(edits, func(e bitstream.Edit) bool { return e.Delete == 0 && len(e.Insert) == 0 })
		slices.SortStableFunc(edits, func(a, b bitstream.Edit) int { return a.Offset - b.Offset })
		done := 0
		for _, edit := range edits {
			if edit.Offset < done || edit.Offset+edit.Delete > len(packet) {
				t.Fatalf("the edits %+v do not fit in %d bytes", edits, len(packet))
			}
			done = edit.Offset + edit.Delete
		}
	})
}
