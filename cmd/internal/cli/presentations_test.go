package cli_test

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
)

const (
	twoSeconds = "-f lavfi -i testsrc2=s=64x48:r=25:d=2 -c:v libx264 -g 25 -sc_threshold 0 "
	asHLS      = twoSeconds + "-hls_time 1 -hls_list_size 0 "
	asDASH     = twoSeconds + "-seg_duration 1 "
	masterOf   = "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1000000\n"
)

// pack has ffmpeg write a file, and all that goes with it, into a folder.
func pack(t *testing.T, path, arguments string) {
	t.Helper()
	made := oracle.Make(t, filepath.Base(path), arguments)
	clitest.Must(t, os.CopyFS(filepath.Dir(path), os.DirFS(filepath.Dir(made))))
}

func write(t *testing.T, path, text string) {
	t.Helper()
	clitest.Must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	clitest.Must(t, os.WriteFile(path, []byte(text), 0o666))
}

// batchOf runs a batch, and returns its results by their inputs, from the folder "in" on.
func batchOf(t *testing.T, status int, summary, line string) map[string]job.Result {
	t.Helper()
	b := clitest.LaunchIn(t, ".", "mispstamp batch "+line)
	b.Exits(t, status, summary)
	results := map[string]job.Result{}
	for text := range bytes.Lines(b.Out.Bytes()) {
		var r job.Result
		clitest.Must(t, json.Unmarshal(text, &r))
		results[r.In[strings.LastIndex(r.In, "/in/")+1:]] = r
	}
	return results
}

// delivery makes the folder "in", with a master playlist, a playlist of fMP4, a manifest and a file that none names.
func delivery(t *testing.T) {
	t.Chdir(t.TempDir())
	pack(t, "in/ladder/low rate/v.m3u8", asHLS)
	write(t, "in/ladder/master.m3u8", masterOf+"low%20rate/v.m3u8\n")
	pack(t, "in/ladder/extra.ts", twoSeconds)
	pack(t, "in/Flight#3/p.m3u8", asHLS+"-hls_segment_type fmp4")
	pack(t, "in/dash/m.mpd", asDASH+"-init_seg_name init.mp4")
	write(t, "in/favourites.m3u8", "#EXTM3U\n#EXTINF:2,A clip\nladder/extra.ts\n")
}

var delivered = []string{"Flight#3/p.m3u8", "dash/m.mpd", "ladder/extra.ts", "ladder/master.m3u8"}

func TestAPresentationInAFolderIsOneInput(t *testing.T) {
	delivery(t)
	s := s3server.For(t)
	for _, name := range filesIn(t, "in") {
		s.Put("in/"+name, oracle.Read(t, "in/"+name))
	}
	for _, folder := range []string{"in", "./in/../in/", s3server.Root + "/in"} {
		results := batchOf(t, 1, "4 failed", "verify "+folder)
		for _, name := range delivered {
			r := results["in/"+name]
			if r.Frames != 50 || !strings.Contains(r.Error, "missing") {
				t.Errorf("%s in %s: %+v", name, folder, r)
			}
		}
		v := clitest.LaunchIn(t, ".", "mispstamp verify "+folder)
		v.Exits(t, 1, "0 of 4 inputs pass")
		v.Says(t, "skipping 1 file,", 1)
	}
}

func TestABrokenPresentationInAFolderFailsAsOne(t *testing.T) {
	delivery(t)
	clitest.Must(t, os.Remove("in/ladder/low rate/v0.ts"))
	clitest.Must(t, os.Remove("in/Flight#3/init.mp4"))
	clitest.Must(t, syscall.Mkfifo("in/Flight#3/init.mp4", 0o666))
	write(t, "in/a.m3u8", masterOf+"b.m3u8\n")
	write(t, "in/b.m3u8", masterOf+"a.m3u8\n")
	write(t, "in/empty.m3u8", "")
	write(t, "in/live.mpd", `<MPD type="dynamic"><Period/></MPD>`)
	results := batchOf(t, 3, "8 failed", "verify in")
	for name, words := range map[string]string{
		"ladder/master.m3u8": "v0.ts",
		"Flight#3/p.m3u8":    "init.mp4: it is a pipe",
		"a.m3u8":             "master playlist",
		"b.m3u8":             "master playlist",
		"empty.m3u8":         "empty",
		"live.mpd":           "live manifest",
	} {
		mediatest.Mentions(t, results["in/"+name].Error, words)
	}
	clitest.LaunchIn(t, ".", "mispstamp verify in").Exits(t, 3, "live manifest")
}

func TestABatchRedoesAPresentationWhoseSegmentHasChanged(t *testing.T) {
	delivery(t)
	const line = "insert in out --ext mkv --start " + oracle.Start
	batchOf(t, 0, "4 done", line)
	batchOf(t, 0, "4 skipped", line)
	for _, segment := range []string{"in/ladder/low rate/v1.ts", "in/dash/chunk-stream0-00002.m4s"} {
		write(t, segment, string(oracle.Read(t, segment)))
		batchOf(t, 0, "1 done, 3 skipped", line)
	}
	mediatest.Equal(t, "counts", oracle.Steady(50, 1, 25), oracle.Decode(t, "out/ladder/master.mkv", 0).Counts())
}

func TestAPresentationHasAPartnerAndIsOne(t *testing.T) {
	t.Chdir(t.TempDir())
	pack(t, "in/a.m3u8", asHLS)
	pack(t, "in/b.m3u8", asHLS)
	pack(t, "in/c.mp4", twoSeconds)
	pack(t, "in/d.mp4", twoSeconds)
	clitest.Must(t, os.Mkdir("originals", 0o777))
	// Those that must be taken are stamped. The others would fail.
	for _, name := range []string{"a.m3u8", "b.ts", "c.m3u8", "d.ts"} {
		clitest.LaunchIn(t, ".", "mispstamp insert in/c.mp4 originals/"+name+" --start "+oracle.Start).Exits(t, 0, "")
	}
	pack(t, "originals/a.ts", twoSeconds)
	pack(t, "originals/d.m3u8", asHLS)
	batchOf(t, 0, "4 done", "insert in out --ext mkv --from-video originals --match time")
	for _, name := range []string{"a", "b", "c", "d"} {
		mediatest.Equal(t, name, oracle.Steady(50, 1, 25), oracle.Decode(t, "out/"+name+".mkv", 0).Counts())
	}
}

func TestPresentationsThatShareANameOrSegments(t *testing.T) {
	t.Chdir(t.TempDir())
	pack(t, "in/master.mpd", asDASH+"-hls_playlist 1 -single_file 1")
	pack(t, "in/master.mp4", twoSeconds)
	batchOf(t, 0, "3 done", "extract in rows")
	mediatest.Equal(t, "files", []string{"master.csv", "master.m3u8.csv", "master.mpd.csv"},
		clitest.OutputsIn(t, "rows"))

	const flags = " --dry-run -y --start " + oracle.Start
	results := batchOf(t, 3, "1 refused", "insert in out"+flags)
	mediatest.Mentions(t, results["in/master.mpd"].Error, "shares segments with in/master.m3u8")
	results = batchOf(t, 3, "2 refused", "insert in in"+flags)
	mediatest.Mentions(t, results["in/master.m3u8"].Error, "byte ranges")
}

// filesIn returns the files below a folder, without hidden ones.
func filesIn(t *testing.T, folder string) (names []string) {
	clitest.Must(t, fs.WalkDir(os.DirFS(folder), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && entry.Name()[0] != '.' {
			names = append(names, path)
		}
		return err
	}))
	return names
}

func TestABatchPutsSegmentsWhereTheyWere(t *testing.T) {
	delivery(t)
	clitest.Must(t, os.Remove("in/favourites.m3u8"))
	// These share a key.
	write(t, "in/locked/k.key", "sixteen bytes ok")
	key, err := filepath.Abs("in/locked/k.key")
	clitest.Must(t, err)
	for _, name := range []string{"a", "b"} {
		pack(t, "in/locked/"+name+".m3u8", asHLS+"-hls_key_info_file "+oracle.Write(t, "info", []byte("k.key\n"+key)))
	}
	const line = "insert in out --verify --start " + oracle.Start
	batchOf(t, 0, "6 done", line)
	mediatest.Equal(t, "files", filesIn(t, "in"), filesIn(t, "out"))
	mediatest.Equal(t, "counts", oracle.Steady(50, 1, 25)[25:],
		oracle.Decode(t, "out/ladder/low rate/v1.ts", 0).Counts())
	batchOf(t, 0, "6 done", "verify out --strict")
	batchOf(t, 0, "6 skipped", line)
	for _, segment := range []string{"in/ladder/low rate/v1.ts", "in/locked/b0.ts"} {
		write(t, segment, string(oracle.Read(t, segment)))
		batchOf(t, 0, "1 done, 5 skipped", line)
	}
}

func TestABatchInPlaceNoticesAChangedSegment(t *testing.T) {
	delivery(t)
	const segment = "in/ladder/low rate/v1.ts"
	unstamped := oracle.Read(t, segment)
	const line = "insert in in -y --existing keep --start " + oracle.Start
	batchOf(t, 0, "4 done", line)
	batchOf(t, 0, "4 skipped", line)
	write(t, segment, string(unstamped))
	batchOf(t, 0, "1 done, 3 skipped", line)
	mediatest.Equal(t, "counts", oracle.Steady(50, 1, 25)[25:], oracle.Decode(t, segment, 0).Counts())
	batchOf(t, 0, "4 skipped", line)
}

func TestABatchOfPresentationsResumesInABucket(t *testing.T) {
	delivery(t)
	s := s3server.For(t)
	for _, name := range filesIn(t, "in") {
		s.Put("in/"+name, oracle.Read(t, "in/"+name))
	}
	line := "insert " + s3server.Root + "/in " + s3server.Root + "/out --start " + oracle.Start
	batchOf(t, 0, "4 done", line)
	batchOf(t, 0, "4 skipped", line)
	pack(t, "other/v.m3u8", asHLS+"-crf 35")
	s.Put("in/ladder/low rate/v1.ts", oracle.Read(t, "other/v1.ts"))
	batchOf(t, 0, "1 done, 3 skipped", line)
	batchOf(t, 0, "4 skipped", line)
	batchOf(t, 0, "4 done", "verify "+s3server.Root+"/out")
}
