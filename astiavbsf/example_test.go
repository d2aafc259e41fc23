package astiavbsf_test

import (
	"fmt"
	"log"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Stamp the video in a packet loop of one's own.
func Example() {
	input := astiav.AllocFormatContext()
	check(input.OpenInput("../testdata/h264.mp4", nil, nil))
	defer input.CloseInput()
	stream, _ := astiavbsf.Describe(input, input.Streams()[0])

	var converter stamp.Converter
	start, err := converter.Parse("2022-07-12T09:05:03.0007Z")
	check(err)
	injector, err := track.NewInjector(stream, track.Options{Clock: clock.Start(start, converter, stamp.Unlocked)})
	check(err)
	filter := astiavbsf.NewFilter(injector)
	defer filter.Free()

	packet := astiav.AllocPacket()
	defer packet.Free()
	drain := func() {
		for {
			err := filter.ReceivePacket(packet)
			if errors.Is(err, astiav.ErrEagain) || errors.Is(err, astiav.ErrEof) {
				return
			}
			check(err)
			packet.Unref() // a real program gives it to its muxer
		}
	}
	for input.ReadFrame(packet) == nil {
		if packet.StreamIndex() == 0 {
			check(filter.SendPacket(packet))
			drain()
		}
		packet.Unref()
	}
	check(filter.SendPacket(nil))
	drain()

	fmt.Println(injector.Stats().Stamped, "frames stamped")
	// Output: 30 frames stamped
}
