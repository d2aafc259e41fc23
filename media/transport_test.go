package media_test

import (
	"fmt"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

func TestEnginesAgreeOnTransportStreams(t *testing.T) {
	oracle.Slow(t)
	const maps = "-i {} -i {} -i {} -map 0:a -map 0:v -map 1:v -map 2:v -c copy "
	for name, arguments := range map[string]string{
		"one.ts":      maps,
		"programs.ts": maps + "-program program_num=7:st=2:st=3 -program program_num=3:st=0:st=1",
		"constant.ts": maps + "-muxrate 2M -omit_video_pes_length 0",
		"wraps.ts":    maps + "-output_ts_offset 95441.8",
		"192.m2ts":    maps + "-an -streamid 0:4113 -streamid 1:4114 -streamid 2:4115",
	} {
		t.Run(name, func(t *testing.T) {
			in := oracle.Make(t, name, arguments, oracle.Fixture("h264"), oracle.Fixture("h265"),
				oracle.Fixture("mpeg2"))
			inPlace := mediatest.Stamped(t, in, name, mediatest.FromStart())
			remuxed := mediatest.Stamped(t, in, name, mediatest.Remuxing())
			byStream := func(path string, engine media.Engine) map[int][]media.Row {
				rows := map[int][]media.Row{}
				for _, row := range mediatest.Extract(t, path, media.Options{Engine: engine}) {
					rows[row.Stream] = append(rows[row.Stream], row)
				}
				return rows
			}
			ours := byStream(inPlace, media.Auto)
			theirs := byStream(remuxed, media.Auto)
			mediatest.Equal(t, "rows", fmt.Sprint(byStream(inPlace, media.Libav)), fmt.Sprint(ours))
			mediatest.Equal(t, "streams", 3, len(ours))
			for stream, rows := range ours {
				mediatest.Equal(t, "the writers' stamps", mediatest.Counts(theirs[stream]), mediatest.Counts(rows))
			}
			for nth := range 3 {
				video := oracle.Decode(t, inPlace, nth)
				mediatest.Equal(t, "decoded stamps", mediatest.NTSC, video.Counts())
				mediatest.Equal(t, "pictures", oracle.Decode(t, in, nth).Checksums, video.Checksums)
			}
		})
	}
}

func TestOnlyScrambledVideoIsRefused(t *testing.T) {
	packets := oracle.Packets(oracle.Read(t, oracle.In(t, "h264", "ts")), oracle.PacketSize)
	for _, p := range packets {
		if oracle.PID(p) == 0x100 {
			p[3] |= 0x80
		}
	}
	mediatest.Refused(t, oracle.Write(t, "in.ts", packets.Bytes()), "out.ts", mediatest.FromStart(), "scrambled")
}
