package ladder_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// restamp stamps one playlist anew, in place.
func restamp(t *testing.T, playlist, start string) {
	t.Helper()
	first, err := stamp.ParseTime(start)
	if err != nil {
		t.Fatal(err)
	}
	options := media.Options{Source: media.Source{Start: first}, Existing: track.Replace, Overwrite: true}
	if _, err := media.Insert(t.Context(), playlist, playlist, options); err != nil {
		t.Fatal(err)
	}
}

func TestRenditionsAreComparedWithEachOther(t *testing.T) {
	out := stamped(t, packaged(t, "top.m3u8", ladder+master+"v%v.m3u8"), mediatest.FromStart())
	restamp(t, beside(out, "v1.m3u8"), "2022-07-12T09:05:03.040700Z") // one frame
	mediatest.Equal(t, "alone", "pass", strictVerdict(t, beside(out, "v1.m3u8")))
	mediatest.Equal(t, "together", "fail rendition-mismatch@0", mediatest.Verdict(t, out, media.Options{}))
	restamp(t, beside(out, "v1.m3u8"), "2022-07-12T09:05:03.005700Z")
	mediatest.Equal(t, "within a frame", "pass rendition-mismatch@0", mediatest.Verdict(t, out, media.Options{}))
}

func TestRenditionOfAnotherRateMayShowANeighbour(t *testing.T) {
	out := stamped(t, twoRates(t), mediatest.FromStart())
	restamp(t, beside(out, "slow.m3u8"), "2022-07-12T09:05:03.020700Z")
	mediatest.Equal(t, "the second of two", "pass", strictVerdict(t, out))
	restamp(t, beside(out, "slow.m3u8"), "2022-07-12T09:05:03.120700Z")
	mediatest.Equal(t, "three frames", "fail rendition-mismatch@0", mediatest.Verdict(t, out, media.Options{}))
}

func TestSegmentIsComparedWithItsPlaylist(t *testing.T) {
	for _, kind := range []string{"mpegts", "fmp4"} {
		in := packaged(t, "p.m3u8", silent+"-hls_segment_type "+kind+" -hls_segment_filename s%d.seg p.m3u8")
		edit(t, in, "1.000000,\ns2", "1.400000,\ns2")
		out, warnings := mediatest.Insert(t, in, "p.m3u8", mediatest.FromStart())
		mediatest.Mentions(t, warnings, "s2.seg has 1s of video", "gives it 1.4s", "segment-length")
		mediatest.Equal(t, kind, "fail segment-length@50", mediatest.Verdict(t, out, media.Options{}))
		edit(t, out, "1.400000,", "1,")
		mediatest.Equal(t, kind, "pass", strictVerdict(t, out))
	}
}

func TestVariableRateIsNoWrongLength(t *testing.T) {
	in := packaged(t, "p.m3u8", "-f lavfi -i testsrc2=s=64x48:r=25:d=6 -vf select=lt(mod(n\\,50)\\,30) -vsync vfr"+
		encoder+"-g 30 -bf 0 "+hls+"p.m3u8")
	report, err := media.Verify(t.Context(), stamped(t, in, mediatest.FromStart()), media.Options{})
	if err != nil || !report.OK {
		t.Errorf("%+v, %v", report.Findings, err)
	}
}

func TestMissingSoundFailsVerification(t *testing.T) {
	out := stamped(t, packaged(t, "top.m3u8", ladder+master+"v%v.m3u8"), mediatest.FromStart())
	if err := os.Remove(beside(out, "v22.ts")); err != nil {
		t.Fatal(err)
	}
	report, _ := media.Verify(t.Context(), out, media.Options{})
	mediatest.Equal(t, "verdict", false, report.OK)
	mediatest.Mentions(t, report.Findings[0].Message, "v2.m3u8", "line 11", "v22.ts")
}

func TestLossIsPlacedInItsSegment(t *testing.T) {
	out := stamped(t, packaged(t, "p.m3u8", silent+"p.m3u8"), mediatest.FromStart())
	segment := oracle.Read(t, beside(out, "p2.ts"))
	write(t, beside(out, "p2.ts"), string(segment[:5*oracle.PacketSize])+string(segment[6*oracle.PacketSize:]))
	report, _ := media.Verify(t.Context(), out, media.Options{})
	mediatest.Mentions(t, report.Findings[0].Message, "byte 940 of "+filepath.Join(filepath.Dir(out), "p2.ts"))
}
