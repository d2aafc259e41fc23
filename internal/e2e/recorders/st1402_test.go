package recorders_test

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// leads returns for each PES of KLV that has a PTS how many ticks that lies after the latest PCR, or else the first.
func leads(packets oracle.Transport) (ticks []int64) {
	pcrOf := func(p []byte) int64 { return int64(binary.BigEndian.Uint64(p[4:]) >> 15 & (1<<33 - 1)) }
	hasPCR := func(p []byte) bool { return len(oracle.Adaptation(p)) > 0 && p[5]&0x10 != 0 }
	pcr := pcrOf(packets[slices.IndexFunc(packets, hasPCR)])
	for _, p := range packets {
		if hasPCR(p) {
			pcr = pcrOf(p)
		}
		if pts, ok := oracle.PESTime(p); ok && (oracle.Payload(p)[3] == 0xFC || oracle.Payload(p)[3] == 0xBD) {
			ticks = append(ticks, pts-pcr)
		}
	}
	return ticks
}

// checkReadsBack stamps a file anew from its KLV.
func checkReadsBack(t *testing.T, want []uint64, path string) {
	t.Helper()
	for _, engine := range mediatest.Engines {
		mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, path, media.Options{Engine: engine, Strict: true}))
		options := media.Options{Source: media.Source{KLV: true}, Existing: track.Replace, Engine: engine}
		again := mediatest.Stamped(t, path, "again.ts", options)
		mediatest.Equal(t, "counts from its KLV", want, oracle.Decode(t, again, 0).Counts())
	}
}

func TestSynchronousKLVIsAtMostASecondEarly(t *testing.T) {
	const frames = 100
	video := mediatest.Encoded(t, "in.mp4", "25", frames, "libx264 -preset veryfast -bf 2")
	for _, muxing := range []string{"-muxdelay 1.5", "-muxdelay 1.5 -muxrate 300k", "-muxdelay 2"} {
		for _, engine := range mediatest.Engines {
			t.Run(muxing+" "+engine.String(), func(t *testing.T) {
				options := by(engine, mediatest.FromStart())
				options.AddStampsAsKLV = true
				out := mediatest.Stamped(t, oracle.Make(t, "in.ts", "-i {} -c copy "+muxing, video), "out.ts", options)
				data := oracle.Read(t, out)
				packets := oracle.Packets(data, oracle.PacketSize)
				ticks := leads(packets)
				if len(ticks) != frames || slices.Min(ticks) < 0 || slices.Max(ticks) > 90000 {
					t.Errorf("the packets are early by %v", ticks)
				}
				mediatest.Equal(t, "gaps in the video", nil, packets.Demux(0x100).Gaps)
				_, fields, _ := bytes.Cut(data, []byte("KLVA\x00\x0F\x27\x09"))
				mediatest.Equal(t, "KiB of buffer", 4096, binary.BigEndian.Uint32(fields[2:])&(1<<22-1))
				checkReadsBack(t, pal(frames), out)
			})
		}
	}
}

// Its first packet lies between the first two frames, as if each followed its frame.
func TestAsynchronousKLVHasNoPTS(t *testing.T) {
	const frames = 30
	log := oracle.Multiplex{HasKLV: true, Carriage: oracle.Asynchronous}
	var bare oracle.Multiplex
	log.Tables()
	for i, picture := range oracle.Pictures(t, frames, 0) {
		if i > 0 {
			log.KLV(oracle.ST0601(pal(frames)[i]), 0)
		}
		pts := int64(90000 + frameTicks*i)
		log.Video(picture, pts, pts)
		bare.Video(picture, pts, pts)
	}
	for _, engine := range mediatest.Engines {
		options := by(engine, mediatest.FromStart())
		options.AddKLV = oracle.Write(t, "log.ts", log.Bytes)
		out := mediatest.Stamped(t, oracle.Write(t, "bare.ts", bare.Bytes), "out.ts", options)
		added := oracle.Probe(t, out).Of(1)
		if len(added) != frames || slices.ContainsFunc(added, func(p oracle.Packet) bool { return p.PTS != nil }) {
			t.Errorf("by %v, there are %d packets, or some have a PTS", engine, len(added))
		}
		checkReadsBack(t, pal(frames), out)
	}
}
