package media_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
)

func TestAwkwardNames(t *testing.T) {
	for _, name := range []string{"cam 09:05.ts", "100%d.MP4", "съёмка 映像.Mkv", "-dash.mov", "concat:a|b.ts"} {
		t.Chdir(t.TempDir())
		for _, options := range []media.Options{mediatest.FromStart(), mediatest.Remuxing()} {
			options.Overwrite = true
			if _, err := media.Insert(t.Context(), oracle.Fixture("h264"), name, options); err != nil {
				t.Fatal(err)
			}
			mediatest.Equal(t, name, oracle.Frames, len(mediatest.Extract(t, name, options)))
			mediatest.Equal(t, "files", []string{name}, oracle.List(t, "."))
		}
	}
}

func TestOutputMayBeTheInput(t *testing.T) {
	for _, container := range []string{"ts", "mp4", "mkv"} {
		path := oracle.In(t, "h264", container)
		if err := os.Chmod(path, 0o640); err != nil {
			t.Fatal(err)
		}
		if _, err := media.Insert(t.Context(), path, path, mediatest.FromStart()); err == nil {
			t.Fatal("the input was replaced unasked")
		}
		_, err := media.Insert(t.Context(), path, path,
			mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Overwrite = true }))
		if err != nil {
			t.Fatal(err)
		}
		mediatest.Equal(t, "first count", oracle.StartCount, oracle.Decode(t, path, 0).Counts()[0])
		info, _ := os.Stat(path)
		mediatest.Equal(t, "mode", 0o640, info.Mode().Perm())
	}
}

func TestCancellingLeavesTheOldOutput(t *testing.T) {
	for _, container := range []string{"ts", "mp4", "mkv"} {
		in := oracle.Make(t, "long."+container, "-stream_loop 300 -i {} -map 0 -c copy", oracle.Fixture("h264"))
		out := oracle.Write(t, "out."+container, []byte("old"))
		ctx, cancel := context.WithCancel(t.Context())
		_, err := media.Insert(ctx, in, out, mediatest.With(mediatest.FromStart(), func(o *media.Options) {
			o.Overwrite, o.Progress = true, func(int64, int64) { cancel() }
		}))
		if !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", container, err)
		}
		mediatest.Equal(t, "old output", "old", string(oracle.Read(t, out)))
		mediatest.Equal(t, "files", []string{"out." + container}, oracle.List(t, filepath.Dir(out)))
	}
}

func TestFullDiskIsAnError(t *testing.T) {
	for _, container := range []string{"ts", "mp4", "mkv"} {
		_, err := media.Insert(t.Context(), oracle.In(t, "h264", container), "/dev/full", mediatest.FromStart())
		if err == nil {
			t.Fatal("no error")
		}
		mediatest.Mentions(t, err.Error(), "/dev/full", "space left")
	}
}

func TestReplacedFileKeepsItsOwnerAndAttributes(t *testing.T) {
	path := oracle.In(t, "h264", "ts")
	owner, group := os.Getuid(), os.Getgid()
	if owner == 0 { // only root can give a file away
		owner, group = 1234, 4321
	}
	if err := os.Chown(path, owner, group); err != nil {
		t.Fatal(err)
	}
	if err := os.Chmod(path, 0o640); err != nil {
		t.Fatal(err)
	}
	hasAttributes := unix.Setxattr(path, "user.sortie", []byte("12"), 0) == nil
	_, err := media.Insert(t.Context(), path, path,
		mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Overwrite = true }))
	if err != nil {
		t.Fatal(err)
	}
	described, _ := oracle.Run(t, "stat", "-c", "%u:%g %a", path)
	mediatest.Equal(t, "owner and mode", fmt.Sprintf("%d:%d 640\n", owner, group), string(described))
	value := make([]byte, 2)
	if _, err := unix.Getxattr(path, "user.sortie", value); hasAttributes && string(value) != "12" {
		t.Errorf("the attribute is %q: %v", value, err)
	}
}
