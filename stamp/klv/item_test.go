package klv_test

import (
	"fmt"
	"testing"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// labelCRC is the CRC-16-CCITT that MISB prints beside each label.
func labelCRC(label []byte) uint16 {
	crc := uint16(0x1D0F)
	for _, b := range label {
		crc ^= uint16(b) << 8
		for range 8 {
			crc = crc<<1 ^ crc>>15*0x1021
		}
	}
	return crc
}

// ST 0603.5, 7.1, 7.2 and 7.4.
func TestItemLabels(t *testing.T) {
	for _, c := range []struct {
		item []byte
		want string
		crc  uint16
	}{
		{klv.AppendStamp(nil, stamp.Stamp{Count: 1657616732000618}),
			"060E2B34010101030702010101050000 08 0005E397F87C116A", 64827},
		{klv.AppendStamp(nil, stamp.Stamp{Count: 1<<63 + 1, Unit: stamp.Nano}),
			"060E2B34010101010E0101020A080000 08 8000000000000001", 2123},
		{klv.AppendStatus(nil, stamp.Unlocked), "060E2B34010101010E01010310000000 01 9F", 30903},
	} {
		if got := fmt.Sprintf("%X %X %X", c.item[:16], c.item[16:17], c.item[17:]); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
		if got := labelCRC(c.item[:16]); got != c.crc {
			t.Errorf("%X has the CRC %d, want %d", c.item[:16], got, c.crc)
		}
	}
}
