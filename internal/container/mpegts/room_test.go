package mpegts_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// pcrPlaces returns the adaptation fields that hold a PCR, by their packet's number.
func pcrPlaces(stream []byte) map[int][]byte {
	places := map[int][]byte{}
	for i, p := range oracle.Packets(stream, 188) {
		if field := oracle.Adaptation(p); field != nil && field[0]&0x10 != 0 {
			places[i] = field
		}
	}
	return places
}

func TestConstantRateKeepsItsSizeAndPCRs(t *testing.T) {
	oracle.Slow(t)
	for _, codec := range oracle.Codecs {
		for _, rate := range []string{"250k", "400k", "1M", "8M"} {
			t.Run(codec+"/"+rate, func(t *testing.T) {
				in := oracle.Read(t, oracle.Make(t, "in.ts", "-stream_loop 3 -i {} -map 0 -c copy -muxrate "+rate,
					oracle.Fixture(codec)))
				out := (&job{}).run(t, in)
				_, counts := load(t, codec).unstamp(oracle.Packets(out, 188).Demux(videoPID).Data())
				equal(t, "stamps", 4*oracle.Frames, len(counts))
				equal(t, "size", len(in), len(out))
				equal(t, "PCRs", pcrPlaces(in), pcrPlaces(out))
				checkSurroundings(t, in, out, 188)
				checkSound(t, oracle.Packets(out, 188).Demux(videoPID))
			})
		}
	}
}

// filled returns a clip whose every PES leaves just so many bytes of its last packet unused.
func filled(c clip, spare int) clip {
	i := -1
	return c.padded(func() int {
		i++
		return 184 - (len(c.pictures[i].pes())+spare)%184
	})
}

func TestStuffingComesFirstAndANewPacketLast(t *testing.T) {
	const stampSize = 3 + 3 + 28 + 1 // start code, NAL and SEI headers, message, trailing bits
	for _, test := range []struct{ spare, nulls, added, nullsLeft int }{
		{spare: stampSize + 1},
		{spare: stampSize + 1, nulls: 1, nullsLeft: oracle.Frames},
		// Two more make 32, so that the continuity_counter ends where it did.
		{spare: stampSize - 1, nulls: 1, added: 2},
		{spare: stampSize - 1, added: oracle.Frames + 2},
	} {
		t.Run(fmt.Sprintf("%+v", test), func(t *testing.T) {
			c := filled(load(t, "h264"), test.spare)
			m := begin(c)
			for i := range c.pictures {
				m.play(videoPID, c.pictures[i:i+1])
				m.fill(oracle.NullPID, test.nulls)
				m.fill(audioPID, 1)
			}
			out := oracle.Packets((&job{}).run(t, m.packets.Bytes()), 188)
			c.checkStamped(t, out.Demux(videoPID))
			equal(t, "packets added", test.added, len(out)-len(m.packets))
			equal(t, "null packets left", test.nullsLeft, len(out)-len(out.Without(oracle.NullPID)))
		})
	}
}

func TestAnAddedPacketIsMadeUpFor(t *testing.T) {
	c := filled(load(t, "h264"), 0)
	m := begin(c)
	for i := range c.pictures {
		m.play(videoPID, c.pictures[i:i+1])
		m.send(klvPID, oracle.PES(0xBD, -1, -1, oracle.ST0601(0))) // no frame may be put off past it
	}
	m.fill(oracle.NullPID, 2*oracle.Frames)
	m.packet(videoPID, false, m.pcr(), nil)
	in := m.packets.Bytes()
	out := (&job{}).run(t, in)
	c.checkStamped(t, oracle.Packets(out, 188).Demux(videoPID))
	checkSurroundings(t, in, out, 188)
	equal(t, "PCRs", pcrPlaces(in), pcrPlaces(out))
}

func TestLengthThatPasses65535IsLeftUnstated(t *testing.T) {
	c := load(t, "mpeg2")
	const stampSize = 4 + 28
	lengths := []int{65535 - stampSize, 65535 - stampSize + 1, 65535}
	i := -1
	c = c.padded(func() int {
		i++
		if i >= len(lengths) {
			return 0
		}
		return lengths[i] + 6 - len(c.pictures[i].pes())
	})
	m := begin(c)
	m.play(videoPID, c.pictures)
	video := oracle.Packets((&job{}).run(t, m.packets.Bytes()), 188).Demux(videoPID)
	c.checkStamped(t, video)
	for i, want := range []string{"\xFF\xFF", "\x00\x00", "\x00\x00"} {
		equal(t, "PES_packet_length", want, string(video.Units[i].Header[4:6]))
	}
}

// isCodeword evaluates a frame at the roots of the generator of ETSI EN 300 421, 4.4.2, which are λ⁰ to λ¹⁵ with
// λ = 2 in the field of x⁸ + x⁴ + x³ + x² + 1. A word of the code is zero at each.
func isCodeword(frame []byte) bool { return syndromes(frame) == [16]byte{} }

func syndromes(frame []byte) (values [16]byte) {
	for power := range values {
		sum := 0
		for _, b := range frame {
			for range power {
				sum <<= 1
				if sum > 0xFF {
					sum ^= 0x11D
				}
			}
			sum ^= int(b)
		}
		values[power] = byte(sum)
	}
	return values
}

func TestParityIsMadeAnew(t *testing.T) {
	c := filled(load(t, "h264"), 0)
	m := begin(c)
	m.play(videoPID, c.pictures[:20])
	m.fill(oracle.NullPID, 3)
	m.play(videoPID, c.pictures[20:])
	var in []byte
	for _, p := range m.packets {
		in = append(in, mpegts.WithParity(p)...)
	}
	out := (&job{}).run(t, in)
	c.checkStamped(t, oracle.Packets(out, 204).Demux(videoPID))
	for _, stream := range [][]byte{in, out, (&job{strip: true}).run(t, out)} {
		for frame := range slices.Chunk(stream, 204) {
			equal(t, "it is a word of the code", true, isCodeword(frame))
		}
	}
}
