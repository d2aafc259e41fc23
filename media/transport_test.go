package media_test

import (
	"fmt"
	"testing"

	"github.com/mispstamp/mispstamp/internal/witness"
	"github.com/mispstamp/mispstamp/media"
)

func TestEnginesAgreeOnTransportStreams(t *testing.T) {
	const maps = "-i {} -i {} -i {} -map 0:a -map 0:v -map 1:v -map 2:v -c copy "
	for name, arguments := range map[string]string{
		"one.ts":      maps,
		"programs.ts": maps + "-program program_num=7:st=2:st=3 -program program_num=3:st=0:st=1",
		"constant.ts": maps + "-muxrate 2M -omit_video_pes_length 0",
		"wraps.ts":    maps + "-output_ts_offset 95441.8",
		"192.m2ts":    maps + "-an -streamid 0:4113 -streamid 1:4114 -streamid 2:4115",
	} {
		t.Run(name, func(t *testing.T) {
			in := witness.Make(t, name, arguments, witness.Fixture("h264"), witness.Fixture("h265"), witness.Fixture("mpeg2"))
			inPlace, remuxed := stamped(t, in, name, fromStart()), stamped(t, in, name, remuxing())
			byStream := func(path string, engine media.Engine) map[int][]media.Row {
				rows := map[int][]media.Row{}
				for _, row := range extract(t, path, media.Options{Engine: engine}) {
					rows[row.Stream] = append(rows[row.Stream], row)
				}
				return rows
			}
			ours, theirs := byStream(inPlace, media.Auto), byStream(remuxed, media.Auto)
			equal(t, "rows", fmt.Sprint(byStream(inPlace, media.Libav)), fmt.Sprint(ours))
			equal(t, "streams", 3, len(ours))
			for stream, rows := range ours {
				equal(t, "the writers' stamps", counts(theirs[stream]), counts(rows))
			}
			for nth := range 3 {
				video := witness.Decode(t, inPlace, nth)
				equal(t, "decoded stamps", ntsc, video.Counts())
				equal(t, "pictures", witness.Decode(t, in, nth).Checksums, video.Checksums)
			}
		})
	}
}

func TestOnlyScrambledVideoIsRefused(t *testing.T) {
	packets := witness.Packets(witness.Read(t, witness.In(t, "h264", "ts")), witness.PacketSize)
	for _, p := range packets {
		if witness.PID(p) == 0x100 {
			p[3] |= 0x80
		}
	}
	refused(t, witness.Write(t, "in.ts", packets.Bytes()), "out.ts", fromStart(), "scrambled")
}
