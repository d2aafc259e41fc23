package media_test

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/witness"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
)

// verdict returns "pass" or "fail", and each finding's code and frame.
func verdict(t *testing.T, in string, options media.Options) string {
	t.Helper()
	report, err := media.Verify(t.Context(), in, options)
	if err != nil {
		t.Fatal(err)
	}
	text := map[bool]string{true: "pass", false: "fail"}[report.OK]
	for _, f := range report.Findings {
		text += fmt.Sprintf(" %s@%d", f.Code, f.Frame)
	}
	return text
}

func TestOwnOutputPassesStrictly(t *testing.T) {
	for _, codec := range witness.Codecs {
		for _, name := range []string{"out.mp4", "out.ts", "out.mkv"} {
			out := stamped(t, witness.Fixture(codec), name, fromStart())
			equal(t, codec+" "+name, "pass", verdict(t, out, media.Options{Strict: true}))
		}
		equal(t, codec, "fail missing@0", verdict(t, witness.Fixture(codec), media.Options{}))
	}
}

func TestVerifyComparesWithKLV(t *testing.T) {
	video, packets := stamped(t, witness.Fixture("h264"), "out.mp4", fromStart()), everyFrame()
	packets[17].Data = witness.ST0601(ntsc[17] + 1e6)
	for _, carriage := range []witness.Carriage{witness.Synchronous, witness.Asynchronous} {
		for _, engine := range engines {
			options := media.Options{Engine: engine}
			equal(t, "in step", "pass", verdict(t, withKLV(t, video, carriage, everyFrame()), options))
			equal(t, "one wrong packet", "fail klv-mismatch@17", verdict(t, withKLV(t, video, carriage, packets), options))
		}
	}
}

func TestVerifyAgainstAnotherTime(t *testing.T) {
	source := stamped(t, witness.Fixture("h264"), "source.mp4", fromStart())
	late := stamped(t, witness.Fixture("h265"), "late.mp4", taking(media.Source{Start: stamp.Stamp{Count: witness.StartCount + 2000}}))
	equal(t, "by default", "fail reference-mismatch@0", verdict(t, late, media.Options{Against: source}))
	equal(t, "with a tolerance", "pass", verdict(t, late, media.Options{Against: source, Tolerance: 2 * time.Millisecond}))
}

// x265 puts its own UUID before the user data that it is handed.
func TestX265WrapsStamps(t *testing.T) {
	source := stamped(t, witness.Fixture("h265"), "source.mp4", fromStart())
	equal(t, "verdict", "fail wrapped@0", verdict(t, witness.Make(t, "out.mp4", "-i {} -udu_sei 1"+x265, source), media.Options{}))
}

func TestCutFileIsUnreadable(t *testing.T) {
	for _, name := range []string{"out.ts", "out.mp4", "out.mkv"} {
		whole := witness.Read(t, witness.Make(t, name, "-i {} -map 0:v -c copy -movflags +faststart", stamped(t, witness.Fixture("h264"), "in.mp4", fromStart())))
		cut := witness.Write(t, name, whole[:len(whole)*3/4+1])
		for _, engine := range engines {
			got := verdict(t, cut, media.Options{Engine: engine})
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
		"notes.ts":  {in: witness.Write(t, "notes.ts", []byte("no video"))},
		"absent.ts": {in: witness.Fixture("h264"), options: media.Options{Against: witness.Temp(t, "absent.ts")}},
		"leaps":     {in: witness.Fixture("h264"), options: media.Options{LeapSeconds: witness.Temp(t, "leaps")}},
		"--against": {in: witness.Fixture("h264"), options: media.Options{Offset: new(time.Second)}, usage: true},
	} {
		report, err := media.Verify(t.Context(), c.in, c.options)
		if err == nil || errors.Is(err, media.ErrUsage) != c.usage || report.OK || len(report.Findings) != 1 {
			t.Fatalf("%s: %+v, %v", name, report, err)
		}
		mentions(t, err.Error(), name)
	}
}

func TestVerifyURL(t *testing.T) {
	for _, name := range []string{"out.ts", "out.mp4"} {
		file := stamped(t, witness.Fixture("h265"), name, fromStart())
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, file) }))
		t.Cleanup(server.Close)
		report, err := media.Verify(t.Context(), server.URL+"/"+name, media.Options{Strict: true, Timeout: time.Minute})
		if err != nil || !report.OK || report.Stamped != witness.Frames {
			t.Errorf("%s: %d stamped, %+v, %v", name, report.Stamped, report.Findings, err)
		}
	}
}

func TestStampAmongTheSlicesOfMPEG2InMP4(t *testing.T) {
	data := witness.Read(t, witness.Make(t, "in.mp4", "-f lavfi -i testsrc2=s=640x480 -frames:v 3 -q:v 2 -c:v mpeg2video"))
	slice := bytes.Index(data, []byte("\x00\x00\x01\x1E")) // the first picture's last
	late := stamp.AppendMessage([]byte("\x00\x00\x01\xB2"), stamp.ASCII, stamp.Stamp{Count: witness.StartCount, Status: stamp.Unlocked})
	copy(data[slice-len(late):], late)
	in := witness.Write(t, "in.mp4", data)
	mentions(t, verdict(t, in, media.Options{}), "misplaced@0")
	if bytes.Contains(witness.Read(t, stripped(t, in, "out.mp4", media.Options{})), late) {
		t.Error("strip left the stamp")
	}
}
