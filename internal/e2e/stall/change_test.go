package stall_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// changes is the ways in which another program can change a file, by the words that tell of each.
var changes = map[string]func(path string, data []byte) error{
	"has grown":  func(path string, data []byte) error { return writeAt(path, data, len(data)) },
	"has shrunk": func(path string, data []byte) error { return os.Truncate(path, int64(len(data)/2)) },
	"has been written to": func(path string, data []byte) error {
		if err := writeAt(path, data[:1], 0); err != nil {
			return err
		}
		return os.Chtimes(path, time.Time{}, time.Now().Add(time.Second)) // a file system's clock is coarse
	},
	"has been replaced": func(path string, data []byte) error {
		if err := os.WriteFile(path+".new", data, 0o666); err != nil {
			return err
		}
		return os.Rename(path+".new", path)
	},
}

func writeAt(path string, data []byte, at int) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = file.WriteAt(data, int64(at))
	return err
}

// changing returns options that change a file once the run is under way, and the codes of the warnings so far.
func changing(t *testing.T, change func() error) (media.Options, *[]warning.Code) {
	codes := new([]warning.Code)
	options := mediatest.FromStart()
	options.Overwrite = true
	options.OnWarning = func(w warning.Warning) { *codes = append(*codes, w.Code) }
	once := sync.OnceFunc(func() {
		if err := change(); err != nil {
			t.Error(err)
		}
	})
	options.Progress = func(int64, int64) { once() }
	return options, codes
}

func TestAFileThatChangesIsNeverReplacedOrCopiedInSilence(t *testing.T) {
	for _, container := range []string{"ts", "mp4", "mkv"} {
		data := oracle.Read(t, oracle.In(t, "h264", container))
		for words, change := range changes {
			in := oracle.Write(t, "in."+container, data)
			var left []byte
			options, _ := changing(t, func() error {
				defer func() { left = oracle.Read(t, in) }()
				return change(in, data)
			})
			_, err := media.Insert(t.Context(), in, in, options)
			if !errors.Is(err, media.ErrTransient) || !bytes.Equal(oracle.Read(t, in), left) {
				t.Fatalf("%s that %s, in place: %v", container, words, err)
			}
			mediatest.Mentions(t, err.Error(), words)
			mediatest.Equal(t, "files", []string{"in." + container}, oracle.List(t, filepath.Dir(in)))

			in = oracle.Write(t, "in."+container, data)
			options, codes := changing(t, func() error { return change(in, data) })
			_, err = media.Insert(t.Context(), in, filepath.Join(t.TempDir(), "out."+container), options)
			fails := words == "has shrunk"
			if (err != nil) != fails || slices.Contains(*codes, warning.InputChanged) == fails {
				t.Errorf("%s that %s, copied: %v; %v", container, words, err, *codes)
			}
		}
	}
}

func TestAChangeDuringTheInspectionCounts(t *testing.T) {
	data := oracle.Read(t, oracle.In(t, "h264", "ts"))
	in := oracle.Write(t, "in.ts", data)
	options := mediatest.FromStart()
	options.Overwrite = true
	options.Inspect = func(string, media.Summary) error { return changes["has grown"](in, data) }
	if _, err := media.Insert(t.Context(), in, in, options); err == nil || len(oracle.Read(t, in)) != 2*len(data) {
		t.Errorf("it has %d of %d bytes: %v", len(oracle.Read(t, in)), 2*len(data), err)
	}
}

func TestAnObjectThatIsReplacedStays(t *testing.T) {
	store := s3server.For(t)
	const name = s3server.Root + "/in.ts"
	for _, out := range []string{name, s3server.Root + "/out.ts"} {
		store.Put("in.ts", oracle.Read(t, oracle.In(t, "h264", "ts")))
		options, codes := changing(t, func() error {
			store.Put("in.ts", []byte("another's"))
			return nil
		})
		_, err := media.Insert(t.Context(), name, out, options)
		isTold := err != nil || (out != name && slices.Contains(*codes, warning.InputChanged))
		if !isTold || string(store.Get("in.ts")) != "another's" {
			t.Errorf("to %s: %v; %v", out, err, *codes)
		}
	}
}

func TestAFileThatGrowsFailsAStrictVerification(t *testing.T) {
	in := mediatest.Stamped(t, oracle.In(t, "h264", "ts"), "in.ts", mediatest.FromStart())
	options, codes := changing(t, func() error { return changes["has grown"](in, oracle.Read(t, in)) })
	options.Strict = true
	mediatest.Equal(t, "verdict", "fail unreadable@-1", mediatest.Verdict(t, in, options))
	mediatest.Equal(t, "warnings", []warning.Code{warning.InputChanged}, *codes)
}

func TestASourceOfTimeThatChangesIsTold(t *testing.T) {
	source := mediatest.UnevenVideo(t)
	options, codes := changing(t, func() error { return changes["has been replaced"](source, oracle.Read(t, source)) })
	options.Source = media.Source{Video: source}
	out := filepath.Join(t.TempDir(), "out.mp4")
	if _, err := media.Insert(t.Context(), oracle.Fixture("h264"), out, options); err != nil {
		t.Fatal(err)
	}
	mediatest.Equal(t, "warnings", []warning.Code{warning.InputChanged}, *codes)
}

func TestAFileThatAnotherProgramHasOpenIsNotReplaced(t *testing.T) {
	data := oracle.Read(t, oracle.In(t, "h264", "ts"))
	in := oracle.Write(t, "in.ts", data)
	file, err := os.OpenFile(in, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		t.Fatal(err)
	}
	options, codes := changing(t, func() error { return nil })
	if _, err := media.Insert(t.Context(), in, in+".ts", options); err != nil || len(*codes) > 0 {
		t.Errorf("our own descriptor counts: %v; %v", err, *codes)
	}

	recorder := exec.CommandContext(t.Context(), "sleep", "60")
	recorder.Stdout = file
	if err := recorder.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = recorder.Wait() }) // it is killed
	_ = file.Close()
	if _, err := media.Insert(t.Context(), in, in+".ts", options); err != nil || len(*codes) != 1 {
		t.Errorf("a copy: %v; %v", err, *codes)
	}
	if _, err = media.Insert(t.Context(), in, in, options); err == nil || !bytes.Equal(oracle.Read(t, in), data) {
		t.Fatal("it is replaced")
	}
	mediatest.Mentions(t, err.Error(), "open for writing")
}
