package shim_test

import (
	"fmt"
	"log"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

func Example() {
	p := astiav.AllocPacket()
	err := p.AllocPayload(len("slice"))
	if err == nil {
		copy(shim.Bytes(p), "slice")
		err = shim.Edit(p, bitstream.Edits{{Insert: []byte("stamp, ")}})
	}
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(string(shim.Bytes(p)))
	p.Free()
	// Output: stamp, slice
}
