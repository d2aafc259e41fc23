// Package mediatest serves the tests that drive a part of the product through the media package, on whole files.
package mediatest

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/mispstamp/mispstamp/internal/container/libav"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

func init() {
	libav.ShowLog(false)
	_ = os.Setenv(storage.PauseVariable, "1ms") // it fails only for a name that is none
}

// Engines lists them all.
var Engines = []media.Engine{media.Auto, media.Libav}

// NTSC is the counts of a fixture that was stamped from oracle.Start.
var NTSC = oracle.Steady(oracle.Frames, 1001, 30000)

// Start is oracle.Start.
var Start, _ = stamp.ParseTime(oracle.Start)

// FromStart returns the options that stamp from Start.
func FromStart() media.Options { return media.Options{Source: media.Source{Start: Start}} }

// With returns changed options.
func With(options media.Options, change func(*media.Options)) media.Options {
	change(&options)
	return options
}

// Remuxing is FromStart, always through libavformat.
func Remuxing() media.Options {
	return With(FromStart(), func(o *media.Options) { o.Engine = media.Libav })
}

// Insert stamps a file into a new folder, and returns the output's path and the warnings.
func Insert(t *testing.T, in, name string, options media.Options) (out, warnings string) {
	t.Helper()
	out = oracle.Temp(t, name)
	options.Warn = func(message string) { warnings += message + "\n" }
	if _, err := media.Insert(t.Context(), in, out, options); err != nil {
		t.Fatal(err)
	}
	return out, warnings
}

// Stamped is Insert for a file that must give no warning.
func Stamped(t *testing.T, in, name string, options media.Options) string {
	t.Helper()
	out, warnings := Insert(t, in, name, options)
	if warnings != "" {
		t.Errorf("warnings: %s", warnings)
	}
	return out
}

// Stripped strips a file into a new folder.
func Stripped(t *testing.T, in, name string, options media.Options) string {
	t.Helper()
	out := oracle.Temp(t, name)
	if _, err := media.Strip(t.Context(), in, out, options); err != nil {
		t.Fatal(err)
	}
	return out
}

// Refused checks that an insert fails with all the given words, and leaves nothing behind.
func Refused(t *testing.T, in, name string, options media.Options, words ...string) {
	t.Helper()
	folder := t.TempDir()
	_, err := media.Insert(t.Context(), in, folder+"/"+name, options)
	if err == nil {
		t.Fatal("it was not refused")
	}
	Mentions(t, err.Error(), words...)
	Equal(t, "files left", nil, oracle.List(t, folder))
}

// Extract returns the rows of a file.
func Extract(t *testing.T, in string, options media.Options) (rows []media.Row) {
	t.Helper()
	err := media.Extract(t.Context(), in, options, func(row media.Row) error {
		rows = append(rows, row)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

// Counts returns the count of each row.
func Counts(rows []media.Row) (counts []uint64) {
	for _, row := range rows {
		counts = append(counts, row.Stamp.Count)
	}
	return counts
}

// Mentions checks that a text has all the words.
func Mentions(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q lacks %q", text, word)
		}
	}
}

// Equal checks a value.
func Equal[T any](t *testing.T, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// EveryFrame returns one ST 0601 packet for each frame of a fixture, with uneven times.
func EveryFrame() (packets []oracle.KLV) {
	for i, count := range NTSC {
		packets = append(packets, oracle.KLV{Frame: float64(i), Data: oracle.ST0601(count + uint64(i*i%7))})
	}
	return packets
}

// WithKLV returns a transport stream of a video and KLV.
func WithKLV(t *testing.T, video string, carriage oracle.Carriage, packets []oracle.KLV) string {
	t.Helper()
	plain := oracle.Read(t, oracle.Make(t, "plain.ts", "-i {} -map 0:v -c copy", video))
	return oracle.Write(t, "klv.ts", oracle.AddKLV(plain, carriage, packets))
}

// Verdict returns "pass" or "fail", and each finding's code and frame.
func Verdict(t *testing.T, in string, options media.Options) string {
	t.Helper()
	report, err := media.Verify(t.Context(), in, options)
	if err != nil {
		t.Fatal(err)
	}
	text := "fail"
	if report.OK {
		text = "pass"
	}
	for _, f := range report.Findings {
		text += fmt.Sprintf(" %s@%d", f.Code, f.Frame)
	}
	return text
}

// Taking returns the options that take time from a source.
func Taking(source media.Source) media.Options { return media.Options{Source: source} }

// Uneven returns the counts in EveryFrame, which no start time could give.
func Uneven() (counts []uint64) {
	for i, count := range NTSC {
		counts = append(counts, count+uint64(i*i%7))
	}
	return counts
}

// UnevenVideo returns a transport stream that has those counts in its KLV and in its frames.
func UnevenVideo(t *testing.T) string {
	t.Helper()
	return Stamped(t, WithKLV(t, oracle.Fixture("h264"), oracle.Synchronous, EveryFrame()), "source.ts",
		Taking(media.Source{KLV: true}))
}

// Looped returns a transport stream that plays a fixture many times.
func Looped(t *testing.T, times string) string {
	t.Helper()
	return oracle.Make(t, "long.ts", "-stream_loop "+times+" -i {} -map 0 -c copy", oracle.Fixture("h264"))
}

// Encoded returns so many frames of a test pattern.
func Encoded(t *testing.T, name, rate string, frames int, encoder string) string {
	t.Helper()
	return oracle.Make(t, name,
		fmt.Sprintf("-f lavfi -i testsrc2=s=64x64:r=%s -frames:v %d -threads 1 -c:v %s", rate, frames, encoder))
}

// X265 is the arguments of a quick encode of the video alone.
const X265 = " -an -dn -c:v libx265 -preset ultrafast -x265-params log-level=none"

// Copying returns the options that take time from a video, by an offset into it.
func Copying(video string, offset time.Duration) media.Options {
	return media.Options{Source: media.Source{Video: video}, Offset: &offset}
}
