package tai_test

import (
	"fmt"
	"log"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/tai"
)

func Example() {
	clock := tai.UnknownClock()
	clock.Type = tai.CanSync
	packet, err := clock.Packet(stamp.Stamp{Count: 1657616732000618, Status: stamp.Locked}, stamp.Converter{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(clock)
	fmt.Println(packet.Nanos, packet.Status())
	// Output:
	// layout=published type=can-sync
	// 2036307940000700000 in-sync
}
