package remux_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math/bits"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// clusterSums checks the CRC-32 element that opens each cluster, and returns the size of the largest.
func clusterSums(t *testing.T, file []byte) (largest int) {
	t.Helper()
	for {
		_, rest, found := bytes.Cut(file, []byte{0x1F, 0x43, 0xB6, 0x75})
		if !found {
			return largest
		}
		width := bits.LeadingZeros8(rest[0]) + 1
		size := int(rest[0]) & (0xFF >> width)
		for _, b := range rest[1:width] {
			size = size<<8 | int(b)
		}
		cluster := rest[width : width+size]
		want := binary.LittleEndian.AppendUint32([]byte{0xBF, 0x84}, crc32.ChecksumIEEE(cluster[6:]))
		mediatest.Equal(t, "CRC-32 element", want, cluster[:6])
		file = rest[width+size:]
		largest = max(largest, size)
	}
}

func TestMatroskaClustersHaveTheirSums(t *testing.T) {
	in := oracle.Make(t, "in.mkv", "-i {} -c:v copy -c:a pcm_s16le", oracle.Fixture("h264"))
	// ffmpeg's own file proves the check.
	for _, path := range []string{in, mediatest.Stamped(t, in, "out.mkv", mediatest.FromStart())} {
		if largest := clusterSums(t, oracle.Read(t, path)); largest < 8192 {
			t.Errorf("%s: the largest cluster, of %d bytes, is too small to be summed in Go", path, largest)
		}
	}
}

func TestMatroskaThatIsReadAheadGivesEveryFrameAndShowsACut(t *testing.T) {
	oracle.Slow(t)
	in := oracle.Make(t, "in.mkv", "-f lavfi -i color=gray:s=320x240:d=4,noise=alls=99:allf=t -f lavfi -i sine=d=4 "+
		"-c:v libx264 -preset ultrafast -qp 1")
	out := mediatest.Stamped(t, in, "out.mkv", mediatest.FromStart())
	data := oracle.Read(t, out)
	if len(data) < 8<<20 {
		t.Fatalf("%d bytes do not go round the blocks", len(data))
	}
	mediatest.Equal(t, "counts",
		oracle.Decode(t, out, 0).Counts(), mediatest.Counts(mediatest.Extract(t, out, media.Options{})))
	mediatest.Equal(t, "whole", "pass", mediatest.Verdict(t, out, media.Options{}))
	mediatest.Mentions(t, mediatest.Verdict(t, oracle.Write(t, "cut.mkv", data[:len(data)*2/3]), media.Options{}),
		"unreadable")
}

func TestChainedMatroskaWhoseTimeRestartsRunsOn(t *testing.T) {
	one := oracle.Make(t, "one.mkv", "-f lavfi -i testsrc2=s=64x48:r=25:d=2 -c:v libx264 -bf 3")
	in := oracle.Write(t, "in.mkv", bytes.Repeat(oracle.Read(t, one), 3))
	for _, name := range []string{"out.mkv", "out.mp4"} {
		out, warnings := mediatest.Insert(t, in, name, mediatest.FromStart())
		mediatest.Mentions(t, warnings, "in the output it runs on")
		mediatest.Equal(t, "pictures", slices.Repeat(oracle.Checksums(t, one), 3), oracle.Checksums(t, out))
		var times []int64
		for _, p := range oracle.Probe(t, out).Of(0) {
			times = append(times, *p.PTS)
		}
		slices.Sort(times)
		for i := range times[1:] {
			if step := times[i+1] - times[i]; step != times[1]-times[0] {
				t.Fatalf("%s: frame %d is shown for %d ticks, and the first for %d", name, i, step, times[1]-times[0])
			}
		}
	}
}
