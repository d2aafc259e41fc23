package bitstream_test

import (
	"bytes"
	"slices"
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
)

func TestStripKeepsOtherMessages(t *testing.T) {
	ours := st.Unregistered(ascii)
	ours265 := st.Unregistered(hevcMicro)
	other := st.Unregistered(st2101)
	long := st.Message{Type: 300, Payload: make([]byte, 510)}
	zeros := st.Message{Type: 3, Payload: []byte{0, 0}}
	for name, c := range map[string]struct {
		e        st.Encoder
		in, want units
	}{
		"first": {avc, units{avc.SEI(ours, other)}, units{avc.SEI(other)}},
		"between": {avc, units{avc.SEI(bufferingPeriod, ours, long)},
			units{avc.SEI(bufferingPeriod, long)}},
		"twice":                  {avc, units{avc.SEI(ours, other, ours)}, units{avc.SEI(other)}},
		"twice and nothing else": {avc, units{avc.SEI(ours, ours), avc.SEI(ours)}, nil},
		"an escape becomes due": {avc, units{avc.SEI(zeros, ours, bufferingPeriod)},
			units{avc.SEI(zeros, bufferingPeriod)}},
		"in two units": {avc, units{avc.SEI(long, ours), avc.SEI(ours, other)},
			units{avc.SEI(long), avc.SEI(other)}},
		"in a sub-layer": {hevc, units{hevc.SEIAt(39, 0, 2, other, ours265)},
			units{hevc.SEIAt(39, 0, 2, other)}},
		"before the type of 0x80": {hevc, units{hevc.SEI(ours265, st.Message{Type: 128})},
			units{hevc.SEI(st.Message{Type: 128})}},
		"ST 2101 alone": {hevc, units{hevc.SEI(other)}, units{hevc.SEI(other)}},
		"registered user data": {avc, units{avc.SEI(st.Message{Type: 4, Payload: ascii})},
			units{avc.SEI(st.Message{Type: 4, Payload: ascii})}},
	} {
		for _, f := range []st.Framing{st.AnnexB, st.LongCodes, st.Length2, st.Length4} {
			want := f.Packet(append(c.want, c.e.Picture(idr)...)...)
			if got := strip(t, newParser(t, c.e, f), f.Packet(append(c.in, c.e.Picture(idr)...)...)); !bytes.Equal(got,
				want) {
				t.Errorf("%s, framing %d:\n got %x\nwant %x", name, f, got, want)
			}
		}
	}
}

// A message that is longer than its unit must not take the stop bit for its last byte.
func TestStampCutShortInItsUnit(t *testing.T) {
	whole := avc.UserData(ascii)
	cut := slices.Concat(whole[:len(whole)-2], st.Unit{0x80})
	if m := parse(t, newParser(t, avc, st.AnnexB), st.AnnexB.Packet(cut, avc.Slice(idr))).Messages; len(m) != 1 ||
		m[0].Faults.Readable() {
		t.Errorf("found %+v", m)
	}
}
