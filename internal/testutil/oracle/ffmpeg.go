// Package oracle serves tests. It makes and reads media with the distribution's ffmpeg and ffprobe, and shares no
// code with what it checks.
package oracle

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// The time that tests start from, and its count on the MISP scale, as the Motion Imagery Handbook gives them.
const (
	Start      = "2022-07-12T09:05:03.000700Z"
	StartCount = 1657616732000618
)

// Codecs names the fixtures. Each has Frames frames at 30000/1001, with B-frames, and AAC as its second stream.
var Codecs = []string{"h264", "h265", "mpeg2"}

// Frames is the length of each fixture.
const Frames = 30

// Root returns the top folder of the checkout.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}

// Fixture returns the path of the MP4 file in one of [Codecs].
func Fixture(codec string) string { return filepath.Join(Root(), "testdata", codec+".mp4") }

// Run runs a program, and fails the test unless it succeeds.
func Run(tb testing.TB, program string, args ...string) (stdout, stderr []byte) {
	tb.Helper()
	var out, log bytes.Buffer
	command := exec.CommandContext(tb.Context(), program, args...)
	command.Stdout = &out
	command.Stderr = &log
	if err := command.Run(); err != nil {
		tb.Fatalf("%s %s: %v\n%s", program, strings.Join(args, " "), err, log.Bytes())
	}
	return out.Bytes(), log.Bytes()
}

// Make has ffmpeg write a file in a new folder, and returns its path. The arguments are split at spaces, and then
// each {} is replaced by the next of the paths.
func Make(tb testing.TB, name, arguments string, paths ...string) string {
	tb.Helper()
	args := strings.Fields("-nostdin -v error " + arguments)
	for i, arg := range args {
		if arg == "{}" {
			args[i] = "file:" + paths[0]
			paths = paths[1:]
		}
	}
	out := Temp(tb, name)
	Run(tb, "ffmpeg", append(args, "file:"+out)...)
	return out
}

// In returns a fixture in the container that an extension names. A raw stream has only the video.
func In(tb testing.TB, codec, extension string) string {
	tb.Helper()
	switch extension {
	case "h264", "hevc", "m2v":
		return Make(tb, "in."+extension, "-i {} -map 0:v -c copy", Fixture(codec))
	}
	return Make(tb, "in."+extension, "-i {} -map 0 -c copy", Fixture(codec))
}

// Temp returns a path in a new folder.
func Temp(tb testing.TB, name string) string { return filepath.Join(tb.TempDir(), name) }

// Read returns a file's bytes.
func Read(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

// Write writes a file in a new folder, and returns its path.
func Write(tb testing.TB, name string, data []byte) string {
	tb.Helper()
	path := Temp(tb, name)
	if err := os.WriteFile(path, data, 0o666); err != nil {
		tb.Fatal(err)
	}
	return path
}

// List returns the names in a folder, hidden ones too.
func List(tb testing.TB, folder string) (names []string) {
	tb.Helper()
	entries, err := os.ReadDir(folder)
	if err != nil {
		tb.Fatal(err)
	}
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// Slow leaves a test out of the quick loop, go test -short. CI runs it.
func Slow(tb testing.TB) {
	tb.Helper()
	if testing.Short() {
		tb.Skip("slow")
	}
}
