package media_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// Files are built here field by field from ISO/IEC 14496-12, so that a test can build the output that it expects too.

var box, u16, u32 = oracle.Box, oracle.U16, oracle.U32

const (
	clipFrames = 6 // at 25 a second
	videoTable = "moov/trak/mdia/minf/stbl/"
)

var (
	fileType   = box("ftyp", []byte("isom\x00\x00\x00\x00isomiso6"))
	clipCounts = oracle.Steady(clipFrames, 1, 25)
	unity      = u32(1<<16, 0, 0, 0, 1<<16, 0, 0, 0, 1<<30)
	notes      = [][]byte{[]byte("first note"), []byte("second note")} // the samples of a track that is not video
)

// clip is H.264 of one slice for each frame, and no B-frames.
type clip struct {
	config []byte // avcC
	frames [][]byte
}

func newClip(t *testing.T) (c clip) {
	t.Helper()
	path := oracle.Make(t, "clip.mp4",
		"-f lavfi -i color=s=32x32:r=25 -frames:v 6 -c:v libx264 -bf 0 -bsf:v filter_units=remove_types=6")
	data := oracle.Read(t, path)
	c.config = oracle.Boxes(data, videoTable+"stsd/avc1/avcC")[0]
	for _, p := range oracle.Probe(t, path).Packets {
		c.frames = append(c.frames, data[p.Position:][:p.Size])
	}
	return c
}

func (c clip) mapped(change func(i int, frame []byte) []byte) clip {
	c.frames = slices.Clone(c.frames)
	for i, frame := range c.frames {
		c.frames[i] = change(i, frame)
	}
	return c
}

// padded brings all frames to one size with filler data.
func (c clip) padded(size int) clip {
	return c.mapped(func(_ int, frame []byte) []byte {
		n := size - len(frame) - 4
		return slices.Concat(frame, u32(n), []byte{12}, bytes.Repeat([]byte{0xFF}, n-2), []byte{0x80})
	})
}

// stamped adds the SEI of ST 0604, counting from oracle.Start.
func (c clip) stamped() clip {
	return c.mapped(func(i int, frame []byte) []byte {
		n := oracle.U64(clipCounts[i])
		guard := []byte{0xFF}
		return slices.Concat(u32(32), []byte("\x06\x05\x1CMISPmicrosectime\x9F"), n[:2], guard, n[2:4], guard, n[4:6],
			guard, n[6:], []byte{0x80}, frame)
	})
}

func (c clip) entry(boxes ...[]byte) []byte {
	return box("avc1", u32(0, 1, 0, 0, 0, 0), u16(32, 32), u32(72<<16, 72<<16, 0), u16(1),
		make([]byte, 32), u16(24, -1),
		box("avcC", c.config), slices.Concat(boxes...))
}

func (c clip) bytes(from, to int) []byte { return slices.Concat(c.frames[from:to]...) }

func sizesOf(samples [][]byte) (sizes []int) {
	for _, sample := range samples {
		sizes = append(sizes, len(sample))
	}
	return sizes
}

func sizeTable(samples [][]byte) []byte {
	return box("stsz", u32(0, 0, len(samples)), u32(sizesOf(samples)...))
}

func descriptions(entries ...[]byte) []byte {
	return box("stsd", u32(0, len(entries)), slices.Concat(entries...))
}

// inChunks returns the timing and the chunks of samples that lie so many to a chunk.
func inChunks(at oracle.At, samples [][]byte, each int) []byte {
	var offsets []int
	for chunk := range slices.Chunk(samples, each) {
		offsets = append(offsets, at(chunk[0]))
	}
	return slices.Concat(box("stts", u32(0, 1, len(samples), 1)), box("stsc", u32(0, 1, 1, each, 1)),
		box("stco", u32(0, len(offsets)), u32(offsets...)))
}

var selfContained = box("dinf", box("dref", u32(0, 1), box("url ", u32(1))))

func trak(id int, handler string, table ...[]byte) []byte {
	return box("trak", box("tkhd", u32(3, 0, 0, id, 0, clipFrames, 0, 0, 0, 0), unity, u32(32<<16, 32<<16)),
		box("mdia", box("mdhd", u32(0, 0, 0, 25, clipFrames, 0)),
			box("hdlr", u32(0, 0), []byte(handler), make([]byte, 13)),
			box("minf", selfContained, box("stbl", table...))))
}

// video returns a track in chunks of two frames.
func (c clip) video(at oracle.At, more ...[]byte) []byte {
	return trak(1, "vide", descriptions(c.entry()), sizeTable(c.frames), inChunks(at, c.frames, 2),
		slices.Concat(more...))
}

var noteEntry = descriptions(box("gpmd", u32(0, 1, 0)))

func noteTrack(at oracle.At) []byte {
	return trak(2, "meta", noteEntry, sizeTable(notes), inChunks(at, notes, 1))
}

func moov(boxes ...[]byte) []byte {
	return box("moov", box("mvhd", u32(0, 0, 0, 25, clipFrames, 1<<16, 1<<24, 0, 0), unity, make([]byte, 24), u32(3)),
		slices.Concat(boxes...))
}

// initialization returns the head of a fragmented file with video and notes.
func initialization(entry []byte, defaultSize int) []byte {
	empty := slices.Concat(box("stts", u32(0, 0)), box("stsc", u32(0, 0)), sizeTable(nil), box("stco", u32(0, 0)))
	return slices.Concat(fileType, moov(trak(1, "vide", descriptions(entry), empty), trak(2, "meta", noteEntry, empty),
		box("mvex", box("trex", u32(0, 1, 1, 1, defaultSize, 0)), box("trex", u32(0, 2, 1, 1, 0, 0)))))
}

var fragmentHeader = box("mfhd", u32(0, 1))

func moofAt(at oracle.At) int { return at(fragmentHeader) - 8 }

const baseIsMoof = 0x020000

// sizedRun returns a trun box with an offset from a base, and sizes.
func sizedRun(at oracle.At, base int, samples [][]byte) []byte {
	return box("trun", u32(0x201, len(samples), at(samples[0])-base), u32(sizesOf(samples)...))
}

// auxiliary returns saiz and saio boxes for packets of nine bytes.
func auxiliary(kind string, count int, offsets ...int) []byte {
	typed := slices.Concat(u32(1), []byte(kind), u32(0))
	return slices.Concat(box("saiz", typed, []byte{9}, u32(count)),
		box("saio", typed, u32(len(offsets)), u32(offsets...)))
}

func built(t *testing.T, build func(oracle.At) []byte) string {
	t.Helper()
	return oracle.Write(t, "in.mp4", oracle.Settle(build))
}

func holds(t *testing.T, what, path string, want []byte) {
	t.Helper()
	if got := oracle.Read(t, path); !bytes.Equal(want, got) {
		mediatest.Equal(t, what, want, got)
	}
}
