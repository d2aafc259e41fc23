package tai_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/tai"
)

func TestPackets(t *testing.T) {
	const nanos = 1234605616436508552
	for _, c := range []struct {
		layout tai.Layout
		data   string
		want   tai.Packet
		status string
	}{
		{tai.Published, "1122334455667788 a0", tai.Packet{Nanos: nanos, InSync: true, Modified: true},
			"in-sync modified"},
		{tai.Published, "1122334455667788 00", tai.Packet{Nanos: nanos}, "unsynchronized"},
		{tai.Published, "1122334455667788 43", tai.Packet{Nanos: nanos, Failed: true, Reserved: 3},
			"unsynchronized failed"},
		{tai.Published, "ffffffffffffffff 80", tai.Packet{Nanos: tai.NoTime, InSync: true}, "in-sync failed"},
		{tai.Draft, "1122334455667788 03", tai.Packet{Nanos: nanos, InSync: true}, "in-sync"},
		{tai.Draft, "1122334455667788 00", tai.Packet{Nanos: nanos, Failed: true}, "unsynchronized failed"},
		{tai.Draft, "1122334455667788 82", tai.Packet{Nanos: nanos, Reserved: 0x80}, "unsynchronized"},
	} {
		data := bytesOf(c.data)
		if got := c.layout.ParsePacket([tai.PacketSize]byte(data)); got != c.want || got.Status() != c.status {
			t.Errorf("%s %s: got %+v, %s", c.layout, c.data, got, got.Status())
		}
		if got := c.layout.AppendPacket(nil, c.want); string(got) != string(data) {
			t.Errorf("%s %s is written as %x", c.layout, c.data, got)
		}
	}
}

// At 2022-07-12T09:05:03.000700123Z, TAI was 37 s ahead of UTC. 1970 began 4,383 days after 1958.
const (
	posixNanos = 1657616703_000700123
	mispNanos  = 1657616732_000618123
	taiNanos   = posixNanos + (37+4383*86400)*1_000_000_000
)

func TestConversionIsExact(t *testing.T) {
	for scale, count := range map[stamp.Scale]uint64{stamp.MISP: mispNanos, stamp.POSIX: posixNanos} {
		for status, inSync := range map[stamp.Status]bool{stamp.Locked: true, stamp.Unlocked: false} {
			converter := stamp.Converter{Scale: scale}
			clock := tai.UnknownClock()
			s := stamp.Stamp{Count: count, Unit: stamp.Nano, Status: status}
			p := tai.Packet{Nanos: taiNanos, InSync: inSync}
			if got, err := clock.Packet(s, converter); got != p || err != nil {
				t.Errorf("%+v gives %+v, %v", s, got, err)
			}
			if got, err := clock.Stamp(p, converter); got != s || err != nil {
				t.Errorf("%+v gives %+v, %v", p, got, err)
			}
		}
	}
}

func TestCorrectionIsAddedOnlyOnReading(t *testing.T) {
	clock := tai.Clock{Layout: tai.Draft, Correction: -123, Type: tai.CannotSync}
	p, err := clock.Packet(stamp.Stamp{Count: mispNanos, Unit: stamp.Nano, Status: stamp.Locked}, stamp.Converter{})
	if p != (tai.Packet{Nanos: taiNanos}) || err != nil {
		t.Errorf("wrote %+v, %v", p, err)
	}
	if s, err := clock.Stamp(p, stamp.Converter{}); s.Count != mispNanos-123 || err != nil {
		t.Errorf("read %+v, %v", s, err)
	}
}

func TestPacketsThatGiveNoStamp(t *testing.T) {
	for _, p := range []tai.Packet{{Nanos: tai.NoTime}, {Nanos: taiNanos, Failed: true}, {Nanos: 1}} {
		if s, err := tai.UnknownClock().Stamp(p, stamp.Converter{}); err == nil {
			t.Errorf("%+v gives %+v", p, s)
		}
	}
}
