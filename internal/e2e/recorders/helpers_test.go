package recorders_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

const (
	frameTicks = 3600 // at 90 kHz and 25 frames a second
	longCode   = "\x00\x00\x00\x01"
)

// unity is the matrix that leaves a picture as it is.
var unity = oracle.U32(1<<16, 0, 0, 0, 1<<16, 0, 0, 0, 1<<30)

// pal returns the counts of so many frames at 25 a second.
func pal(frames int) []uint64 { return oracle.Steady(frames, 1, 25) }

func by(engine media.Engine, options media.Options) media.Options {
	options.Engine = engine
	return options
}

// encoders make frames of two slices each, in the order shown, with headers before every tenth.
var encoders = map[string]string{
	"h264": "libx264 -preset ultrafast -qp 4 -x264-params slices=2:keyint=10:scenecut=0:repeat-headers=1",
	"h265": "libx265 -preset ultrafast -x265-params " +
		"log-level=none:qp=4:ctu=16:slices=2:bframes=0:keyint=10:open-gop=0:repeat-headers=1:info=0",
}

// clip is the parts of an MP4 with one track.
type clip struct {
	entry  []byte
	frames [][][]byte // the NAL units of each
}

// encode returns frames whose slices are longer than the head that a reader of MP4 takes of each.
func encode(t *testing.T, codec string, frames int) (c clip) {
	t.Helper()
	const source = "-f lavfi -i testsrc2=s=128x128:r=25,noise=alls=30:allf=t -pix_fmt yuv420p -threads 1"
	path := oracle.Make(t, "clip.mp4", fmt.Sprintf("%s -frames:v %d -c:v %s", source, frames, encoders[codec]))
	file := oracle.Read(t, path)
	c.entry = oracle.Boxes(file, "moov/trak/mdia/minf/stbl/stsd")[0][8:]
	for _, p := range oracle.Probe(t, path).Of(0) {
		var units [][]byte
		for sample := file[p.Position:][:p.Size]; len(sample) > 0; {
			end := 4 + int(sample[1])<<16 + int(sample[2])<<8 + int(sample[3])
			units = append(units, sample[4:end])
			sample = sample[end:]
		}
		c.frames = append(c.frames, units)
	}
	return c
}

func withLengths(units [][]byte) (sample []byte) {
	for _, unit := range units {
		sample = slices.Concat(sample, oracle.U32(len(unit)), unit)
	}
	return sample
}

func bundled(units [][]byte) []byte {
	return withLengths([][]byte{bytes.Join(units, []byte(longCode))})
}

// video returns the clip as a track at 25 frames a second.
func (c clip) video(frame func(units [][]byte) []byte) mp4Track {
	track := mp4Track{handler: "vide", entry: c.entry, timescale: 90000}
	for _, units := range c.frames {
		track.add(frame(units), frameTicks)
	}
	return track
}

type mp4Track struct {
	handler   string
	entry     []byte
	timescale int
	samples   [][]byte
	durations []int
	edits     []mp4Edit
}

// mp4Edit shows so many milliseconds from a time of the track, or nothing if that is -1.
type mp4Edit struct{ milliseconds, from int }

func (m *mp4Track) add(sample []byte, duration int) {
	m.samples = append(m.samples, sample)
	m.durations = append(m.durations, duration)
}

func (m *mp4Track) box(id int, at oracle.At) []byte {
	box, u32 := oracle.Box, oracle.U32
	n := len(m.samples)
	times, sizes := u32(0, n), u32(0, 0, n)
	total := 0
	for i, sample := range m.samples {
		times = append(times, u32(1, m.durations[i])...)
		sizes = append(sizes, u32(len(sample))...)
		total += m.durations[i]
	}
	table := box("stbl", box("stsd", u32(0, 1), m.entry), box("stts", times), box("stsc", u32(0, 1, 1, n, 1)),
		box("stsz", sizes), box("stco", u32(0, 1, at(slices.Concat(m.samples...)))))
	if m.handler == "vide" {
		keys := u32(0, (n+9)/10)
		for i := 0; i < n; i += 10 {
			keys = append(keys, u32(i+1)...)
		}
		table = box("stbl", table[8:], box("stss", keys))
	}
	var edits []byte
	if len(m.edits) > 0 {
		list := u32(0, len(m.edits))
		for _, e := range m.edits {
			list = append(list, u32(e.milliseconds, e.from, 1<<16)...)
		}
		edits = box("edts", box("elst", list))
	}
	return box("trak", box("tkhd", u32(3, 0, 0, id, 0, 0, 0, 0, 0, 0), unity, u32(0, 0)), edits,
		box("mdia", box("mdhd", u32(0, 0, 0, m.timescale, total, 0)),
			box("hdlr", u32(0, 0), []byte(m.handler), make([]byte, 13)),
			box("minf", box("dinf", box("dref", u32(0, 1), box("url ", u32(1)))), table)))
}

// writeMP4 writes a file whose index comes first, and ends with any other boxes.
func writeMP4(t *testing.T, others []byte, tracks ...mp4Track) string {
	t.Helper()
	return oracle.Write(t, "in.mp4", oracle.Settle(func(at oracle.At) []byte {
		index := oracle.Box("mvhd", oracle.U32(0, 0, 0, 1000, 0, 1<<16, 0, 0, 0), unity, make([]byte, 28))
		var samples [][]byte
		for i, track := range tracks {
			index = append(index, track.box(i+1, at)...)
			samples = append(samples, track.samples...)
		}
		return slices.Concat(oracle.Box("ftyp", []byte("isom\x00\x00\x00\x00isom")),
			oracle.Box("moov", index, others), oracle.Box("mdat", samples...))
	}))
}

// everyReaderSees checks the counts of a file by FFmpeg's decoder, and by both of our engines.
func everyReaderSees(t *testing.T, want []uint64, path string) {
	t.Helper()
	mediatest.Equal(t, "counts by ffmpeg", want, oracle.Decode(t, path, 0).Counts())
	for _, engine := range mediatest.Engines {
		options := media.Options{Engine: engine}
		mediatest.Equal(t, "counts by extract", want, mediatest.Counts(mediatest.Extract(t, path, options)))
		mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, path, options))
	}
}
