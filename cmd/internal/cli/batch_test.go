package cli_test

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
)

const batchInsert = "mispstamp batch insert -j 1 --start " + oracle.Start

// stuckBatch starts a batch of three whose second input is a pipe that does not end, and waits until that is being
// written. Mend puts a file in the place of the pipe.
func stuckBatch(t *testing.T, flags ...string) (b *clitest.Background, manifest, out string, mend func()) {
	data := oracle.Read(t, oracle.Make(t, "in.ts", "-stream_loop 99 -i {} -map 0 -c copy", oracle.Fixture("h264")))
	manifest = oracle.Write(t, "jobs.csv", []byte("in,out\na.ts,out/a.ts\nb.ts,out/b.ts\na.ts,out/c.ts\n"))
	in := filepath.Dir(manifest)
	clitest.Must(t, os.WriteFile(in+"/a.ts", data, 0o666))
	clitest.Must(t, syscall.Mkfifo(in+"/b.ts", 0o666))
	pipe, err := os.OpenFile(in+"/b.ts", os.O_RDWR, 0)
	clitest.Must(t, err)
	t.Cleanup(func() { _ = pipe.Close() })
	go func() { _, _ = pipe.Write(data) }() // if it fails, nothing is written below

	b = clitest.Launch(t, "mispstamp batch -j 1 --start "+oracle.Start, append(flags, "--manifest", manifest)...)
	b.Until(t, "it writes the second", func() bool {
		return len(b.Out.Bytes()) > 0 && len(clitest.OutputsIn(t, in+"/out")) > 1
	})
	return b, manifest, in + "/out", func() {
		clitest.Must(t, os.Remove(in+"/b.ts"))
		clitest.Must(t, os.WriteFile(in+"/b.ts", data, 0o666))
	}
}

func TestBatchResumesAfterAKill(t *testing.T) {
	killed, manifest, out, mend := stuckBatch(t)
	killed.Kill()
	mend()
	clitest.Launch(t, "mispstamp batch --start "+oracle.Start, "--manifest", manifest).Exits(t, 0, "2 done, 1 skipped")
	if files := clitest.OutputsIn(t, out); !slices.Equal(files, []string{"a.ts", "b.ts", "c.ts"}) {
		t.Errorf("files: %v", files)
	}
}

func TestBatchReportsAfterASignal(t *testing.T) {
	report := oracle.Temp(t, "report.csv")
	b, _, _, _ := stuckBatch(t, "--report", report)
	clitest.Must(t, b.Process.Signal(syscall.SIGTERM))
	b.Exits(t, 3, "interrupted")
	rows := strings.Split(string(oracle.Read(t, report)), "\n")
	if len(rows) != 3 || !strings.Contains(rows[1], "a.ts,done,0,3000") {
		t.Errorf("%q", rows)
	}
}

func TestFolderWithNoMediaOrWithAPipe(t *testing.T) {
	in := t.TempDir()
	clitest.Launch(t, "mispstamp -q batch verify", in).Exits(t, 0, "warning: "+in+": no file in it is media")
	clitest.Must(t, syscall.Mkfifo(in+"/feed.ts", 0o666))
	clitest.Must(t, os.Symlink("feed.ts", in+"/link.ts"))
	clitest.Launch(t, batchInsert, in, t.TempDir()).Exits(t, 3, "0 done, 0 skipped as done before, 2 failed")
	clitest.Launch(t, "mispstamp verify", in).Exits(t, 3, "feed.ts: it is a pipe")
}

func TestBatchOverAPrefix(t *testing.T) {
	oracle.Slow(t)
	const root = s3server.Root
	s := s3server.For(t)
	clip := oracle.Read(t, oracle.In(t, "h264", "ts"))
	s.Flaky(10, 1)
	for _, key := range []string{
		"in/a b.ts", "in/day/c#1.ts", "in/.hidden/d.ts", "in/notes.txt", "in/day/", "input.ts",
	} {
		s.Put(key, clip)
	}
	before := s.Keys()
	clitest.Launch(t, batchInsert+" --verify --report "+root+"/report.csv", root+"/in", root+"/in/out").
		Exits(t, 0, "2 done, 0 skipped as done before, 0 failed; 1 not media")
	clitest.Launch(t, batchInsert+" --verify", root+"/in/", root+"/in/out/").Exits(t, 0, "0 done, 2 skipped")
	made := slices.DeleteFunc(s.Keys(), func(key string) bool { return slices.Contains(before, key) })
	if !slices.Equal(made, []string{"in/out/a b.ts", "in/out/day/c#1.ts", "report.csv"}) ||
		!bytes.Contains(s.Get("report.csv"), []byte("c#1.ts,done,0,30,30")) {
		t.Errorf("%q; the report: %s", made, s.Get("report.csv"))
	}
	s.Put("in/a b.ts", oracle.Read(t, oracle.In(t, "h265", "ts")))
	s.Put("in/out/day/c#1.ts", []byte("another's"))
	clitest.Launch(t, batchInsert+" --verify", root+"/in", root+"/in/out").
		Exits(t, 3, "1 done, 0 skipped as done before, 1 failed")
	clitest.Launch(t, batchInsert+" --verify -y", root+"/in", root+"/in/out").Exits(t, 0, "1 done, 1 skipped")

	// The lists go with the inputs by name, and give the same stamps to files on a disk.
	clitest.Launch(t, "mispstamp batch extract", root+"/in/out", root+"/times").Exits(t, 0, "2 done")
	out := t.TempDir()
	clitest.Launch(t, "mispstamp batch insert --existing replace --ext mp4 --from-list "+root+"/times", root+"/in/out",
		out).Exits(t, 0, "2 done")
	got := oracle.Decode(t, out+"/day/c#1.mp4", 0).Counts()
	if !slices.Equal(got, oracle.Steady(oracle.Frames, 1001, 30000)) {
		t.Errorf("counts: %v", got)
	}
	clitest.Launch(t, "mispstamp batch verify", root+"/input.ts").Exits(t, 2, "not a folder")
	manifest := s.Put("lists/jobs.csv", []byte("op,in\nverify,../in/out/a b.ts\n"))
	clitest.Launch(t, "mispstamp batch --manifest", manifest).Exits(t, 0, "1 done")
	clitest.Launch(t, "mispstamp verify --html "+root+"/report.html", root+"/in/out").Exits(t, 0, "2 of 2 inputs pass")
	if !bytes.Contains(s.Get("report.html"), []byte("</html>")) {
		t.Error("the page is not whole")
	}
}

func TestPlaylistInABucketIsResumedAfterAKill(t *testing.T) {
	oracle.Slow(t)
	in := filepath.Dir(oracle.Make(t, "a.ts", "-stream_loop 5 -i {} -map 0 -c copy", oracle.Fixture("h264")))
	s := s3server.For(t)
	line := batchInsert + " --ext m3u8 --out-option hls_segment_filename=" + s3server.Root + "/parts/%d.ts"
	t.Setenv("TMPDIR", t.TempDir())
	s.Inject(func(r *http.Request) s3server.Fault {
		if r.Method != http.MethodPut || len(s.Keys()) < 2 {
			return s3server.None
		}
		<-t.Context().Done()
		return s3server.Hangup
	})
	killed := clitest.Launch(t, line, in, s3server.Root)
	killed.Until(t, "some segments are up", func() bool { return len(s.Keys()) == 2 })
	killed.Kill()
	s.Inject(nil)
	clitest.Launch(t, line, in, s3server.Root).Exits(t, 0, "1 done")
	if !slices.Equal(s.Keys(), []string{"a.m3u8", "parts/0.ts", "parts/1.ts", "parts/2.ts"}) {
		t.Error(s.Keys())
	}
	s.Delete("a.m3u8")
	s.Put("parts/1.ts", []byte("another's"))
	clitest.Launch(t, line, in, s3server.Root).Exits(t, 3, "parts/1.ts: it exists")
}

func TestRerunRemovesWhatAKillLeftInABucket(t *testing.T) {
	oracle.Slow(t)
	in := filepath.Dir(oracle.Make(t, "a.ts", "-stream_loop 499 -i {} -map 0 -c copy", oracle.Fixture("h264")))
	for flags, at := range map[string]func(*http.Request) bool{
		"":              func(r *http.Request) bool { return r.URL.Query().Has("partNumber") },
		"--verify":      func(r *http.Request) bool { return r.Header.Get("X-Amz-Copy-Source") != "" },
		"--verify=true": func(r *http.Request) bool { return r.Method == http.MethodDelete },
	} {
		s, reached := s3server.For(t), make(chan struct{})
		reach := sync.OnceFunc(func() { close(reached) })
		s.Inject(func(r *http.Request) s3server.Fault {
			if !at(r) {
				return s3server.None
			}
			reach()
			<-t.Context().Done()
			return s3server.Hangup
		})
		line := fmt.Sprint(batchInsert, " ", flags)
		killed := clitest.Launch(t, line, in, s3server.Root)
		select {
		case <-reached:
		case <-killed.Ended:
			t.Fatal("it ended too soon")
		}
		killed.Kill()
		s.Inject(nil)
		left := s.Keys()
		clitest.Launch(t, line, in, s3server.Root).Exits(t, 0, "0 failed")
		if !slices.Equal(s.Keys(), []string{"a.ts"}) || slices.Equal(left, s.Keys()) || len(left) == 0 {
			t.Errorf("%s: the kill left %v, and the rerun %v", flags, left, s.Keys())
		}
	}
}
