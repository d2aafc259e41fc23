package remux_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

const soundPID = 0x101

// spoilSound overwrites the start of a frame of sound in a transport stream: that of the nth PES.
func spoilSound(stream []byte, nth int) []byte {
	packets := oracle.Packets(slices.Clone(stream), oracle.PacketSize)
	for _, p := range packets {
		if oracle.PID(p) != soundPID || p[1]&0x40 == 0 {
			continue
		}
		if nth--; nth < 0 {
			pes := oracle.Payload(p)
			clear(pes[9+int(pes[8]):][:8])
			break
		}
	}
	return packets.Bytes()
}

func TestDamagedADTSCostsItsPacket(t *testing.T) {
	oracle.Slow(t)
	whole := oracle.In(t, "h264", "ts")
	sound := len(oracle.Probe(t, whole).Of(1))
	for _, nth := range []int{0, 1} {
		data := spoilSound(oracle.Read(t, whole), nth)
		for _, ending := range []string{"mp4", "mkv", "flv"} {
			for _, live := range []bool{false, true} {
				t.Run(fmt.Sprint(nth, ending, live), func(t *testing.T) {
					options := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Live = live })
					out, warnings := mediatest.Insert(t, oracle.NamedPipe(t, data), "out."+ending, options)
					mediatest.Mentions(t, warnings, "stream 1 (audio, aac) has a damaged packet")
					file := oracle.Probe(t, out)
					mediatest.Equal(t, "frames", oracle.Frames, len(file.Of(0)))
					// The parser may join the next frame to it.
					mediatest.Equal(t, "the other frames of sound are kept", true, len(file.Of(1)) >= sound-2)
					oracle.Run(t, "ffmpeg", "-nostdin", "-v", "error", "-xerror", "-i", out, "-vn", "-f", "null", "-")
				})
			}
		}
	}
}

func TestFrameWithAWrongLengthCostsItself(t *testing.T) {
	in := oracle.In(t, "h264", "mp4")
	data := oracle.Read(t, in)
	copy(data[oracle.Probe(t, in).Of(0)[10].Position:], "\x7F\xFF\xFF\xFF")
	for _, name := range []string{"out.ts", "out.asf", "out.h264"} {
		options := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.DropUnsupported = true })
		out, warnings := mediatest.Insert(t, oracle.Write(t, "in.mp4", data), name, options)
		mediatest.Mentions(t, warnings, "stream 0 (video, h264) has a damaged packet")
		mediatest.Equal(t, name, oracle.Frames-1, len(oracle.Probe(t, out).Of(0)))
	}
}

func TestMuxerMayRejectSomeOfAStreamButNotMost(t *testing.T) {
	whole := oracle.Make(t, "in.mkv", "-i {} -c:v copy -c:a ac3 -ar 48000", oracle.Fixture("h264"))
	sound := oracle.Probe(t, whole).Of(1)
	spoil := func(packets ...oracle.Packet) string {
		data := oracle.Read(t, whole)
		for _, p := range packets {
			const blockHeader = 4
			clear(data[p.Position+blockHeader:][:p.Size])
		}
		return oracle.Write(t, "in.mkv", data)
	}
	out, warnings := mediatest.Insert(t, spoil(sound[5], sound[len(sound)-2]), "out.mp4", mediatest.FromStart())
	mediatest.Mentions(t, warnings, "damaged packets of stream 1 (audio, ac3) that are left out: 2")
	mediatest.Equal(t, "frames of sound", len(sound)-2, len(oracle.Probe(t, out).Of(1)))
	mediatest.Refused(t, spoil(sound[3:]...), "out.mp4", mediatest.FromStart(), "--drop-unsupported")
}

func TestNUTTakesKLVPacketsThatShareATime(t *testing.T) {
	var packets []oracle.KLV
	for _, p := range mediatest.EveryFrame() {
		p.Data = bytes.Repeat(p.Data, 500) // so that each has a sync point
		packets = append(packets, p, p, p, p, p)
	}
	in := mediatest.WithKLV(t, oracle.Fixture("h264"), oracle.Synchronous, packets[:20])
	out, _ := mediatest.Insert(t, in, "out.nut", mediatest.FromStart())
	mediatest.Equal(t, "packets of KLV", 20, len(oracle.Probe(t, out).Of(1)))
}

func TestAsynchronousKLVKeepsItsFramesInNUT(t *testing.T) {
	video := mediatest.Encoded(t, "in.mp4", "30000/1001", oracle.Frames, "libx264 -bf 0")
	in := mediatest.WithKLV(t, video, oracle.Asynchronous, mediatest.EveryFrame())
	file := oracle.Probe(t, mediatest.Stamped(t, in, "out.nut", mediatest.FromStart()))
	for i, frame := range file.Of(0) {
		mediatest.Equal(t, "the time of the KLV", frame.Seconds, file.Of(1)[i].Seconds)
	}
}

func TestDamagedParameterSetsGiveWayToLaterOnes(t *testing.T) {
	whole := oracle.Read(t, mediatest.Encoded(t, "in.ts", "25", 30, "libx264 -g 10 -bf 0 -sc_threshold 0"))
	for _, unit := range []string{"\x00\x00\x01\x67", "\x00\x00\x01\x68"} {
		in := oracle.Write(t, "in.ts", bytes.Replace(whole, []byte(unit), []byte("lost"), 1))
		for _, name := range []string{"out.mkv", "out.mp4"} {
			out, _ := mediatest.Insert(t, in, name, mediatest.FromStart())
			mediatest.Equal(t, name+": the later groups can be decoded", true, len(oracle.Checksums(t, out)) >= 20)
		}
	}
}
