package recorders_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

const (
	recorded   = 100                   // frames
	sampleStep = 10                    // frames from one sample of a timed track to the next
	firstCount = 1_700_000_000_000_000 // on the POSIX scale
)

func countOf(frame int) uint64 { return firstCount + 40_000*uint64(frame) }

func timeOf(frame int) time.Time { return time.UnixMicro(int64(countOf(frame))).UTC() }

// timedKind is a kind of track that has the time.
type timedKind struct {
	handler string
	entry   []byte
	sample  func(frame int) []byte
}

var (
	klvTrack = timedKind{
		handler: "meta",
		entry:   oracle.Box("urim", oracle.U32(0, 1)),
		sample:  func(frame int) []byte { return oracle.ST0601(countOf(frame)) },
	}
	textTrack = timedKind{
		handler: "sbtl",
		entry:   oracle.Box("tx3g", oracle.U32(0, 1), make([]byte, 30)),
		sample: func(frame int) []byte {
			return []byte("\x00\x18" + timeOf(frame).Format("2006-01-02T15:04:05.000Z"))
		},
	}
	gpmfTrack = timedKind{
		handler: "meta",
		entry:   oracle.Box("gpmd", oracle.U32(0, 1, 0)),
		sample: func(frame int) []byte {
			const head = "DEVC\x00\x04\x00\x0BSTRM\x00\x04\x00\x09GPSFL\x04\x00\x01\x00\x00\x00\x03GPSUU\x10\x00\x01"
			return []byte(head + timeOf(frame).Format("060102150405.000"))
		},
	}
)

// trim is the edit lists of a recording, and the frames that they show.
type trim struct {
	name         string
	video, timed []mp4Edit
	timescale    int // of the timed track
	from, to     int
}

var trims = []trim{
	{"inside a sample", []mp4Edit{{2680, 33 * frameTicks}}, []mp4Edit{{2680, 1320}}, 1000, 33, 100},
	{"inside a frame", []mp4Edit{{2710, 116100}}, []mp4Edit{{2710, 774}}, 600, 33, 100},
	{"after empty edits", []mp4Edit{{130, -1}, {2680, 33 * frameTicks}}, []mp4Edit{{410, -1}, {2400, 8}}, 5, 33, 100},
	{"of the video alone", []mp4Edit{{30, -1}, {3970, 2700}}, nil, 1000, 1, 100},
}

func (c clip) trimmed(t *testing.T, kind timedKind, edits trim) string {
	t.Helper()
	video := c.video(withLengths)
	video.edits = edits.video
	timed := mp4Track{handler: kind.handler, entry: kind.entry, timescale: edits.timescale, edits: edits.timed}
	for frame := 0; frame < recorded; frame += sampleStep {
		timed.add(kind.sample(frame), sampleStep*edits.timescale/25)
	}
	return writeMP4(t, nil, video, timed)
}

func (edits trim) counts() (counts []uint64) {
	for frame := edits.from; frame < edits.to; frame++ {
		counts = append(counts, countOf(frame))
	}
	return counts
}

// checkShown stamps a file, and compares the counts of its last frames. Some outputs also show those that were hidden.
func checkShown(t *testing.T, want []uint64, in, name string, options media.Options) string {
	t.Helper()
	options.Scale = stamp.POSIX
	out, _ := mediatest.Insert(t, in, name, options)
	got := oracle.Decode(t, out, 0).Counts()
	mediatest.Equal(t, fmt.Sprint(name, " by ", options.Engine), want, got[max(len(got)-len(want), 0):])
	return out
}

func TestTrimmedCameraTracks(t *testing.T) {
	c := encode(t, "h264", recorded)
	for name, kind := range map[string]timedKind{"subtitles": textTrack, "GPMF": gpmfTrack} {
		for _, edits := range trims {
			t.Run(name+" "+edits.name, func(t *testing.T) {
				options := mediatest.Taking(media.Source{Camera: true})
				checkShown(t, edits.counts(), c.trimmed(t, kind, edits), "out.mp4", options)
			})
		}
	}
}

func TestTrimmedKLV(t *testing.T) {
	oracle.Slow(t)
	c := encode(t, "h264", recorded)
	fromKLV := mediatest.Taking(media.Source{KLV: true})
	for _, edits := range trims {
		t.Run(edits.name, func(t *testing.T) {
			in := c.trimmed(t, klvTrack, edits)
			spliced := checkShown(t, edits.counts(), in, "out.mp4", fromKLV)
			remuxed := checkShown(t, edits.counts(), in, "out.ts", fromKLV)
			checkShown(t, edits.counts(), oracle.NamedPipe(t, oracle.Read(t, in)), "piped.ts", fromKLV)
			for _, engine := range mediatest.Engines {
				options := media.Options{Engine: engine, Scale: stamp.POSIX}
				mediatest.Equal(t, "spliced", "pass", mediatest.Verdict(t, spliced, options))
				mediatest.Equal(t, "remuxed", "pass", mediatest.Verdict(t, remuxed, options))
			}

			video := c.video(withLengths)
			video.edits = edits.video
			fromFile := mediatest.Taking(media.Source{KLVFile: in})
			fromFile.Offset = new(time.Duration)
			fromFile.AddKLV = in
			added := checkShown(t, edits.counts(), writeMP4(t, nil, video), "copy.ts", fromFile)
			mediatest.Equal(t, "added", "pass", mediatest.Verdict(t, added, media.Options{Scale: stamp.POSIX}))
		})
	}
}

func TestKLVAcrossTwoEdits(t *testing.T) {
	in := encode(t, "h264", recorded).trimmed(t, klvTrack, trim{
		video:     []mp4Edit{{1400, 3 * frameTicks}, {1800, 55 * frameTicks}},
		timed:     []mp4Edit{{1400, 120}, {1800, 2200}},
		timescale: 1000,
	})
	for _, engine := range mediatest.Engines {
		options := by(engine, mediatest.Taking(media.Source{KLV: true}))
		name := map[media.Engine]string{media.Auto: "out.mp4", media.Libav: "out.ts"}[engine]
		out, _ := mediatest.Insert(t, in, name, options)
		got := oracle.Decode(t, out, 0).Counts()
		last := trim{from: 60, to: recorded}.counts()
		mediatest.Equal(t, "the second edit in "+name, last, got[len(got)-len(last):])
		first := trim{from: 3, to: 31}.counts()
		mediatest.Equal(t, "the first edit in "+name, first, got[max(slices.Index(got, first[0]), 0):][:len(first)])
	}
}
