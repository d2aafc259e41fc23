package remux_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
	"github.com/mispstamp/mispstamp/media"
)

// seconds returns a clip with a key frame in each second, and audio whose segments differ in length.
func seconds(t *testing.T, name string, n int) string {
	t.Helper()
	return oracle.Make(t, name, fmt.Sprintf("-f lavfi -i testsrc2=s=64x48:r=2:d=%d -f lavfi -i sine=d=%[1]d:r=8000 "+
		"-c:v libx264 -preset ultrafast -g 2 -c:a aac", n))
}

// muxing returns options for the muxer, from words like KEY=VALUE.
func muxing(words string) media.Options {
	options := mediatest.FromStart()
	options.OutputOptions = map[string]string{}
	for _, word := range strings.Fields(words) {
		key, value, _ := strings.Cut(word, "=")
		options.OutputOptions[key] = value
	}
	return options
}

func TestListIsWhatFFmpegWritesAsAWhole(t *testing.T) {
	// The longest segment is neither the first nor the last.
	in := oracle.Make(t, "in.mp4", "-f lavfi -i testsrc2=s=64x48:r=2:d=9 -c:v libx264 -preset ultrafast "+
		"-force_key_frames 0,1,2,5,6,7,8")
	key := oracle.Write(t, "key", []byte("0123456789abcdef"))
	keyInfo := oracle.Write(t, "info", []byte("key\n"+key+"\n"))
	varying := regexp.MustCompile(`DATE-TIME:.*|BYTERANGE:.*|bandwidth="\d+"`)
	for _, c := range []struct{ name, words string }{
		{"v.m3u8", "hls_time=1"},
		{"v.m3u8", "hls_time=100"},
		{"v.m3u8", "hls_time=1 hls_segment_type=fmp4 start_number=7 hls_playlist_type=event"},
		{"v.m3u8", "hls_time=1 hls_playlist_type=vod hls_flags=independent_segments+program_date_time+temp_file"},
		{"v.m3u8", "hls_time=1 hls_key_info_file=" + keyInfo},
		{"v.m3u8", "hls_time=1 hls_flags=periodic_rekey master_pl_name=all.m3u8 hls_key_info_file=" + keyInfo},
		{"v.m3u8", "hls_time=1 hls_flags=single_file"},
		{"v.m3u8", "hls_time=1 hls_flags=discont_start+delete_segments"},
		{"v.mpd", "seg_duration=1"},
	} {
		arguments := "-" + strings.NewReplacer(" ", " -", "=", " ").Replace(c.words)
		part := regexp.MustCompile(`(?s)<SegmentTemplate.*</SegmentTemplate>`)
		if c.name == "v.m3u8" {
			arguments += " -hls_list_size 0"
			part = regexp.MustCompile(`(?s).+`)
		}
		text := func(path string) string { return string(varying.ReplaceAll(part.Find(oracle.Read(t, path)), nil)) }
		want := oracle.Make(t, c.name, "-i {} -c copy "+arguments, in)
		got := mediatest.Stamped(t, in, c.name, muxing(c.words))
		mediatest.Equal(t, c.words, text(want), text(got))
		mediatest.Equal(t, c.words, oracle.List(t, filepath.Dir(want)), oracle.List(t, filepath.Dir(got)))
	}
}

// meter is a disk that counts the bytes of playlists and manifests.
type meter struct {
	file.System
	bytes atomic.Int64
}

func (m *meter) WriteAt(f *os.File, data []byte, offset int64) (int, error) {
	if name := filepath.Base(f.Name()); strings.Contains(name, ".m3u8") || strings.Contains(name, ".mpd") {
		m.bytes.Add(int64(len(data)))
	}
	return m.System.WriteAt(f, data, offset)
}

func TestWorkOnListsGrowsWithTheirLength(t *testing.T) {
	short, long := seconds(t, "short.mp4", 30), seconds(t, "long.mp4", 300)
	for words, name := range map[string]string{
		"hls_time=1": "v.m3u8", "hls_time=1 hls_flags=single_file": "v.m3u8", "seg_duration=1": "v.mpd",
	} {
		written := func(in string) int64 {
			disk := &meter{}
			options := muxing(words)
			private.Of(&options).Storage.Disk = disk
			mediatest.Stamped(t, in, name, options)
			return disk.bytes.Load()
		}
		if few, many := written(short), written(long); few == 0 || many > 12*few {
			t.Errorf("%s: %d bytes for 30 segments, and %d for 300", words, few, many)
		}
	}
}

func record(t *testing.T, in, out string, options media.Options) error {
	t.Helper()
	options.Live = true
	options.Input = bytes.NewBuffer(oracle.Read(t, in))
	_, err := media.Insert(t.Context(), "-", out, options)
	return err
}

func TestRecordingDeletesItsOldSegments(t *testing.T) {
	in := oracle.Make(t, "in.ts", "-f lavfi -i testsrc2=s=64x48:r=2:d=20 -c:v libx264 -preset ultrafast -g 2")
	server := s3server.For(t)
	for name, c := range map[string]struct{ words, left string }{
		"v.m3u8": {"hls_time=1 hls_list_size=2 hls_flags=delete_segments", "v.m3u8 v17.ts v18.ts v19.ts"},
		"v.mpd": {
			"seg_duration=1 window_size=1 extra_window_size=1 media_seg_name=$Number$.m4s",
			"19.m4s 20.m4s init-stream0.m4s v.mpd",
		},
	} {
		for _, base := range []string{"plain", "100%d"} {
			folder := filepath.Join(t.TempDir(), base)
			must(t, os.Mkdir(folder, 0o777))
			must(t, record(t, in, filepath.Join(folder, name), muxing(c.words)))
			mediatest.Equal(t, "files in "+base, strings.Fields(c.left), oracle.List(t, folder))
		}
		must(t, record(t, in, s3server.Root+"/"+name, muxing(c.words)))
		mediatest.Equal(t, "objects", strings.Fields(c.left), server.Keys())
		for _, key := range server.Keys() {
			server.Delete(key)
		}
	}
}

func TestRecordingKeepsOffAnotherPresentation(t *testing.T) {
	in := seconds(t, "in.ts", 12)
	for _, c := range []struct{ first, second, words, shared string }{
		{"cam1.m3u8", "cam11.m3u8", "hls_time=1", "cam110.ts"},
		{"cam1.mpd", "cam11.mpd", "seg_duration=1", "init-stream0.m4s"},
	} {
		options := muxing(c.words)
		options.Overwrite = true
		folder := filepath.Dir(mediatest.Stamped(t, in, c.first, options))
		before := oracle.Read(t, filepath.Join(folder, c.shared))
		err := record(t, in, filepath.Join(folder, c.second), options)
		mediatest.Mentions(t, fmt.Sprint(err), c.shared+", which belongs to "+c.first)
		mediatest.Equal(t, c.shared, before, oracle.Read(t, filepath.Join(folder, c.shared)))
		must(t, record(t, in, filepath.Join(folder, c.first), options))
	}
}

func TestNamesWithPercentAndHash(t *testing.T) {
	for _, name := range []string{"100%.m3u8", "#3 5%d?.m3u8", "100%d/v.m3u8", "9%video/#.m3u8", "#3 5%d/100%.mpd"} {
		for _, words := range []string{"hls_time=0.3", "hls_time=0.3 hls_segment_type=fmp4", "hls_flags=single_file"} {
			if filepath.Ext(name) == ".mpd" {
				words = ""
			}
			out := filepath.Join(t.TempDir(), name)
			must(t, os.MkdirAll(filepath.Dir(out), 0o777))
			_, err := media.Insert(t.Context(), oracle.Fixture("h264"), out, muxing(words))
			must(t, err)
			mediatest.Equal(t, name, mediatest.NTSC, mediatest.Counts(mediatest.Extract(t, out, media.Options{})))
			// Another player finds the segments too, in a folder whose name does not trouble it.
			plain := t.TempDir()
			must(t, os.CopyFS(plain, os.DirFS(filepath.Dir(out))))
			copied := filepath.Join(plain, "list"+filepath.Ext(name))
			must(t, os.WriteFile(copied, oracle.Read(t, out), 0o666))
			mediatest.Equal(t, name, oracle.Frames, len(oracle.Checksums(t, copied)))
		}
	}
}
