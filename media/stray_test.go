package media_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// strayVideo is a transport stream with B-frames and two slices to a picture, whose PES packets are to be rewritten.
type strayVideo struct {
	packets oracle.Transport
	sei     []byte
}

// rewrite returns the stream with SEI so many units from the end of some pictures, which are counted in decode order.
func (v strayVideo) rewrite(delimiters bool, fromEnd int, pictures span, firstPTS int64) []byte {
	const video, period = 0x100, 1 << 33
	units := v.packets.Demux(video).Units
	var stream []byte
	for _, packet := range v.packets[:units[0].First] {
		stream = append(stream, packet...)
	}
	var counter byte
	first, _ := oracle.PESTime(v.packets[units[0].First])
	for i, u := range units {
		var nals [][]byte
		for _, nal := range bytes.Split(u.Data, []byte("\x00\x00\x01"))[1:] {
			nals = append(nals, bytes.TrimRight(nal, "\x00"))
		}
		if !delimiters {
			nals = nals[1:]
		}
		if pictures.has(i) {
			nals = slices.Insert(nals, len(nals)-fromEnd, v.sei)
		}
		pts, _ := oracle.PESTime(v.packets[u.First])
		payload := bytes.Join(slices.Insert(nals, 0, nil), []byte("\x00\x00\x00\x01"))
		pes := oracle.PES(0xE0, (firstPTS+pts-first)%period, (firstPTS+int64(i-2)*frameTicks)%period, payload)
		stream = append(stream, oracle.Packetize(video, &counter, pes)...)
	}
	return stream
}

func TestSEIAfterASliceShiftsNoStampInARemux(t *testing.T) {
	oracle.Slow(t)
	const frames = 50
	var want []uint64
	for i := range uint64(frames) {
		want = append(want, oracle.StartCount+i*frameMicros)
	}
	for _, codec := range []struct {
		name, encoder string
		sei           []byte
	}{
		{
			"h264",
			"libx264 -preset veryfast -threads 1 -g 25 -slices 2 -x264-params bframes=2:b-adapt=0:scenecut=0",
			oracle.OtherSEI,
		},
		{
			"h265",
			"libx265 -preset ultrafast -x265-params " +
				"log-level=0:pools=none:slices=2:info=0:bframes=2:ctu=16:keyint=25:open-gop=0",
			slices.Concat([]byte{0x4E, 1}, oracle.OtherSEI[1:]),
		},
	} {
		plain := oracle.Make(t, "plain.ts", fmt.Sprintf("-f lavfi -i testsrc=s=64x48:r=25 -frames:v %d -pix_fmt "+
			"yuv420p -c:v %s", frames, codec.encoder))
		video := strayVideo{oracle.Packets(oracle.Read(t, plain), oracle.PacketSize), codec.sei}
		for _, delimiters := range []bool{true, false} {
			for fromEnd, place := range []string{"after", "between"} {
				for pictures, firstPTS := range map[span]int64{{0, frames}: 90000, {7, 27}: 1<<33 - 15*frameTicks} {
					t.Run(fmt.Sprintf("%s delimiters=%t %s %v", codec.name, delimiters, place, pictures),
						func(t *testing.T) {
							in := oracle.Write(t, "in.ts", video.rewrite(delimiters, fromEnd, pictures, firstPTS))
							for _, name := range []string{"out.mp4", "out.ts"} {
								out, warnings := mediatest.Insert(t, in, name, mediatest.Remuxing())
								mediatest.Equal(t, name+": warnings", "", warnings)
								mediatest.Equal(t, name+": counts",
									want, mediatest.Counts(mediatest.Extract(t, out, media.Options{})))
								if name == "out.mp4" { // in a transport stream, ffmpeg's parser cuts at such SEI
									mediatest.Equal(t, "ffmpeg's counts", want, oracle.Decode(t, out, 0).Counts())
								}
							}
						})
				}
			}
		}
	}
}
