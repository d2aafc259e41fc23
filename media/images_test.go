package media_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// still returns a HEIF file of two rotated images, of which the first is primary. The second has the further
// properties.
func still(t *testing.T, properties ...[]byte) string {
	t.Helper()
	movie := oracle.Read(t, oracle.Make(t, "in.mp4", "-f lavfi -i testsrc=s=64x64 -frames:v 1 -pix_fmt yuv420p -c:v "+
		"libx265 -x265-params log-level=none -tag:v hvc1"))
	picture := oracle.Boxes(movie, "mdat")[0]
	uses := []byte{0x81, 2}
	for i := range properties {
		uses = append(uses, byte(4+i))
	}
	return oracle.Write(t, "in.heic", oracle.Settle(func(at oracle.At) []byte {
		info := func(id int) []byte { return box("infe", u32(2<<24), u16(id, 0), []byte("hvc1\x00")) }
		place := func(id int) []byte { return slices.Concat(u16(id, 0, 1), u32(at(picture), len(picture))) }
		list := box("ipco", box("hvcC", oracle.Boxes(movie, videoTable+"stsd/hvc1/hvcC")...),
			box("ispe", u32(0, 64, 64)), box("irot", []byte{1}), slices.Concat(properties...))
		return slices.Concat(box("ftyp", []byte("heic\x00\x00\x00\x00mif1heic")), box("meta", u32(0),
			box("hdlr", u32(0, 0), []byte("pict"), make([]byte, 13)), box("pitm", u32(0), u16(1)),
			box("iloc", u32(0), u16(0x4400, 2), place(1), place(2)), box("iinf", u32(0), u16(2), info(1), info(2)),
			box("iprp", list, box("ipma", u32(0, 2), u16(1), []byte{3, 0x81, 2, 0x83}, u16(2),
				[]byte{byte(len(uses) + 1)}, uses, []byte{0x83}))),
			box("mdat", picture))
	}))
}

func itemPackets(t *testing.T, path string) map[int64]tai.Packet {
	t.Helper()
	packets := map[int64]tai.Packet{}
	for _, row := range mediatest.Extract(t, path, media.Options{}) {
		if row.HasTAI {
			packets[row.Item] = row.TAI
		}
	}
	return packets
}

func TestAVIFIsStampedAndRestored(t *testing.T) {
	in := oracle.Make(t, "in.avif", "-f lavfi -i testsrc=s=32x32 -frames:v 1 -c:v libaom-av1 -cpu-used 8")
	mediatest.Refused(t, in, "out.avif", mediatest.FromStart(), "--tai")
	mediatest.Equal(t, "verdict before", "fail missing@0", mediatest.Verdict(t, in, media.Options{}))
	out := mediatest.Stamped(t, in, "out.avif", withTAI(media.WithTAI))
	mediatest.Equal(t, "itai", [][]byte{slices.Concat(u32(0), clipPackets(0, 0)[0])},
		oracle.Boxes(oracle.Read(t, out), "meta/iprp/ipco/itai"))
	mediatest.Equal(t, "picture", oracle.Decode(t, in, 0), oracle.Decode(t, out, 0))
	mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{Strict: true}))
	holds(t, "stripped", mediatest.Stripped(t, out, "back.avif", media.Options{StripTAI: true}), oracle.Read(t, in))
}

func TestItemsAndTheirExistingTAI(t *testing.T) {
	in := still(t, canSync, box("itai", u32(0, 0x11223344, 0x55667788), []byte{0xA0}))
	old := tai.Packet{Nanos: 1234605616436508552, InSync: true, Modified: true}
	item := func(id int64) media.Options {
		return mediatest.With(withTAI(media.WithTAI), func(o *media.Options) { o.TAI.Item = id })
	}
	primary := mediatest.Stamped(t, in, "out.heic", item(0))
	mediatest.Equal(t, "the primary", map[int64]tai.Packet{1: {Nanos: startTAI}, 2: old}, itemPackets(t, primary))
	mediatest.Equal(t, "its properties, not essential and before the rotation",
		[]byte{5, 0x81, 2, 6, 7, 0x83}, oracle.Boxes(oracle.Read(t, primary), "meta/iprp/ipma")[0][10:16])
	mediatest.Refused(t, in, "out.heic", item(2), "already has TAI")
	mediatest.Refused(t, in, "out.heic", item(3), "no such image")
	holds(t, "kept", mediatest.Stamped(t, in, "out.heic", choosing(track.Keep, item(2))), oracle.Read(t, in))
	mediatest.Equal(t, "replaced", map[int64]tai.Packet{2: {Nanos: startTAI, Modified: true}},
		itemPackets(t, mediatest.Stamped(t, in, "out.heic", choosing(track.Replace, item(2)))))
	holds(t, "stripped", mediatest.Stripped(t, primary, "back.heic", media.Options{StripTAI: true}),
		oracle.Read(t, still(t)))
}

func TestLibheifReadsOurStamps(t *testing.T) {
	oracle.Slow(t)
	options := withTAI(media.WithTAI)
	options.Locked = true
	options.TAI.Clock = &tai.Clock{Uncertainty: 250, Resolution: 10, Drift: -3000, Correction: tai.UnknownCorrection}
	clock := oracle.HEIFClock{Uncertainty: 250, Resolution: 10, Drift: -3000, Type: 2}

	in := still(t)
	want := oracle.HEIF{
		Clock:   clock,
		Packets: []oracle.HEIFPacket{{Nanos: startTAI, InSync: true}},
		Picture: oracle.Libheif(t, in).Picture,
	}
	mediatest.Equal(t, "the image", want, oracle.Libheif(t, mediatest.Stamped(t, in, "out.heic", options)))

	in = oracle.Make(t, "in.mp4", "-i {} -map 0:v -c copy -use_editlist 0", oracle.Fixture("h265"))
	packets := oracle.Probe(t, in).Packets
	want = oracle.HEIF{Clock: clock}
	for _, p := range packets {
		want.Packets = append(want.Packets, oracle.HEIFPacket{
			Nanos:  startTAI + uint64(*p.PTS-*packets[0].PTS)*1e9/30000,
			InSync: true,
		})
	}
	mediatest.Equal(t, "the track", want, oracle.Libheif(t, mediatest.Stamped(t, in, "out.mp4", options)))
}

func TestAStillTakesTheTimeOfTheFirstCue(t *testing.T) {
	cues := oracle.Write(t, "in.srt", []byte("1\n00:00:00,000 --> 00:00:00,040\n2022-07-12 09:05:03.250Z\n"))
	options := media.Options{Source: media.Source{CameraFile: cues}, TAI: media.TAI{Mode: media.WithTAI}}
	out := mediatest.Stamped(t, still(t), "out.heic", options)
	taken := time.Date(2022, 7, 12, 9, 5, 3, 250_000_000, time.UTC)
	if got := mediatest.Extract(t, out, media.Options{})[0].UTC.Time(); got.Sub(taken).Abs() > time.Millisecond {
		t.Errorf("%s, want %s", got, taken)
	}
}
