package bsf_test

import (
	"bytes"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/mispstamp/mispstamp/internal/container/libav"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

// start is oracle.Start with no colon, which FFmpeg would take for the end of the option.
const start = "start=20220712T090503.0007Z"

// ntsc is the counts of a fixture that was stamped from start.
var ntsc = oracle.Steady(oracle.Frames, 1001, 30000)

// patched and unpatched are the pinned ffmpeg with the filter and without.
var patched, unpatched string

// folderVariable names another folder than bin/ for the patched programs, as scripts/check-filter.sh does.
const folderVariable = "MISPSTAMP_TEST_BIN"

func TestMain(m *testing.M) {
	libav.ShowLog(false)
	bin := os.Getenv(folderVariable)
	if bin == "" {
		bin = filepath.Join(oracle.Root(), "bin")
	}
	script("ffmpeg-bsf.sh", bin)
	patched = filepath.Join(bin, "ffmpeg")
	unpatched = filepath.Join(script("ffmpeg-libs.sh"), "bin", "ffmpeg")
	os.Exit(m.Run())
}

func script(name string, args ...string) string {
	command := exec.Command(filepath.Join(oracle.Root(), "scripts", name), args...)
	command.Stderr = os.Stderr
	out, err := command.Output()
	if err != nil {
		log.Fatalf("%s: %v", name, err)
	}
	return strings.TrimSpace(string(out))
}

// ffmpeg prepares a run. The arguments are split at spaces, and then each {} is replaced by the next of the values.
func ffmpeg(t *testing.T, program, arguments string, values ...string) (command *exec.Cmd, stderr *bytes.Buffer) {
	t.Helper()
	_, err := os.Stat(patched) // this makes go test's cache notice a new program
	must(t, err)
	args := strings.Fields("-nostdin -nostats -v level+warning " + arguments)
	for i := range args {
		for range strings.Count(args[i], "{}") {
			args[i] = strings.Replace(args[i], "{}", values[0], 1)
			values = values[1:]
		}
	}
	command = exec.CommandContext(t.Context(), program, args...)
	stderr = &bytes.Buffer{}
	command.Stderr = stderr
	return command, stderr
}

// filtered has the patched ffmpeg write a file, with no word from the filter, and returns its path.
func filtered(t *testing.T, name, arguments string, values ...string) string {
	t.Helper()
	out := oracle.Temp(t, name)
	command, stderr := ffmpeg(t, patched, arguments+" {}", append(values, out)...)
	if err := command.Run(); err != nil || len(filterLines(stderr)) > 0 {
		t.Fatalf("%s: %v\n%s", command, err, stderr)
	}
	return out
}

// filterLines returns what the filter has logged.
func filterLines(stderr *bytes.Buffer) (lines []string) {
	for line := range strings.Lines(stderr.String()) {
		if strings.HasPrefix(line, "[misp_stamp @") {
			lines = append(lines, line)
		}
	}
	return lines
}

// inserted returns a copy of a file that the library has stamped, from start unless the options name a source.
func inserted(t *testing.T, in, name string, options media.Options) string {
	t.Helper()
	if options.Source.Video == "" && options.Source.Start == nil {
		options.Source.Start, _ = stamp.ParseTime(oracle.Start)
	}
	out := oracle.Temp(t, name)
	_, err := media.Insert(t.Context(), in, out, options)
	must(t, err)
	return out
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func mentions(t *testing.T, text, words string) {
	t.Helper()
	if !strings.Contains(text, words) {
		t.Errorf("%q lacks %q", text, words)
	}
}
