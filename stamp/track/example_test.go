package track_test

import (
	"fmt"
	"log"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

func Example() {
	var converter stamp.Converter
	first, err := converter.Parse("2022-07-12T09:05:03Z")
	if err != nil {
		log.Fatal(err)
	}
	stream := track.Stream{Codec: bitstream.H264, TimeBase: stamp.Rational{Num: 1, Den: 25}}
	injector, err := track.NewInjector(stream, track.Options{Clock: clock.Start(first, converter, stamp.Unlocked)})
	if err != nil {
		log.Fatal(err)
	}

	// Results come late but in order, so the packets wait in a queue.
	var queue []track.Packet
	write := func() {
		for {
			result, err := injector.Next()
			if err != nil {
				log.Fatal(err)
			}
			if result == nil {
				return
			}
			stamped := result.Edits.Apply(nil, queue[0].Data)
			queue = queue[1:]
			s, _ := stamp.ParseMessage(stamped[6:][:stamp.MessageSize]) // after the start code and the SEI header
			fmt.Println(result.PTS, converter.StampUTC(s))
		}
	}
	for _, packet := range []track.Packet{
		{Data: []byte("\x00\x00\x01\x65\x88\x84"), PTS: 1, DTS: 0}, // I
		{Data: []byte("\x00\x00\x01\x41\x9A\x24"), PTS: 3, DTS: 1}, // P
		{Data: []byte("\x00\x00\x01\x01\x9E\x42"), PTS: 2, DTS: 2}, // B
	} {
		if err := injector.Push(packet); err != nil {
			log.Fatal(err)
		}
		queue = append(queue, packet)
		write()
	}
	injector.Flush()
	write()
	// Output:
	// 1 2022-07-12T09:05:03.000000Z
	// 3 2022-07-12T09:05:03.080000Z
	// 2 2022-07-12T09:05:03.040000Z
}
