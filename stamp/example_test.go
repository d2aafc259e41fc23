package stamp_test

import (
	"fmt"
	"log"

	"github.com/mispstamp/mispstamp/stamp"
)

func Example() {
	var converter stamp.Converter // on the MISP scale
	taken, err := converter.Parse("2022-07-12T09:05:03.0007Z")
	if err != nil {
		log.Fatal(err)
	}
	s, err := converter.Sample(taken, stamp.Micro)
	if err != nil {
		log.Fatal(err)
	}
	message := stamp.AppendMessage(nil, stamp.ASCII, s)
	fmt.Println(s, converter.StampUTC(s))
	fmt.Printf("%s % X\n", message[:16], message[16:])
	// Output:
	// 1657616732000618us 2022-07-12T09:05:03.000700Z
	// MISPmicrosectime 9F 00 05 FF E3 97 FF F8 7C FF 11 6A
}
