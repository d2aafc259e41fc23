package mpegts_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// outline returns what a parser needs of each stream's packets, what was said of them, and their whole size.
func outline(
	t *testing.T, in []byte, blocks []int, headersOnly bool,
) (packets map[int][]string, messages string, size int) {
	t.Helper()
	j := &job{blocks: blocks}
	d, source, err := j.open(t.Context(), in, func(int64) {})
	defer source.Close()
	if err != nil {
		return nil, "", 0
	}
	d.HeadersOnly = headersOnly
	packets = map[int][]string{}
	for p, err := d.Read(); err == nil; p, err = d.Read() {
		units := bytes.Split(p.Data, []byte("\x00\x00\x01"))
		for i, unit := range units {
			if i > 0 && len(unit) > 1024 && p.Stream.Kind == container.Video && isSlice(p.Stream.Track.Codec, unit[0]) {
				units[i] = unit[:1024]
			}
		}
		packets[p.Stream.Index] = append(packets[p.Stream.Index],
			fmt.Sprintf("%d %d %d %t %x", p.PTS, p.DTS, p.Position, p.Searched, units))
		size += len(p.Data)
	}
	return packets, j.messages, size
}

func isSlice(codec bitstream.Codec, first byte) bool {
	return map[bitstream.Codec]bool{
		bitstream.H264: first&0x1F >= 1 && first&0x1F <= 5, bitstream.H265: first>>1&0x3F < 32,
		bitstream.MPEG2: first >= 1 && first <= 0xAF,
	}[codec]
}

// checkHeadersOnly returns how many bytes were left out.
func checkHeadersOnly(t *testing.T, in []byte, blocks []int) int {
	t.Helper()
	whole, said, size := outline(t, in, blocks, false)
	headers, messages, left := outline(t, in, blocks, true)
	equal(t, "packets", whole, headers)
	equal(t, "messages", said, messages)
	return size - left
}

// Long user data, and the next picture, begin at every place in a transport packet, after slice data that may end in
// zeros.
func TestReadingOnlyHeadersLeavesOutOnlySliceData(t *testing.T) {
	userData := map[byte]string{0x02: "\xB2", 0x1B: "\x06\x05", 0x24: "\x50\x01\x05"}
	for _, c := range allClips(t) {
		m, pictures := begin(c), 0
		for _, length := range []int{1000, 4000} {
			for shift := range 6 * 184 {
				p := c.pictures[shift%len(c.pictures)]
				filler := bytes.Repeat([]byte{0x55}, length+shift)
				filler[shift*7%len(filler)] = 0
				data := slices.Concat(p.data, filler, []byte("\x00\x00\x01"+userData[c.streamType]), filler, p.data,
					filler, make([]byte, shift%3))
				m.send(videoPID, unbounded(oracle.PES(0xE0, origin+p.pts, origin+p.dts, data)))
				pictures++
			}
		}
		if saved := checkHeadersOnly(t, m.framed(oracle.PacketSize), nil); saved < 2000*pictures {
			t.Errorf("stream type %#x: only %d bytes of %d pictures are left out", c.streamType, saved, pictures)
		}
	}
}
