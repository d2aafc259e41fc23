package media_test

import (
	"encoding/binary"
	"path/filepath"
	"testing"

	"github.com/mispstamp/mispstamp/internal/mediatest"
	"github.com/mispstamp/mispstamp/internal/witness"
	"github.com/mispstamp/mispstamp/media"
)

const ffmpegVideoPID = 0x100

func TestSegmentsThatAreStampedApartStillJoin(t *testing.T) {
	t.Run("variable rate", func(t *testing.T) { joinStamped(t, "") })
	t.Run("constant rate", func(t *testing.T) { joinStamped(t, "-hls_segment_options muxrate=600k") })
}

func joinStamped(t *testing.T, rate string) {
	list := witness.Make(t, "in.m3u8", "-f lavfi -i testsrc2=s=160x120:r=25:d=4 -c:v libx264 -g 10 -hls_time 0.4 -hls_list_size 0 "+rate)
	segments, _ := filepath.Glob(filepath.Join(filepath.Dir(list), "*.ts"))
	var plain, stamped, stripped []byte
	for _, segment := range segments {
		out := mediatest.Stamped(t, segment, "out.ts", mediatest.FromStart())
		plain, stamped = append(plain, witness.Read(t, segment)...), append(stamped, witness.Read(t, out)...)
		stripped = append(stripped, witness.Read(t, mediatest.Stripped(t, out, "bare.ts", media.Options{}))...)
	}
	video := func(stream []byte) witness.Elementary { return witness.Packets(stream, 188).Demux(ffmpegVideoPID) }
	mediatest.Equal(t, "gaps after stamping", nil, video(stamped).Gaps)
	mediatest.Equal(t, "gaps after stripping", nil, video(stripped).Gaps)
	mediatest.Equal(t, "the video", video(plain).Data(), video(stripped).Data())
}

func TestWrongPESLengthsAreNotPassedOn(t *testing.T) {
	whole := witness.Make(t, "in.ts", "-i {} -an -c copy -omit_video_pes_length 0", witness.Fixture("h264"))
	for name, wrong := range map[string]func(uint16) uint16{
		"wrapped": func(uint16) uint16 { return 2 }, "one short": func(n uint16) uint16 { return n - 1 }, "long": func(n uint16) uint16 { return n + 9 },
	} {
		packets := witness.Packets(witness.Read(t, whole), 188)
		for _, packet := range packets[:len(packets)/2] {
			if _, starts := witness.PESTime(packet); starts && witness.PID(packet) == ffmpegVideoPID {
				field := witness.Payload(packet)[4:]
				binary.BigEndian.PutUint16(field, wrong(binary.BigEndian.Uint16(field)))
			}
		}
		in, warnings := witness.Write(t, "in.ts", packets.Bytes()), ""
		mediatest.Verdict(t, in, media.Options{Warn: func(message string) { warnings += message }})
		mediatest.Mentions(t, warnings, "wrong length")
		out := mediatest.Stamped(t, in, "out.ts", mediatest.FromStart())
		for i, u := range witness.Packets(witness.Read(t, out), 188).Demux(ffmpegVideoPID).Units {
			if u.Excess() != 0 {
				t.Fatalf("%s: the length of PES %d is wrong by %d", name, i, u.Excess())
			}
		}
		mediatest.Equal(t, name, witness.Decode(t, whole, 0).Checksums, witness.Decode(t, out, 0).Checksums)
	}
}
