package klv_test

import (
	"fmt"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

func ExampleDecoder() {
	packet := klv.AppendStamp(nil, stamp.Stamp{Count: 1657616732000618})
	packet = klv.AppendStatus(packet, stamp.Locked)

	var decoder klv.Decoder
	for _, t := range decoder.AppendPacket(nil, packet) {
		fmt.Println(t.Stamp, t.Stamp.Status)
	}
	// Output: 1657616732000618us 0x1F
}
