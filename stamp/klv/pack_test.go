package klv_test

import (
	"encoding/hex"
	"fmt"
	"testing"

	"github.com/mispstamp/mispstamp/stamp/klv"
)

// The vector is jMISB's.
func TestNanoTimeTransferPack(t *testing.T) {
	pack, _ := hex.DecodeString("060E2B34020501010E01030209000000" + "0B16C8906911F00F15010102")
	if got := fmt.Sprint(new(klv.Decoder).AppendPacket(nil, pack)); got != "[{1641720845123456789ns false}]" {
		t.Errorf("got %s", got)
	}
}

// ExifTool reads this one.
func TestLeastLocalSet(t *testing.T) {
	const want = "060e2b34020b01010e010301010000001102080005e397f87c116a4101130102e594"
	if got := hex.EncodeToString(klv.AppendLocalSet([]byte{1}, 1657616732000618)[1:]); got != want {
		t.Errorf("got %s", got)
	}
}

func FuzzItemSize(f *testing.F) {
	f.Add(klv.AppendLocalSet(nil, 1))
	f.Fuzz(func(t *testing.T, data []byte) {
		size := klv.ItemSize(data)
		if size > 0 && size <= len(data) && (klv.IsUnfinished(data[:size]) || !klv.IsUnfinished(data[:size-1])) {
			t.Errorf("an item of %d bytes does not end there", size)
		}
	})
}
