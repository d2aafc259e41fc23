package bitstream_test

import (
	"fmt"
	"log"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

func Example() {
	packet := []byte("\x00\x00\x00\x01\x09\xF0" + "\x00\x00\x01\x65\x88\x84") // a delimiter, and the start of a slice
	parser, err := bitstream.NewParser(bitstream.H264, nil)
	if err != nil {
		log.Fatal(err)
	}
	contents, err := parser.Parse(packet, false)
	if err != nil {
		log.Fatal(err)
	}
	_, edit, err := contents.Pictures[0].AppendStamp(nil, stamp.Stamp{Count: 1657616732000618, Status: stamp.Unlocked})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(edit.Insert), "bytes go in at", edit.Offset)

	if contents, err = parser.Parse(bitstream.Edits{edit}.Apply(nil, packet), false); err != nil {
		log.Fatal(err)
	}
	fmt.Println(contents.Messages[0].Stamp)
	// Output:
	// 35 bytes go in at 6
	// 1657616732000618us
}
