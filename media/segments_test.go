package media_test

import (
	"encoding/binary"
	"path/filepath"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

const ffmpegVideoPID = 0x100

func TestSegmentsThatAreStampedApartStillJoin(t *testing.T) {
	t.Run("variable rate", func(t *testing.T) { joinStamped(t, "") })
	t.Run("constant rate", func(t *testing.T) { joinStamped(t, "-hls_segment_options muxrate=600k") })
}

func joinStamped(t *testing.T, rate string) {
	list := oracle.Make(t, "in.m3u8",
		"-f lavfi -i testsrc2=s=160x120:r=25:d=4 -c:v libx264 -g 10 -hls_time 0.4 -hls_list_size 0 "+rate)
	segments, _ := filepath.Glob(filepath.Join(filepath.Dir(list), "*.ts"))
	var plain, stamped, stripped []byte
	for _, segment := range segments {
		out := mediatest.Stamped(t, segment, "out.ts", mediatest.FromStart())
		plain = append(plain, oracle.Read(t, segment)...)
		stamped = append(stamped, oracle.Read(t, out)...)
		stripped = append(stripped, oracle.Read(t, mediatest.Stripped(t, out, "bare.ts", media.Options{}))...)
	}
	video := func(stream []byte) oracle.Elementary { return oracle.Packets(stream, 188).Demux(ffmpegVideoPID) }
	mediatest.Equal(t, "gaps after stamping", nil, video(stamped).Gaps)
	mediatest.Equal(t, "gaps after stripping", nil, video(stripped).Gaps)
	mediatest.Equal(t, "the video", video(plain).Data(), video(stripped).Data())
}

func TestWrongPESLengthsAreNotPassedOn(t *testing.T) {
	whole := oracle.Make(t, "in.ts", "-i {} -an -c copy -omit_video_pes_length 0", oracle.Fixture("h264"))
	for name, wrong := range map[string]func(uint16) uint16{
		"wrapped": func(uint16) uint16 {
			return 2
		}, "one short": func(n uint16) uint16 { return n - 1 }, "long": func(n uint16) uint16 { return n + 9 },
	} {
		packets := oracle.Packets(oracle.Read(t, whole), 188)
		for _, packet := range packets[:len(packets)/2] {
			if _, starts := oracle.PESTime(packet); starts && oracle.PID(packet) == ffmpegVideoPID {
				field := oracle.Payload(packet)[4:]
				binary.BigEndian.PutUint16(field, wrong(binary.BigEndian.Uint16(field)))
			}
		}
		in := oracle.Write(t, "in.ts", packets.Bytes())
		warnings := ""
		mediatest.Verdict(t, in, media.Options{Warn: func(message string) { warnings += message }})
		mediatest.Mentions(t, warnings, "wrong length")
		out := mediatest.Stamped(t, in, "out.ts", mediatest.FromStart())
		for i, u := range oracle.Packets(oracle.Read(t, out), 188).Demux(ffmpegVideoPID).Units {
			if u.Excess() != 0 {
				t.Fatalf("%s: the length of PES %d is wrong by %d", name, i, u.Excess())
			}
		}
		mediatest.Equal(t, name, oracle.Decode(t, whole, 0).Checksums, oracle.Decode(t, out, 0).Checksums)
	}
}
