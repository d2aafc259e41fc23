package media_test

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/mispstamp/mispstamp/internal/witness"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

func TestMain(m *testing.M) {
	libav.ShowLog(false)
	os.Exit(m.Run())
}

var engines = []media.Engine{media.Auto, media.Libav}

// ntsc is the counts of a fixture that was stamped from witness.Start.
var ntsc = witness.Steady(witness.Frames, 1001, 30000)

var start, _ = stamp.ParseTime(witness.Start)

func fromStart() media.Options { return media.Options{Source: media.Source{Start: start}} }

func with(options media.Options, change func(*media.Options)) media.Options {
	change(&options)
	return options
}

func remuxing() media.Options {
	return with(fromStart(), func(o *media.Options) { o.Engine = media.Libav })
}

// insert stamps a file into a new folder, and returns the output's path and the warnings.
func insert(t *testing.T, in, name string, options media.Options) (out, warnings string) {
	t.Helper()
	out = witness.Temp(t, name)
	options.Warn = func(message string) { warnings += message + "\n" }
	if _, err := media.Insert(t.Context(), in, out, options); err != nil {
		t.Fatal(err)
	}
	return out, warnings
}

// stamped is insert for a file that must give no warning.
func stamped(t *testing.T, in, name string, options media.Options) string {
	t.Helper()
	out, warnings := insert(t, in, name, options)
	if warnings != "" {
		t.Errorf("warnings: %s", warnings)
	}
	return out
}

func stripped(t *testing.T, in, name string, options media.Options) string {
	t.Helper()
	out := witness.Temp(t, name)
	if _, err := media.Strip(t.Context(), in, out, options); err != nil {
		t.Fatal(err)
	}
	return out
}

// refused checks that an insert fails with all the given words, and leaves nothing behind.
func refused(t *testing.T, in, name string, options media.Options, words ...string) {
	t.Helper()
	folder := t.TempDir()
	_, err := media.Insert(t.Context(), in, folder+"/"+name, options)
	if err == nil {
		t.Fatal("it was not refused")
	}
	mentions(t, err.Error(), words...)
	equal(t, "files left", nil, witness.List(t, folder))
}

func extract(t *testing.T, in string, options media.Options) (rows []media.Row) {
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

func counts(rows []media.Row) (counts []uint64) {
	for _, row := range rows {
		counts = append(counts, row.Stamp.Count)
	}
	return counts
}

func mentions(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q lacks %q", text, word)
		}
	}
}

func equal[T any](t *testing.T, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}
