package bitstream_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
)

var (
	bufferingPeriod = st.Message{Type: 0, Payload: []byte{0xC0}}
	subLayer        = st.Picture{Type: 'b', TemporalID: 2}
	mpeg2Picture    = mpeg2.Picture(idr) // group, header, extension, slice
)

// placements has the stamp's unit between the units that must come before it and after it.
var placements = map[string]struct {
	e      st.Encoder
	before units
	stamp  st.Unit
	after  units
}{
	"H.264 alone": {avc, nil, avc.UserData(ascii), units{avc.Slice(idr)}},
	"H.264 after all else": {
		avc, units{avc.Delimiter(), avc.SPS(), avc.PPS(), avc.SEI(bufferingPeriod), avc.UserData(st2101)},
		avc.UserData(ascii), units{avc.Slice(idr), avc.Slice(rest), {12, 0xFF, 0x80}},
	},
	"H.264 prefix units": {
		avc, units{avc.Delimiter()},
		avc.UserData(ascii),
		units{avc.Prefix(), avc.Slice(idr), avc.Prefix(), avc.Slice(rest), {0x74, 0xC0, 0x90, 0x07, 0x88}},
	},
	"H.264 slices in any order": {avc, nil, avc.UserData(ascii), units{avc.Slice(rest), avc.Slice(idr)}},
	"H.264 field pair": {
		avc, nil, avc.UserData(ascii),
		units{avc.Slice(st.Picture{Type: 'I', Structure: st.Top}),
			avc.Slice(st.Picture{Type: 'P', Structure: st.Bottom})},
	},
	"H.265 alone": {hevc, nil, hevc.UserData(hevcMicro), units{hevc.Slice(idr)}},
	"H.265 after all else": {
		hevc, units{hevc.Delimiter(), hevc.VPS(), hevc.SPS(), hevc.PPS(), hevc.SEI(bufferingPeriod),
			hevc.UserData(st2101)},
		hevc.UserData(hevcMicro), units{hevc.Slice(idr), hevc.Slice(rest),
			hevc.SEIAt(40, 0, 0, st.Message{Type: 132, Payload: []byte{1, 2, 3}})},
	},
	"H.265 sub-layer": {hevc, nil, hevc.SEIAt(39, 0, 2, st.Unregistered(hevcMicro)), units{hevc.Slice(subLayer)}},
	"H.265 more layers": {
		hevc, units{hevc.NAL(33, 1, 0, []byte{0x0E, 0x80})}, hevc.UserData(hevcMicro),
		units{hevc.Slice(idr), hevc.Slice(st.Picture{Type: 'I', Layer: 1}),
			hevc.Slice(st.Picture{Type: 'I', Layer: 32})},
	},
	"H.265 Dolby Vision": {
		hevc, units{hevc.Delimiter()}, hevc.UserData(hevcMicro),
		units{hevc.Slice(idr), hevc.NAL(63, 0, 0, hevc.Slice(idr)), hevc.NAL(62, 0, 0, []byte{0x19, 8, 9, 0x80})},
	},
	"MPEG-2": {
		mpeg2, slices.Concat(mpeg2.Headers(), mpeg2Picture[:3], units{mpeg2.UserData([]byte("GA94\x03\x00"))}),
		mpeg2.UserData(ascii), units{mpeg2.Slice(idr), mpeg2.Slice(rest), {0xB7}},
	},
}

func TestPlacement(t *testing.T) {
	for name, c := range placements {
		for _, f := range framings(c.e) {
			t.Run(fmt.Sprint(name, "/", f), func(t *testing.T) {
				plain := f.Packet(slices.Concat(c.before, c.after)...)
				want := f.Packet(slices.Concat(c.before, units{c.stamp}, c.after)...)
				if got := insert(t, newParser(t, c.e, f), plain, value); !bytes.Equal(got, want) {
					t.Errorf("insert:\n got %x\nwant %x", got, want)
				}
				found := parse(t, newParser(t, c.e, f), want)
				if m := found.Messages; len(m) != 1 || m[0].Stamp != value || m[0].Faults != 0 || m[0].Picture != 0 {
					t.Errorf("found %+v", m)
				}
				if p := found.Pictures; len(p) != 1 && (len(p) != 2 || !p[1].Second) {
					t.Errorf("not one frame: %+v", p)
				}
				if got := strip(t, newParser(t, c.e, f), want); !bytes.Equal(got, plain) {
					t.Errorf("strip:\n got %x\nwant %x", got, plain)
				}
			})
		}
	}
}

func TestStripRestoresStartCodesAndPadding(t *testing.T) {
	for name, c := range placements {
		for _, padding := range []int{0, 3} {
			var plain []byte
			for _, u := range slices.Concat(c.before, c.after) {
				plain = slices.Concat(plain, st.LongCodes.Packet(u), make([]byte, padding))
			}
			stamped := insert(t, newParser(t, c.e, st.AnnexB), plain, value)
			if got := strip(t, newParser(t, c.e, st.AnnexB), stamped); !bytes.Equal(got, plain) {
				t.Errorf("%s:\n got %x\nwant %x", name, got, plain)
			}
		}
	}
}

func TestUnitBytes(t *testing.T) {
	for name, c := range map[string]struct {
		e    st.Encoder
		s    stamp.Stamp
		want string
	}{
		"emulation prevention": {avc, stamp.Stamp{Count: 1},
			"\x06\x05\x1C" + st.ASCII + "\x00\x00\x03\x00\xFF\x00\x00\xFF\x00\x00\xFF\x00\x01\x80"},
		"a count that has a three": {hevc, stamp.Stamp{Count: 3 << 48},
			"\x4E\x01\x05\x1C" + st.H265Micro + "\x00\x00\x03\x03\xFF\x00\x00\xFF\x00\x00\xFF\x00\x00\x80"},
		"nanoseconds": {hevc, stamp.Stamp{Count: 18441958926089912302, Unit: stamp.Nano, Status: 0x5F},
			"\x4E\x01\x05\x1C" + st.H265Nano + "\x5F\xFF\xEE\xFF\xFF\xEE\xFF\xFF\xEE\xFF\xFF\xEE\x80"},
		"MPEG-2 ending in a zero": {mpeg2, stamp.Stamp{Count: 0x0500, Status: 0x1F},
			"\xB2" + st.ASCII + "\x1F\x00\x00\xFF\x00\x00\xFF\x00\x00\xFF\x05\x00"},
		"MPEG-2 ending in two": {mpeg2, stamp.Stamp{Status: 0x1F},
			"\xB2" + st.ASCII + "\x1F\x00\x00\xFF\x00\x00\xFF\x00\x00\xFF\x00\x00"},
	} {
		for _, f := range framings(c.e) {
			p := newParser(t, c.e, f)
			picture := c.e.Picture(idr)
			plain := f.Packet(picture...)
			want := f.Packet(slices.Insert(picture, len(picture)-1, st.Unit(c.want))...)
			if got := insert(t, p, plain, c.s); !bytes.Equal(got, want) {
				t.Errorf("%s:\n got %x\nwant %x", name, got, want)
			}
			if m := parse(t, p, want).Messages; len(m) != 1 || m[0].Stamp != c.s || m[0].Faults != 0 {
				t.Errorf("%s: found %+v", name, m)
			}
			if got := strip(t, p, want); !bytes.Equal(got, plain) {
				t.Errorf("%s: stripped to %x", name, got)
			}
		}
	}
}

func TestAppendStampRefuses(t *testing.T) {
	for name, c := range map[string]struct {
		e st.Encoder
		s stamp.Stamp
	}{
		"nanoseconds in H.264":   {avc, stamp.Stamp{Unit: stamp.Nano}},
		"nanoseconds in MPEG-2":  {mpeg2, stamp.Stamp{Unit: stamp.Nano}},
		"a start code in MPEG-2": {mpeg2, stamp.Stamp{Count: 1 << 48}},
	} {
		contents := parse(t, newParser(t, c.e, st.AnnexB), st.AnnexB.Packet(c.e.Picture(idr)...))
		if buffer, _, err := contents.Pictures[0].AppendStamp(nil, c.s); err == nil || len(buffer) != 0 {
			t.Errorf("%s: wrote %x, %v", name, buffer, err)
		}
	}
}
