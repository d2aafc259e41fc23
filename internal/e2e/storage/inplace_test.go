package storage_test

import (
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// camera is a disk that copies a folder after each rename, as a kill would leave it then.
type camera struct {
	file.System
	t      *testing.T
	folder string
	mutex  sync.Mutex
	copies []string
}

func (c *camera) Link(from, to string) error {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.System.Link(from, to)
}

func (c *camera) Rename(from, to string) error {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	err := c.System.Rename(from, to)
	copied := filepath.Join(c.t.TempDir(), "copy")
	_ = exec.Command("cp", "-a", c.folder, copied).Run() // a temporary file may vanish under it
	c.copies = append(c.copies, copied)
	return err
}

func TestStampingInPlaceCanBeCutOffAndRepeated(t *testing.T) {
	oracle.Slow(t)
	source := oracle.Make(t, "in.mp4", "-i {} -an -c:v libx264 -preset ultrafast -g 10", oracle.Fixture("h264"))
	pictures := oracle.Checksums(t, source)
	for _, c := range []struct{ name, arguments string }{
		{"v.m3u8", "-hls_time 0.3"},
		{"v.m3u8", "-hls_time 0.3 -hls_flags single_file"},
		{"v.m3u8", "-hls_time 0.3 -hls_flags single_file -hls_segment_type fmp4"},
		{"v.mpd", "-seg_duration 0.3"},
		{"v.mpd", "-seg_duration 0.3 -single_file 1"},
	} {
		for _, engine := range mediatest.Engines {
			main := oracle.Make(t, c.name, "-i {} -c copy "+c.arguments, source)
			options := mediatest.FromStart()
			options.Overwrite = true
			options.Engine = engine
			watched := options
			disk := &camera{t: t, folder: filepath.Dir(main)}
			private.Of(&watched).Storage.Disk = disk
			_, err := media.Insert(t.Context(), main, main, watched)
			must(t, err)
			if len(disk.copies) < 2 {
				t.Fatalf("%v: only %d renames", c, len(disk.copies))
			}
			for _, folder := range disk.copies {
				left := filepath.Join(folder, c.name)
				mediatest.Equal(t, c.arguments+": frames after the kill",
					len(pictures), len(mediatest.Extract(t, left, media.Options{})))
				if !strings.Contains(c.arguments, "-single_file") { // Debian's ffmpeg hangs on any such manifest
					mediatest.Equal(t, c.arguments+": pictures after the kill", pictures, oracle.Checksums(t, left))
				}
				_, err := media.Insert(t.Context(), left, left, options)
				must(t, err)
				mediatest.Equal(t, c.arguments+": files", oracle.List(t, disk.folder), oracle.List(t, folder))
				mediatest.Equal(t, c.arguments+": counts",
					mediatest.NTSC, mediatest.Counts(mediatest.Extract(t, left, media.Options{})))
			}
		}
	}
}
