package media_test

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
)

func TestOwnOutputPassesStrictly(t *testing.T) {
	for _, codec := range oracle.Codecs {
		for _, name := range []string{"out.mp4", "out.ts", "out.mkv"} {
			out := mediatest.Stamped(t, oracle.Fixture(codec), name, mediatest.FromStart())
			mediatest.Equal(t, codec+" "+name, "pass", mediatest.Verdict(t, out, media.Options{Strict: true}))
		}
		mediatest.Equal(t, codec, "fail missing@0", mediatest.Verdict(t, oracle.Fixture(codec), media.Options{}))
	}
}

func TestVerifyComparesWithKLV(t *testing.T) {
	oracle.Slow(t)
	video := mediatest.Stamped(t, oracle.Fixture("h264"), "out.mp4", mediatest.FromStart())
	packets := mediatest.EveryFrame()
	packets[17].Data = oracle.ST0601(mediatest.NTSC[17] + 1e6)
	stepped := mediatest.EveryFrame()
	for i := 17; i < len(stepped); i++ {
		stepped[i].Data = oracle.ST0601(mediatest.NTSC[i] + 1e6)
	}
	for _, carriage := range []oracle.Carriage{oracle.Synchronous, oracle.Asynchronous} {
		for _, engine := range mediatest.Engines {
			options := media.Options{Engine: engine}
			mediatest.Equal(t, "in step", "pass",
				mediatest.Verdict(t, mediatest.WithKLV(t, video, carriage, mediatest.EveryFrame()), options))
			mediatest.Equal(t, "one wrong packet", "pass klv-doubtful@16",
				mediatest.Verdict(t, mediatest.WithKLV(t, video, carriage, packets), options))
			mediatest.Equal(t, "a lasting step", "fail klv-mismatch@17",
				mediatest.Verdict(t, mediatest.WithKLV(t, video, carriage, stepped), options))
		}
	}
}

func TestVerifyAgainstAnotherTime(t *testing.T) {
	source := mediatest.Stamped(t, oracle.Fixture("h264"), "source.mp4", mediatest.FromStart())
	late := mediatest.Stamped(t, oracle.Fixture("h265"), "late.mp4",
		mediatest.Taking(media.Source{Start: stamp.Stamp{Count: oracle.StartCount + 2000}}))
	mediatest.Equal(t, "by default", "fail reference-mismatch@0",
		mediatest.Verdict(t, late, media.Options{Against: source}))
	mediatest.Equal(t, "with a tolerance", "pass",
		mediatest.Verdict(t, late, media.Options{Against: source, Tolerance: 2 * time.Millisecond}))
}

// x265 puts its own UUID before the user data that it is handed.
func TestX265WrapsStamps(t *testing.T) {
	source := mediatest.Stamped(t, oracle.Fixture("h265"), "source.mp4", mediatest.FromStart())
	mediatest.Equal(t, "verdict", "fail wrapped@0",
		mediatest.Verdict(t, oracle.Make(t, "out.mp4", "-i {} -udu_sei 1"+mediatest.X265, source), media.Options{}))
}

func TestCutFileIsUnreadable(t *testing.T) {
	for _, name := range []string{"out.ts", "out.mp4", "out.mkv"} {
		whole := oracle.Read(t, oracle.Make(t, name, "-i {} -map 0:v -c copy -movflags +faststart",
			mediatest.Stamped(t, oracle.Fixture("h264"), "in.mp4", mediatest.FromStart())))
		cut := oracle.Write(t, name, whole[:len(whole)*3/4+1])
		for _, engine := range mediatest.Engines {
			got := mediatest.Verdict(t, cut, media.Options{Engine: engine})
			if !strings.HasPrefix(got, "fail") || !strings.Contains(got, "unreadable") {
				t.Errorf("%s, %s: %s", name, engine, got)
			}
		}
	}
}

func TestWhatCannotBeCheckedIsAnErrorAndAFinding(t *testing.T) {
	for name, c := range map[string]struct {
		in      string
		options media.Options
		usage   bool
	}{
		"notes.ts":  {in: oracle.Write(t, "notes.ts", []byte("no video"))},
		"absent.ts": {in: oracle.Fixture("h264"), options: media.Options{Against: oracle.Temp(t, "absent.ts")}},
		"leaps":     {in: oracle.Fixture("h264"), options: media.Options{LeapSeconds: oracle.Temp(t, "leaps")}},
		"--against": {in: oracle.Fixture("h264"), options: media.Options{Offset: new(time.Second)}, usage: true},
	} {
		report, err := media.Verify(t.Context(), c.in, c.options)
		if err == nil || errors.Is(err, media.ErrUsage) != c.usage || report.OK || len(report.Findings) != 1 {
			t.Fatalf("%s: %+v, %v", name, report, err)
		}
		mediatest.Mentions(t, err.Error(), name)
	}
}

func TestVerifyURL(t *testing.T) {
	for _, name := range []string{"out.ts", "out.mp4"} {
		file := mediatest.Stamped(t, oracle.Fixture("h265"), name, mediatest.FromStart())
		server := httptest.NewServer(
			http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, file) }))
		t.Cleanup(server.Close)
		report, err := media.Verify(t.Context(), server.URL+"/"+name, media.Options{Strict: true, Timeout: time.Minute})
		if err != nil || !report.OK || report.Stamped != oracle.Frames {
			t.Errorf("%s: %d stamped, %+v, %v", name, report.Stamped, report.Findings, err)
		}
	}
}

func TestStampAmongTheSlicesOfMPEG2InMP4(t *testing.T) {
	data := oracle.Read(t,
		oracle.Make(t, "in.mp4", "-f lavfi -i testsrc2=s=640x480 -frames:v 3 -q:v 2 -c:v mpeg2video"))
	slice := bytes.Index(data, []byte("\x00\x00\x01\x1E")) // the first picture's last
	late := stamp.AppendMessage([]byte("\x00\x00\x01\xB2"), stamp.ASCII,
		stamp.Stamp{Count: oracle.StartCount, Status: stamp.Unlocked})
	copy(data[slice-len(late):], late)
	in := oracle.Write(t, "in.mp4", data)
	mediatest.Mentions(t, mediatest.Verdict(t, in, media.Options{}), "misplaced@0")
	if bytes.Contains(oracle.Read(t, mediatest.Stripped(t, in, "out.mp4", media.Options{})), late) {
		t.Error("strip left the stamp")
	}
}
