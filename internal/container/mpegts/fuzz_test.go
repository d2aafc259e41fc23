package mpegts_test

import (
	"bytes"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func addSeeds(f *testing.F) {
	for i, c := range allClips(f) {
		c.pictures = c.pictures[:4]
		m := &randomMuxer{muxer: begin(c), random: rand.New(rand.NewPCG(uint64(i), 0)), habits: habits{
			Join: 30, Split: 30, Unbounded: 50, Stuff: 10, Field: 20, Repeat: 10, Null: 10, KLV: 10, LonePCR: 5,
		}}
		for _, pes := range m.divide(c) {
			m.scatter(pes)
		}
		f.Add(m.framed([]int{188, 192, 204}[i%3]), uint16(100*i))
	}
}

// FuzzDemuxer checks that what is read does not depend on how the input arrives.
func FuzzDemuxer(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, in []byte, block uint16) {
		read := func(j *job) map[int][]byte {
			d, source, err := j.open(t.Context(), in, func(int64) {})
			defer source.Close()
			if err != nil {
				return nil
			}
			data := map[int][]byte{}
			for {
				p, err := d.Read()
				if err != nil {
					equal(t, "the end", io.EOF.Error(), err.Error())
					return data
				}
				data[p.Stream.Index] = append(data[p.Stream.Index], p.Data...)
			}
		}
		whole := read(&job{})
		parted := read(&job{blocks: []int{1 + int(block)}})
		if whole != nil && parted != nil { // the layout is told from the first block
			equal(t, "streams", whole, parted)
		}
	})
}

// FuzzSkim checks that skimming leaves out nothing but slice data.
func FuzzSkim(f *testing.F) {
	for i, c := range allClips(f) {
		c.pictures = c.pictures[:3]
		m := begin(c)
		for _, p := range c.padded(func() int { return 4000 }).pictures {
			m.send(videoPID, unbounded(p.pes()))
		}
		f.Add(m.framed(oracle.PacketSize), uint16(3000<<i))
	}
	f.Fuzz(func(t *testing.T, in []byte, block uint16) { checkHeadersOnly(t, in, []int{1 + int(block)}) })
}

// withLengthsCleared returns a stream in which each PES_packet_length is zero that is so in another.
func withLengthsCleared(in, as []byte) []byte {
	in = bytes.Clone(in)
	for at := 0; at+6 <= min(len(in), len(as)); at++ {
		if string(in[at:at+3]) == "\x00\x00\x01" && string(as[at+4:at+6]) == "\x00\x00" {
			clear(in[at+4 : at+6])
		}
	}
	return in
}

// FuzzRewriter checks that a stream that needs no edit passes unchanged, but for the PES lengths that were wrong, and
// that stamping it loses no bulk: only repeats may go, which are half of it at most.
func FuzzRewriter(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, in []byte, block uint16) {
		var stripped, stamped bytes.Buffer
		blocks := []int{1 + int(block)}
		if (&job{strip: true, blocks: blocks}).rewrite(t.Context(), in, &stripped) != nil {
			return
		}
		same(t, "the stream", withLengthsCleared(in, stripped.Bytes()), stripped.Bytes())
		if (&job{blocks: blocks}).rewrite(t.Context(), in, &stamped) == nil &&
			stamped.Len() < len(in)/2-oracle.PacketSize {
			t.Fatalf("%d bytes became %d", len(in), stamped.Len())
		}
	})
}

// A Tap changes nothing but stream IDs, from wherever it is read, and a Describer takes anything.
func FuzzTap(f *testing.F) {
	m := &oracle.Multiplex{HasKLV: true}
	m.Tables()
	for range 4 {
		m.KLV(oracle.ST0601(1), 0)
	}
	f.Add(m.Bytes, uint16(200))
	f.Fuzz(func(t *testing.T, data []byte, from uint16) {
		var tap mpegts.Tap
		if !mpegts.Sniff(data) || int(from) > len(data) {
			return
		}
		r := tap.Reader(bytes.NewReader(data), data, mpegts.Segment{}).(io.ReadSeeker)
		_, _ = io.Copy(io.Discard, r)
		_, _ = r.Seek(int64(from), io.SeekStart)
		got, _ := io.ReadAll(r)
		hide := func(data []byte) []byte {
			return bytes.ReplaceAll(data, []byte{mpegts.MetadataID}, []byte{mpegts.HiddenMetadataID})
		}
		if !bytes.Equal(hide(got), hide(data[from:])) {
			t.Error("the bytes differ")
		}
		joined, _ := io.ReadAll(tap.Reader(bytes.NewReader(data), data, mpegts.Segment{Joiner: &mpegts.Joiner{}}))
		if len(joined) != len(data) {
			t.Error("a Joiner has moved bytes")
		}
		describer := &mpegts.Describer{}
		for i := range tap.KLV {
			describer.KLV = append(describer.KLV, &tap.KLV[i])
		}
		_, _ = describer.Writer(io.Discard).Write(data)
	})
}
