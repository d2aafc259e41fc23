package media_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

func TestUnreadableFilesAreToldApart(t *testing.T) {
	movie := oracle.Read(t, oracle.Make(t, "whole.mp4", "-i {} -map 0:v -c copy", oracle.Fixture("h264")))
	for in, want := range map[string]verify.Cause{
		oracle.Write(t, "empty.ts", nil):                    verify.Empty,
		oracle.Write(t, "empty.mp4", nil):                   verify.Empty,
		oracle.Make(t, "sound.ts", "-f lavfi -i sine=d=1"):  verify.NoVideo,
		oracle.Make(t, "sound.mp4", "-f lavfi -i sine=d=1"): verify.NoVideo,
		oracle.Make(t, "sound.mkv", "-f lavfi -i sine=d=1"): verify.NoVideo,
		oracle.Write(t, "cut.mp4", movie[:len(movie)/2]):    verify.NoIndex,
		mediatest.Encoded(t, "other.ts", "25", 5, "mpeg4"):  verify.OtherCodec,
		mediatest.Encoded(t, "other.mp4", "25", 5, "mpeg4"): verify.OtherCodec,
		mediatest.Encoded(t, "other.mkv", "25", 5, "mpeg4"): verify.OtherCodec,
		oracle.Write(t, "notes.ts", []byte("no video")):     "",
	} {
		report, err := media.Verify(t.Context(), in, media.Options{})
		if f := report.Findings; err == nil || len(f) != 1 || f[0].Code != verify.Unreadable || f[0].Cause != want {
			t.Errorf("%s: got %+v, want the cause %q", in, f, want)
		}
	}
}

func TestWhatIsPassedOverIsAFinding(t *testing.T) {
	video := mediatest.Stamped(t, oracle.Fixture("h264"), "out.mp4", mediatest.FromStart())
	mixed := oracle.Make(t, "mixed.ts", "-i {} -map 0:v -map 0:v -c:v:0 copy -c:v:1 mpeg4", video)
	mediatest.Equal(t, "another codec", "pass unchecked@-1", mediatest.Verdict(t, mixed, media.Options{}))
	mediatest.Equal(t, "strictly", "fail unchecked@-1", mediatest.Verdict(t, mixed, media.Options{Strict: true}))
	mediatest.Equal(t, "not chosen", "pass", mediatest.Verdict(t, mixed, media.Options{Streams: []int{0}}))

	packets := mediatest.EveryFrame()
	for _, p := range packets {
		p.Data[len(p.Data)-1]++
	}
	corrupt := mediatest.WithKLV(t, video, oracle.Synchronous, packets)
	mediatest.Equal(t, "bad checksums", "pass unchecked@-1", mediatest.Verdict(t, corrupt, media.Options{}))
	mediatest.Equal(t, "ignored", "pass",
		mediatest.Verdict(t, corrupt, media.Options{KLVChecksum: media.IgnoreChecksum}))
}

func TestVideoStreamsAreComparedWithEachOther(t *testing.T) {
	stamped := func(later uint64) string {
		start := stamp.Stamp{Count: oracle.StartCount + later}
		return mediatest.Stamped(t, oracle.Fixture("h264"), "out.mp4", mediatest.Taking(media.Source{Start: start}))
	}
	for later, want := range map[uint64]string{0: "", 400_000: "", 29e6: "stream-mismatch in 1: the stamp is +29s"} {
		both := oracle.Make(t, "both.ts", "-i {} -i {} -map 0:v -map 1:v -c copy", stamped(0), stamped(later))
		report, err := media.Verify(t.Context(), both, media.Options{})
		if err != nil || !report.OK || (want == "") != (len(report.Findings) == 0) {
			t.Fatalf("%d us: %+v, %v", later, report.Findings, err)
		}
		for _, f := range report.Findings {
			mediatest.Mentions(t, fmt.Sprintf("%s in %d: %s", f.Code, f.Stream, f.Message), want)
		}
	}
}

// twoKLVStreams returns a fixture whose stream 1 has the times of NTSC, and whose stream 2 is ahead of them.
func twoKLVStreams(t *testing.T, ahead uint64) string {
	t.Helper()
	stream := oracle.Read(t, oracle.Make(t, "plain.ts", "-i {} -map 0:v -c copy", oracle.Fixture("h264")))
	for _, by := range []uint64{0, ahead} {
		var packets []oracle.KLV
		for i, count := range mediatest.NTSC {
			packets = append(packets, oracle.KLV{Frame: float64(i), Data: oracle.ST0601(count + by)})
		}
		stream = oracle.AddKLV(stream, oracle.Synchronous, packets)
	}
	return oracle.Write(t, "two.ts", stream)
}

func TestKLVStreamsThatDisagree(t *testing.T) {
	const ahead = 29_000_000
	fromKLV := mediatest.Taking(media.Source{KLV: true})
	agreeing := mediatest.Stamped(t, twoKLVStreams(t, 0), "out.ts", fromKLV)
	mediatest.Equal(t, "if they agree", "pass", mediatest.Verdict(t, agreeing, media.Options{}))

	exact := media.Options{Policy: verify.Policy{KLVTolerance: time.Millisecond}}
	near := mediatest.Stamped(t, twoKLVStreams(t, 400_000), "out.ts", fromKLV)
	mediatest.Equal(t, "only one is compared", "pass unchecked@-1", mediatest.Verdict(t, near, exact))

	in := twoKLVStreams(t, ahead)
	out, warnings := mediatest.Insert(t, in, "out.ts", fromKLV)
	mediatest.Mentions(t, warnings, "29s", "--klv-stream")
	mediatest.Mentions(t, mediatest.Verdict(t, out, media.Options{Strict: true}), "fail", "klv-conflict")
	mediatest.Mentions(t, mediatest.Verdict(t, out, exact), "fail", "klv-conflict")

	for stream, by := range map[int]uint64{1: 0, 2: ahead} {
		fromKLV.KLVStream = &stream
		out := mediatest.Stamped(t, in, "out.ts", fromKLV)
		mediatest.Equal(t, "the first count", oracle.StartCount+by, oracle.Decode(t, out, 0).Counts()[0])
		mediatest.Equal(t, "by that stream", "pass", mediatest.Verdict(t, out, media.Options{KLVStream: &stream}))
		mediatest.Equal(t, "by the other", "fail klv-mismatch@0",
			mediatest.Verdict(t, out, media.Options{KLVStream: new(3 - stream)}))
	}
	fromKLV.KLVStream = new(0)
	mediatest.Refused(t, in, "out.ts", fromKLV, "--klv-stream 0: there is no such stream of KLV")
}
