package ladder_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

const (
	frames = 100 // of each rendition, at 25 a second

	pattern = "-f lavfi -i testsrc2=s=128x96:r=25:d=4 -f lavfi -i sine=d=4 "
	encoder = " -pix_fmt yuv420p -c:v libx264 -preset veryfast -g 25 -sc_threshold 0 -c:a aac "
	ladder  = pattern + "-map 0 -map 0 -map 1 -s:v:1 64x48 -b:v:0 200k -b:v:1 60k" + encoder
	hls     = "-hls_time 1 -hls_playlist_type vod "
	master  = hls + "-master_pl_name top.m3u8 -var_stream_map v:0,agroup:a+v:1,agroup:a+a:0,agroup:a "
	dash    = "-seg_duration 1 -adaptation_sets id=0,streams=v+id=1,streams=a "
)

func pal(count int) []uint64 { return oracle.Steady(count, 1, 25) }

// inFolder runs a program in a folder. In its arguments, a plus between two words stands for a space.
func inFolder(t *testing.T, folder, program, arguments string) {
	t.Helper()
	args := []string{"-C", folder, program}
	for word := range strings.FieldsSeq(arguments) {
		args = append(args, space.ReplaceAllString(word, "$1 $2"))
	}
	oracle.Run(t, "env", args...)
}

var space = regexp.MustCompile(`(\w)\+(\w+[:=])`)

func ffmpeg(t *testing.T, folder, arguments string) {
	t.Helper()
	inFolder(t, folder, "ffmpeg", "-nostdin -v error -y "+arguments)
}

// packaged has ffmpeg write into a new folder that has a key, and returns the path of a file in it.
func packaged(t *testing.T, main, arguments string) string {
	t.Helper()
	folder := t.TempDir()
	if strings.Contains(arguments, "KEY") {
		write(t, filepath.Join(folder, "k.key"), "0123456789abcdef")
		arguments = strings.ReplaceAll(arguments, "KEY", oracle.Write(t, "info", []byte("k.key\nk.key\n")))
	}
	ffmpeg(t, folder, arguments)
	return filepath.Join(folder, main)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

func beside(path, name string) string { return filepath.Join(filepath.Dir(path), name) }

func text(t *testing.T, path string) string {
	t.Helper()
	return string(oracle.Read(t, path))
}

// edit replaces the first occurrence of some text in a file, which must have it.
func edit(t *testing.T, path, old, replacement string) {
	t.Helper()
	mediatest.Mentions(t, text(t, path), old)
	write(t, path, strings.Replace(text(t, path), old, replacement, 1))
}

// filesBeside returns all below the folder of a file, by their slash paths.
func filesBeside(t *testing.T, path string) map[string][]byte {
	t.Helper()
	files := map[string][]byte{}
	err := fs.WalkDir(os.DirFS(filepath.Dir(path)), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[name] = oracle.Read(t, beside(path, name))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func namesBeside(t *testing.T, path string) []string {
	t.Helper()
	return slices.Sorted(maps.Keys(filesBeside(t, path)))
}

var (
	bandwidths = regexp.MustCompile(`(?i)(bandwidth="?)\d+`)
	byteRanges = regexp.MustCompile(`(?i)(range[:=]"?)[\d@-]+`)
)

// differing returns the names of the files that are not the same beside two main documents. The numbers that follow
// certain words in a document do not count.
func differing(t *testing.T, a, b string, ignored ...*regexp.Regexp) (names []string) {
	t.Helper()
	mediatest.Equal(t, "files", namesBeside(t, a), namesBeside(t, b))
	ours, theirs := filesBeside(t, a), filesBeside(t, b)
	for _, name := range slices.Sorted(maps.Keys(ours)) {
		one, other := ours[name], theirs[name]
		for _, numbers := range ignored {
			if isDocument(name) {
				one = numbers.ReplaceAll(one, []byte("$1"))
				other = numbers.ReplaceAll(other, []byte("$1"))
			}
		}
		if !bytes.Equal(one, other) {
			names = append(names, name)
		}
	}
	return names
}

func isDocument(name string) bool {
	return strings.HasSuffix(name, ".m3u8") || strings.HasSuffix(name, ".mpd")
}

// stamped stamps a presentation into a new folder, where it has the same name.
func stamped(t *testing.T, in string, options media.Options) string {
	t.Helper()
	return mediatest.Stamped(t, in, filepath.Base(in), options)
}

// countsOf returns those that we read of each video stream, in the order of the streams.
func countsOf(t *testing.T, path string) (counts [][]uint64) {
	t.Helper()
	stream := -1
	for _, row := range mediatest.Extract(t, path, media.Options{}) {
		if row.Stream != stream {
			stream = row.Stream
			counts = append(counts, nil)
		}
		own := &counts[len(counts)-1]
		mediatest.Equal(t, "the frame's number", int64(len(*own)), row.Frame)
		*own = append(*own, row.Stamp.Count)
	}
	return counts
}

// fromList returns the options that take time from a list of counts.
func fromList(t *testing.T, counts []uint64) media.Options {
	t.Helper()
	list := ""
	for _, count := range counts {
		list += fmt.Sprintln(count)
	}
	source := media.Source{List: oracle.Write(t, "times.txt", []byte(list))}
	return media.Options{Source: source, ListUnit: time.Microsecond, ListScale: clock.MISPScale}
}

func strictVerdict(t *testing.T, path string) string {
	t.Helper()
	return mediatest.Verdict(t, path, media.Options{Strict: true})
}

// joined returns a file of some that lie beside another, end to end.
func joined(t *testing.T, path, name string, parts ...string) string {
	t.Helper()
	var data []byte
	for _, part := range parts {
		data = append(data, oracle.Read(t, beside(path, part))...)
	}
	return oracle.Write(t, name, data)
}

// listing returns a finished playlist. Each entry that is no tag is a segment of one second.
func listing(entries ...string) string {
	list := "#EXTM3U\n#EXT-X-VERSION:8\n#EXT-X-TARGETDURATION:1\n"
	for _, entry := range entries {
		if !strings.HasPrefix(entry, "#") {
			list += "#EXTINF:1.0,\n"
		}
		list += entry + "\n"
	}
	return list + "#EXT-X-ENDLIST\n"
}

// masterOf returns a master playlist of some others.
func masterOf(playlists ...string) string {
	list := "#EXTM3U\n"
	for i, name := range playlists {
		list += fmt.Sprintf("#EXT-X-STREAM-INF:BANDWIDTH=%d\n%s\n", 9000000-i, name)
	}
	return list
}
