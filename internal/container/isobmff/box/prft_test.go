package box_test

import (
	"bytes"
	"encoding/hex"
	"slices"
	"testing"

	"github.com/Eyevinn/mp4ff/mp4"

	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// A file and a stream give the same boxes, and those are what mp4ff reads.
func FuzzProducerTime(f *testing.F) {
	vector, _ := hex.DecodeString("00000020707266740100001800000001E73C66230BC6A7EF0000000050D287DC")
	f.Add(slices.Concat(vector, vector))
	f.Fuzz(func(t *testing.T, data []byte) {
		var streamed, read []box.ProducerTime
		walker := box.Walker{Found: func(h box.Header, payload []byte) {
			if p, ok := box.ParseProducerTime(payload); ok && h.Type == "prft" {
				streamed = append(streamed, p)
			}
		}}
		for part := range slices.Chunk(data, 3) {
			_, _ = walker.Write(part)
		}
		headers, _ := box.Scan(bytes.NewReader(data), int64(len(data)))
		for _, h := range headers {
			p, ok := box.ParseProducerTime(box.Note(bytes.NewReader(data), h))
			if !ok || h.Type != "prft" {
				continue
			}
			read = append(read, p)
			if h.Size != int64(len(vector)) || h.End() > int64(len(data)) {
				continue
			}
			other, _ := mp4.DecodeBox(0, bytes.NewReader(data[h.Offset:h.End()]))
			if prft, ok := other.(*mp4.PrftBox); ok && (uint64(prft.NTPTimestamp) != p.NTP ||
				prft.ReferenceTrackID != p.Track) {
				t.Errorf("got %+v, and mp4ff %+v", p, prft)
			}
		}
		if len(streamed) > len(read) || !slices.Equal(streamed, read[:len(streamed)]) ||
			(bytes.HasPrefix(data, vector) && len(streamed) == 0) {
			t.Errorf("a stream gives %v, and a file %v", streamed, read)
		}
	})
}
