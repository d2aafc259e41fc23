package clock_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

func ExampleReadList() {
	const times = "2022-07-12T09:05:03.0007Z\n1657616732033984us\n"
	list, err := clock.ReadList(strings.NewReader(times), stamp.Converter{}, stamp.Unlocked)
	if err != nil {
		log.Fatal(err)
	}
	frames := list.Clock(0)
	for index := range int64(2) {
		reading, err := frames.Read(clock.Frame{Index: index})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(reading.Stamp, reading.Stamp.Status)
	}
	fmt.Println(frames.End(2))
	// Output:
	// 1657616732000618us 0x9F
	// 1657616732033984us 0x9F
	// <nil>
}
