package media_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// MISP time is 8.000082 s behind TAI, and counts from 4,383 days later.
const (
	taiOffset = 4383*86400*1_000_000_000 + 8_000_082_000
	startTAI  = oracle.StartCount*1000 + taiOffset
)

var (
	canSync    = box("taic", u32(0, -1, -1, 10000, math.MaxInt32), []byte{0x80})
	cannotSync = box("taic", u32(0, -1, -1, 10000, math.MaxInt32), []byte{0x40})
	draftClock = box("taic", u32(0, -1, -1, math.MaxInt32, -1, 0), []byte{2})
)

func withTAI(mode media.TAIMode) media.Options {
	return mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.TAI.Mode = mode })
}

func choosing(existing track.Existing, options media.Options) media.Options {
	options.Existing = existing
	return options
}

func microsOf(nanos []uint64) (counts []uint64) {
	for _, n := range nanos {
		counts = append(counts, (n-taiOffset)/1000)
	}
	return counts
}

// nanosOf gives zero for a row with no usable TAI.
func nanosOf(rows []media.Row) []uint64 {
	nanos := make([]uint64, len(rows))
	for i, row := range rows {
		if row.HasTAI && row.TAI.Usable() {
			nanos[i] = row.TAI.Nanos
		}
	}
	return nanos
}

// storedPackets follows the saio boxes of a file whose first track is video, and requires the form that all readers
// take.
func storedPackets(t *testing.T, data []byte) (packets [][]byte) {
	t.Helper()
	follow := func(parent []byte, base int) {
		const typed = "\x00\x00\x00\x01stai\x00\x00\x00\x00"
		for _, sizes := range oracle.Boxes(parent, "saiz") {
			where := oracle.Boxes(parent, "saio")[0]
			mediatest.Equal(t, "saiz and saio", typed+"\x09"+typed+"\x00\x00\x00\x01",
				string(sizes[:13])+string(where[:16]))
			block := data[base+int(binary.BigEndian.Uint32(where[16:])):][:9*binary.BigEndian.Uint32(sizes[13:])]
			packets = slices.AppendSeq(packets, slices.Chunk(block, 9))
		}
	}
	follow(oracle.Boxes(data, "moov/trak/mdia/minf/stbl")[0], 0)
	for _, moof := range oracle.Boxes(data, "moof") {
		part := oracle.Boxes(moof, "traf")[0]
		base := bytes.Index(data, moof) - 8
		if header := oracle.Boxes(part, "tfhd")[0]; header[3]&1 != 0 {
			base = int(binary.BigEndian.Uint64(header[8:]))
		}
		follow(part, base)
	}
	return packets
}

func storedTAI(t *testing.T, data []byte) (nanos []uint64) {
	t.Helper()
	for _, packet := range storedPackets(t, data) {
		nanos = append(nanos, binary.BigEndian.Uint64(packet))
	}
	return nanos
}

// clipPackets returns packets that agree with the stamps of a clip, but for a shift.
func clipPackets(shift uint64, status byte) (packets [][]byte) {
	for _, count := range clipCounts {
		packets = append(packets, append(oracle.U64(count*1000+taiOffset+shift), status))
	}
	return packets
}

func (c clip) withTAI(t *testing.T, clock, media []byte, boxes func(oracle.At) []byte) string {
	t.Helper()
	return built(t, func(at oracle.At) []byte {
		return slices.Concat(fileType, moov(trak(1, "vide", descriptions(c.entry(clock)), sizeTable(c.frames),
			inChunks(at, c.frames, 2), boxes(at))), box("mdat", media))
	})
}

// withPackets returns a file with one block of packets. An empty one has the size 0.
func (c clip) withPackets(t *testing.T, clock []byte, packets [][]byte) string {
	t.Helper()
	return c.withTAI(t, clock, slices.Concat(c.bytes(0, 6), slices.Concat(packets...)), func(at oracle.At) []byte {
		sizes := slices.Concat(u32(1), []byte("stai"), u32(0), []byte{0}, u32(len(packets)))
		for _, packet := range packets {
			sizes = append(sizes, byte(len(packet)))
		}
		return slices.Concat(box("saiz", sizes), box("saio", u32(1), []byte("stai"), u32(0, 1, at(packets[0]))))
	})
}

func TestTAIAfterARemuxAndBack(t *testing.T) {
	oracle.Slow(t)
	source := mediatest.Stamped(t, oracle.In(t, "h264", "ts"), "in.ts",
		mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Locked = true }))
	for _, flags := range []map[string]string{nil, {"frag_duration": "300000"}} {
		movie := mediatest.Stamped(t, source, "out.mp4", media.Options{
			Source: media.Source{Video: source}, Existing: track.Keep,
			TAI: media.TAI{Mode: media.WithTAI}, OutputOptions: flags,
		})
		mediatest.Equal(t, "TAI",
			mediatest.NTSC, microsOf(slices.Sorted(slices.Values(storedTAI(t, oracle.Read(t, movie))))))
		onlyTAI := mediatest.Stripped(t, movie, "tai.mp4", media.Options{})
		mediatest.Equal(t, "stamps after a strip", make([]uint64, oracle.Frames), oracle.Decode(t, onlyTAI, 0).Counts())
		back := mediatest.Stamped(t, onlyTAI, "back.ts", mediatest.Taking(media.Source{TAI: true}))
		mediatest.Equal(t, "counts and status", oracle.Decode(t, source, 0).Stamps, oracle.Decode(t, back, 0).Stamps)
	}
	mediatest.Refused(t, source, "out.ts", withTAI(media.WithTAI), "--tai needs an MP4")
	mediatest.Refused(t, oracle.Fixture("h264"), "out.ts", mediatest.Taking(media.Source{TAI: true}), "no TAI")
}

func TestOnlyTAIServesAnyCodec(t *testing.T) {
	for _, name := range []string{"in.mp4", "in.mkv"} {
		in := oracle.Make(t, name, "-f lavfi -i testsrc=s=32x32:r=25 -frames:v 6 -c:v libaom-av1 -cpu-used 8")
		mediatest.Refused(t, in, "out.mp4", withTAI(media.WithTAI), "--tai=only")
		out := mediatest.Stamped(t, in, "out.mp4", withTAI(media.OnlyTAI))
		mediatest.Equal(t, "packets", clipPackets(0, 0), storedPackets(t, oracle.Read(t, out)))
		mediatest.Equal(t, "video", oracle.Probe(t, in).Hashes(0), oracle.Probe(t, out).Hashes(0))
		mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{Strict: true}))
		if name == "in.mp4" {
			holds(t, "stripped",
				mediatest.Stripped(t, out, "back.mp4", media.Options{StripTAI: true}), oracle.Read(t, in))
		}
	}
}

func TestOtherWritersTAI(t *testing.T) {
	c, p := newClip(t), clipPackets(7, 0x80)
	block := func(kind string) func(oracle.At) []byte {
		return func(at oracle.At) []byte { return auxiliary(kind, 6, at(p[0])) }
	}
	plain := built(t, func(at oracle.At) []byte {
		return slices.Concat(fileType, moov(c.video(at)), box("mdat", c.frames...))
	})
	for name, in := range map[string]string{
		"draft": c.withPackets(t, draftClock, clipPackets(7, 0x03)),
		"atai":  c.withTAI(t, canSync, slices.Concat(slices.Concat(p...), c.bytes(0, 6)), block("atai")),
		"an offset for each chunk": c.withTAI(t, canSync,
			slices.Concat(c.bytes(0, 2), p[0], p[1], c.bytes(2, 4), p[2], p[3], c.bytes(4, 6), p[4], p[5]),
			func(at oracle.At) []byte { return auxiliary("stai", 6, at(p[0]), at(p[2]), at(p[4])) }),
		"an offset for each sample": c.withTAI(t, canSync,
			slices.Concat(p[5], p[3], c.bytes(0, 6), p[4], p[2], p[1], p[0]),
			func(at oracle.At) []byte {
				return auxiliary("stai", 6, at(p[0]), at(p[1]), at(p[2]), at(p[3]), at(p[4]), at(p[5]))
			}),
	} {
		t.Run(name, func(t *testing.T) {
			out := mediatest.Stamped(t, in, "out.mp4", mediatest.FromStart())
			for i, row := range mediatest.Extract(t, out, media.Options{}) {
				mediatest.Equal(t, "kept by an insert",
					tai.Packet{Nanos: startTAI + 7 + uint64(i)*40e6, InSync: true}, row.TAI)
			}
			mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{Strict: true}))
			holds(t, "kept by a strip", mediatest.Stripped(t, out, "back.mp4", media.Options{}), oracle.Read(t, in))
			holds(t, "removed",
				mediatest.Stripped(t, out, "back.mp4", media.Options{StripTAI: true}), oracle.Read(t, plain))
		})
	}
}

func TestTAIThatHasNoTime(t *testing.T) {
	p := clipPackets(0, 0)
	p[1], p[2], p[4][8] = nil, append(u32(-1, -1), 0), 0x40
	in := newClip(t).withPackets(t, canSync, p)
	mediatest.Equal(t, "rows", []uint64{startTAI, 0, 0, startTAI + 120e6, 0, startTAI + 200e6},
		nanosOf(mediatest.Extract(t, in, media.Options{})))
	mediatest.Equal(t, "verdict", "fail missing@1", mediatest.Verdict(t, in, media.Options{}))
	out, _ := mediatest.Insert(t, in, "out.ts", mediatest.Taking(media.Source{TAI: true}))
	mediatest.Equal(t, "stamps", []uint64{clipCounts[0], 0, 0, clipCounts[3], 0, clipCounts[5]},
		oracle.Decode(t, out, 0).Counts())
}

func TestExistingTAI(t *testing.T) {
	old := clipPackets(5e9, 0x81)
	old[2] = nil
	oldLibheif := box("taic", u32(0, -1, -1, 10000, math.MaxInt32), []byte{2})
	in := newClip(t).withPackets(t, oldLibheif, old)
	options := withTAI(media.OnlyTAI)
	mediatest.Refused(t, in, "out.mp4", options, "already has TAI", "--existing")

	kept := slices.Clone(old)
	replaced := clipPackets(0, 0x20)
	kept[2] = clipPackets(0, 0)[2]
	replaced[2] = clipPackets(0, 0)[2]
	data := oracle.Read(t, mediatest.Stamped(t, in, "out.mp4", choosing(track.Keep, options)))
	mediatest.Equal(t, "kept", kept, storedPackets(t, data))
	mediatest.Equal(t, "the clock", [][]byte{oldLibheif[8:]}, oracle.Boxes(data, videoTable+"stsd/avc1/taic"))
	for _, options.Engine = range mediatest.Engines {
		mediatest.Equal(t, "replaced", replaced,
			storedPackets(t, oracle.Read(t, mediatest.Stamped(t, in, "out.mp4", choosing(track.Replace, options)))))
	}
}

func TestRemuxNeverLosesTAIUnasked(t *testing.T) {
	in := mediatest.Stamped(t, oracle.Make(t, "in.mp4", "-i {} -map 0:v -map 0:v -c copy", oracle.Fixture("h264")),
		"tai.mp4", withTAI(media.OnlyTAI))
	mediatest.Refused(t, in, "out.ts", mediatest.FromStart(), "TAI time stamps of stream 0", "--drop-unsupported")
	mediatest.Refused(t, in, "out.mp4", mediatest.Remuxing(), "TAI time stamps of stream 0")
	mediatest.Refused(t, in, "out.mp4", media.Options{Source: media.Source{TAI: true}, Engine: media.Libav},
		"TAI time stamps of stream 0")
	mediatest.Refused(t, in, "out.mp4",
		mediatest.With(choosing(track.Replace, mediatest.Remuxing()), func(o *media.Options) {
			o.TAI.Mode = media.WithTAI
			o.Streams = []int{0}
		}), "TAI time stamps of stream 1")
}

func TestStripLeavesBytesThatAreNotOnlyPackets(t *testing.T) {
	c, p := newClip(t), clipPackets(0, 0)
	stale := c.withTAI(t, canSync, c.bytes(0, 6), func(at oracle.At) []byte {
		return auxiliary("stai", 6, at(c.frames[0])+1)
	})
	out := oracle.Read(t, mediatest.Stripped(t, stale, "out.mp4", media.Options{StripTAI: true}))
	mediatest.Equal(t, "media under a stale offset", [][]byte{c.bytes(0, 6)}, oracle.Boxes(out, "mdat"))

	other := c.padded(230)
	shared := built(t, func(at oracle.At) []byte {
		video := func(id int, c clip, at oracle.At) []byte {
			return trak(id, "vide", descriptions(c.entry(canSync)), sizeTable(c.frames), inChunks(at, c.frames, 6),
				auxiliary("stai", 6, at(p[0])))
		}
		return slices.Concat(fileType, moov(video(1, c, at), video(2, other, at)),
			box("mdat", c.bytes(0, 6), slices.Concat(p...), other.bytes(0, 6)))
	})
	rows := mediatest.Extract(t, mediatest.Stripped(t, shared, "out.mp4",
		media.Options{StripTAI: true, Streams: []int{0}}), media.Options{Streams: []int{1}})
	mediatest.Equal(t, "packets that two tracks shared", clipCounts, microsOf(nanosOf(rows)))
}

func TestClockAndSyncBit(t *testing.T) {
	in := oracle.Fixture("h264")
	for name, c := range map[string]struct {
		change func(*tai.Clock)
		box    []byte
		status byte
	}{
		"locked":      {func(c *tai.Clock) { c.Resolution = 10000 }, canSync, 0x80},
		"cannot sync": {func(c *tai.Clock) { c.Resolution, c.Type = 10000, tai.CannotSync }, cannotSync, 0},
		"draft": {func(c *tai.Clock) {
			c.Layout, c.Correction = tai.Draft, -5000
		}, box("taic", u32(0, -1, -1, -1, -5000, 0), []byte{2}), 0x03},
	} {
		options := withTAI(media.WithTAI)
		options.Locked = true
		options.TAI.Clock = new(tai.UnknownClock())
		c.change(options.TAI.Clock)
		out := mediatest.Stamped(t, in, "out.mp4", options)
		data := oracle.Read(t, out)
		mediatest.Equal(t, name, [][]byte{c.box[8:]}, oracle.Boxes(data, videoTable+"stsd/avc1/taic"))
		mediatest.Equal(t, name, append(oracle.U64(uint64(startTAI)), c.status), storedPackets(t, data)[0])
		mediatest.Equal(t, name, "pass", mediatest.Verdict(t, out, media.Options{Strict: true}))
	}
}

func TestVerifyTAI(t *testing.T) {
	c := newClip(t).stamped()
	changed := func(change func(p [][]byte)) [][]byte {
		p := clipPackets(0, 0)
		change(p)
		return p
	}
	for _, test := range []struct {
		clock         []byte
		packets       [][]byte
		verdict, word string
	}{
		{nil, clipPackets(0, 0), "fail tai-mismatch@0", "no taic"},
		{box("taic", u32(0)), clipPackets(0, 0), "fail tai-mismatch@0", "no known layout"},
		{canSync, clipPackets(0, 0)[:5], "fail tai-mismatch@0", "5 time stamps for 6 samples"},
		{canSync, changed(func(p [][]byte) { p[5] = p[5][:8] }), "fail tai-mismatch@0", "9 bytes"},
		{canSync, changed(func(p [][]byte) { p[2][8] = 1 }), "fail tai-mismatch@2", "reserved"},
		{cannotSync, changed(func(p [][]byte) { p[3][8] = 0x80 }), "fail tai-mismatch@3", "in sync"},
		{canSync, changed(func(p [][]byte) { p[4][8] = 0x40 }), "pass tai-mismatch@4", "no usable"},
		{canSync, changed(func(p [][]byte) { p[1][0] = 0 }), "fail tai-mismatch@1", "before 1970"},
		{canSync, clipPackets(1000, 0), "fail tai-mismatch@0", "from the TAI time"},
		{canSync, clipPackets(28_999_918_000, 0), "fail tai-mismatch@0", "leap seconds"},
	} {
		in := c.withPackets(t, test.clock, test.packets)
		mediatest.Equal(t, test.word, test.verdict, mediatest.Verdict(t, in, media.Options{}))
		if report, _ := media.Verify(t.Context(), in, media.Options{}); len(report.Findings) > 0 {
			mediatest.Mentions(t, report.Findings[0].Message, test.word)
		}
	}
}
