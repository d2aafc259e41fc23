package remux_test

import (
	"bytes"
	"encoding/binary"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// itemsOf returns an ST 0601 set for each count.
func itemsOf(counts []uint64) (items [][]byte) {
	for _, count := range counts {
		items = append(items, oracle.ST0601(count))
	}
	return items
}

// eventsIn returns the data of the emsg boxes in the files that match a pattern.
func eventsIn(t *testing.T, pattern string) (events [][]byte) {
	t.Helper()
	files, _ := filepath.Glob(pattern)
	for _, file := range files {
		for _, payload := range oracle.Boxes(oracle.Read(t, file), "emsg") {
			events = append(events, bytes.SplitN(payload[24:], []byte{0}, 3)[2])
		}
	}
	return events
}

// klvIn returns all the KLV that ffmpeg finds in a transport stream.
func klvIn(t *testing.T, file string) []byte {
	t.Helper()
	return oracle.Read(t, oracle.Make(t, "klv.bin", "-i {} -map 0:d -c copy -f data", file))
}

func TestAnEventHoldsWholeItems(t *testing.T) {
	items := itemsOf(oracle.Steady(50, 1, 25))
	in := carrying(t, 0x15, "\x05\x04KLVA", func(frame int, pts int64) []byte {
		// Each has the end of one item, and the start of the next.
		data := items[frame][20:]
		if frame == 0 {
			data = items[0]
		}
		if frame+1 < len(items) {
			data = slices.Concat(data, items[frame+1][:20])
		}
		return oracle.PES(0xFC, pts, -1, cell(0, byte(frame), 0xDF, data))
	})
	options := mediatest.FromStart()
	options.OutputOptions = map[string]string{"movflags": "+frag_keyframe"}
	out := mediatest.Stamped(t, oracle.Write(t, "in.ts", in), "out.mp4", options)
	mediatest.Equal(t, "events", items, eventsIn(t, out))
}

func TestARepeatedEventCountsOnce(t *testing.T) {
	items := itemsOf(oracle.Steady(50, 1, 25))
	plain := oracle.Read(t, oracle.Make(t, "plain.mp4", "-f lavfi -i testsrc2=s=64x48:r=25:d=2 -c:v libx264 -bf 0 "+
		"-g 25 -movflags +frag_keyframe+empty_moov+default_base_moof+skip_trailer"))
	for name, step := range map[string]int{"ids that count": 1, "one id for all": 0} {
		var in []byte
		first := 0
		for rest := plain; len(rest) > 0; {
			size := binary.BigEndian.Uint32(rest)
			if string(rest[4:8]) == "moof" {
				for i := max(first-3, 0); i < first+25; i++ {
					in = append(in, oracle.Box("emsg", oracle.U32(1<<24, 25, 0, i, 0, i*step),
						[]byte("urn:misb:KLV:bin:1910.1\x00KLV1:01FC\x00"), items[i])...)
				}
				first += 25
			}
			in, rest = append(in, rest[:size]...), rest[size:]
		}
		out := mediatest.Stamped(t, oracle.Write(t, "in.mp4", in), "out.ts", mediatest.FromStart())
		mediatest.Equal(t, name, slices.Concat(items...), klvIn(t, out))
	}
}

func TestDASHCarriesKLVBesideItsFirstVideo(t *testing.T) {
	counts := oracle.Steady(50, 1, 25)
	items := itemsOf(counts)
	video := oracle.Write(t, "video.ts", carrying(t, 0x15, "\x05\x04KLVA", func(frame int, pts int64) []byte {
		return oracle.PES(0xFC, pts, -1, cell(0, byte(frame), 0xDF, items[frame]))
	}))
	in := oracle.Make(t, "in.ts",
		"-f lavfi -i sine=d=2 -i {} -map 0 -map 1:v -map 1:v -map 1:d -c copy -c:a aac", video)
	options := mediatest.FromStart()
	options.OutputOptions = map[string]string{"seg_duration": "0.4"}
	out := mediatest.Stamped(t, in, "out.mpd", options)
	folder := filepath.Dir(out)
	mediatest.Equal(t, "events", items, eventsIn(t, filepath.Join(folder, "*stream1-*.m4s")))
	mediatest.Equal(t, "events elsewhere", nil, eventsIn(t, filepath.Join(folder, "*stream[02]*.m4s")))
	const declared = `<InbandEventStream schemeIdUri="urn:misb:KLV:bin:1910.1" value="KLV1:01FC"/>`
	mediatest.Equal(t, "declarations", 1, bytes.Count(oracle.Read(t, out), []byte(declared)))
	mediatest.Equal(t, "pictures", oracle.Checksums(t, video), oracle.Checksums(t, out))

	back := mediatest.Stamped(t, out, "back.ts",
		media.Options{Source: media.Source{KLV: true}, Existing: track.Replace})
	mediatest.Equal(t, "KLV", slices.Concat(items...), klvIn(t, back))
	mediatest.Equal(t, "counts", counts, oracle.Decode(t, back, 0).Counts())
}
