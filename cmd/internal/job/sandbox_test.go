package job_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
)

// site enters a new folder, root, and returns the one beside it, root2, whose name begins alike. Each has in.ts.
func site(t *testing.T) (outside string) {
	t.Helper()
	top := t.TempDir()
	stream := oracle.Read(t, oracle.In(t, "h264", "ts"))
	put(t, filepath.Join(top, "root", "in.ts"), stream)
	put(t, filepath.Join(top, "root2", "in.ts"), stream)
	t.Chdir(filepath.Join(top, "root"))
	return filepath.Join(top, "root2")
}

func confined(t *testing.T, urls, options []string) job.Runner {
	t.Helper()
	sandbox, err := job.NewSandbox(".", urls, options)
	must(t, err)
	return job.Runner{Sandbox: sandbox}
}

func hls(segments ...string) []byte {
	return []byte(
		"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n" + strings.Join(
			segments,
			"\n#EXTINF:1,\n",
		) + "\n#EXT-X-ENDLIST\n",
	)
}

func dash(file string) []byte {
	return fmt.Appendf(nil, `<?xml version="1.0"?>
<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-on-demand:2011"
  type="static" mediaPresentationDuration="PT1S">
<Period><AdaptationSet contentType="video"><Representation id="0" mimeType="video/mp4" bandwidth="1">
<BaseURL>%s</BaseURL></Representation></AdaptationSet></Period></MPD>`, file)
}

func TestNamesStayInTheRoot(t *testing.T) {
	outside := site(t)
	for link, target := range map[string]string{
		"file.ts":     outside + "/in.ts",
		"folder":      "../root2",
		"dangling.ts": outside + "/new.ts",
		"inner.ts":    "in.ts",
	} {
		must(t, os.Symlink(target, link))
	}
	runner := confined(t, nil, nil)
	before := oracle.Read(t, outside+"/in.ts")
	for _, name := range []string{
		"../root2/in.ts", "new/../../root2/in.ts", outside + "/in.ts", "file://" + outside + "/in.ts",
		"file.ts", "folder/in.ts", "folder/new/new.ts", "dangling.ts",
	} {
		jobs := []*job.Job{
			insert(name, "out.ts"), insert("in.ts", name, "overwrite=true"),
			{Version: 1, Operation: job.Extract, In: "in.ts", Out: name, Flags: job.Flags{"overwrite": {"true"}}},
			{Version: 1, Operation: job.Verify, In: "in.ts", Flags: job.Flags{"against": {name}}},
		}
		for _, option := range []string{"from-video", "from-list", "from-klv", "init", "leap-seconds"} {
			jobs = append(jobs, insert("in.ts", "out.ts", option+"="+name))
		}
		for _, j := range jobs {
			expect(t, runner, j, job.Failed, "outside the worker's root")
		}
	}
	must(t, syscall.Mkfifo("pipe.ts", 0o666))
	expect(t, runner, insert("pipe.ts", "out.ts"), job.Failed, "opens no")
	expect(t, runner, insert("in.ts", "."), job.Failed, "opens no")
	expect(t, runner, insert("in.ts", outside+"/tee.ts", "out-format=tee"), job.Failed, "outside")
	expect(t, runner, insert("in.ts", "a.ts|tee.ts", "out-format=tee"), job.Failed, "output format tee")
	expect(t, runner, insert("in.ts", "%v/out.m3u8"), job.Failed, "%v")
	if files := oracle.List(t, outside); len(files) != 1 || !slices.Equal(oracle.Read(t, outside+"/in.ts"), before) {
		t.Errorf("the folder outside has changed: %v", files)
	}
	inside, err := filepath.Abs("new/out.ts")
	must(t, err)
	expect(t, runner, insert("inner.ts", inside, "verify=true"), job.Done, "")
}

func TestPlaylistsStayInTheRoot(t *testing.T) {
	outside := site(t)
	fragments := oracle.Read(
		t,
		oracle.Make(t, "in.mp4", "-i {} -map 0:v -c copy -movflags empty_moov", oracle.Fixture("h264")),
	)
	put(t, outside+"/in.mp4", fragments)
	put(t, outside+"/list.m3u8", hls("in.ts"))
	must(t, os.Symlink(outside+"/in.ts", "link.ts"))
	must(t, os.Symlink(outside+"/in.mp4", "link.mp4"))
	runner := confined(t, nil, nil)
	for name, text := range map[string][]byte{
		"up.m3u8": hls("../root2/in.ts"), "absolute.m3u8": hls(outside + "/in.ts"), "link.m3u8": hls("link.ts"),
		"later.m3u8":  hls("in.ts", "link.ts"),
		"master.m3u8": []byte("#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n../root2/list.m3u8\n"),
		"up.mpd":      dash("../root2/in.mp4"), "link.mpd": dash("link.mp4"),
		"link.ffconcat": []byte("ffconcat version 1.0\nfile link.ts\n"),
	} {
		put(t, name, text)
		// It works without the sandbox, so that it is the sandbox that refuses it.
		absolute, err := filepath.Abs(name)
		must(t, err)
		expect(t, job.Runner{}, insert(absolute, name+".ts"), job.Done, "")
		expect(t, runner, insert(name, "out.ts"), job.Failed, "outside")
		expect(t, runner, insert("in.ts", "out.ts", "from-video="+name), job.Failed, "outside")
		reel := insert("in.ts", "out.ts", "from-video="+name+".ts", "from-video="+name) // the first has stamps
		expect(t, runner, reel, job.Failed, "outside")
	}
	if _, err := os.Stat("out.ts"); err == nil {
		t.Error("there is an output")
	}
	put(t, "inside/in.mp4", fragments)
	put(t, "inside/list.mpd", dash("in.mp4"))
	expect(t, runner, insert("inside/list.mpd", "made/dash.ts"), job.Done, "")
	put(t, "inside/list.m3u8", hls("../in.ts"))
	expect(t, runner, insert("inside/list.m3u8", "made/out.m3u8", "verify=true"), job.Done, "")
	if got := oracle.Decode(
		t,
		"made/out.m3u8",
		0,
	).Counts(); !slices.Equal(
		got,
		oracle.Steady(oracle.Frames, 1001, 30000),
	) {
		t.Errorf("counts: %v", got)
	}
}

func TestURLsMustBeAllowed(t *testing.T) {
	outside := site(t)
	var open, others atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/root/") {
			open.Add(1)
		} else {
			others.Add(1)
		}
		http.FileServer(http.Dir(filepath.Dir(outside))).ServeHTTP(w, r)
	}))
	defer server.Close()
	url := server.URL + "/root"
	put(t, "remote.m3u8", hls(url+"/in.ts"))
	put(t, "remote.mpd", dash(url+"/in.mp4"))
	put(t, "good.m3u8", hls("in.ts"))
	put(t, "stray.m3u8", hls("in.ts", server.URL+"/root2/in.ts"))

	runner := confined(t, nil, nil)
	for _, j := range []*job.Job{
		insert(url+"/in.ts", "out.ts"),
		insert("in.ts", url+"/out.ts"),
		insert("in.ts", "out.ts", "from-video="+url+"/in.ts"),
	} {
		expect(t, runner, j, job.Failed, "--allow-url")
	}
	expect(t, runner, insert("remote.m3u8", "out.ts"), job.Failed, "outside")
	expect(t, runner, insert("remote.mpd", "out.ts"), job.Failed, "outside")
	if open.Load() > 0 {
		t.Error("a URL was opened though none is allowed")
	}

	runner = confined(t, []string{url}, nil)
	for _, rest := range []string{
		"2/in.ts",
		"/../root2/in.ts",
		"/%2E%2E/root2/in.ts",
		"2/in.ts?a=b",
		"/../root2/in.ts?a=b",
	} {
		expect(t, runner, insert(url+rest, "out.ts"), job.Failed, "--allow-url")
	}
	expect(t, runner, insert(url+"/stray.m3u8", "out.ts"), job.Failed, "outside")
	expect(t, runner, insert(url+"/in.ts", "out.m3u8"), job.Failed, "output format hls")
	expect(t, runner, insert(url+"/in.ts", "a.ts"), job.Done, "")
	expect(t, runner, insert(url+"/good.m3u8", "b.ts"), job.Done, "")
	const signature = "?X-Amz-Credential=a%2Fb&X-Amz-Signature=x..%2E@|"
	put(t, "signed.m3u8", hls("in.ts?token=a..b"))
	expect(t, runner, insert(url+"/in.ts"+signature, "c.ts"), job.Done, "")
	expect(t, runner, insert(url+"/signed.m3u8"+signature, "d.ts"), job.Done, "")
	if others.Load() > 0 {
		t.Error("a URL was opened that is not allowed")
	}
}

func TestObjectsStayInTheRoot(t *testing.T) {
	outside, s := site(t), s3server.For(t)
	const root = s3server.Root + "/root"
	for _, key := range []string{"root/in.ts", "root2/in.ts"} {
		s.Put(key, oracle.Read(t, "in.ts"))
	}
	expect(t, confined(t, nil, nil), insert(root+"/in.ts", "out.ts"), job.Failed, "--allow-url")
	expect(t, confined(t, []string{root}, nil), insert(root+"/in.ts", "out.ts"), job.Done, "")
	sandbox, err := job.NewSandbox(root+"/", nil, nil)
	must(t, err)
	runner := job.Runner{Sandbox: sandbox}
	for name, words := range map[string]string{
		root + "2/in.ts":         "--allow-url",
		root + "/../root2/in.ts": "--allow-url",
		"../root2/in.ts":         "outside",
		outside + "/in.ts":       "outside",
	} {
		expect(t, runner, insert(name, "out.ts"), job.Failed, words)
		expect(t, runner, insert("in.ts", name, "overwrite=true"), job.Failed, words)
	}
	expect(t, runner, insert("in.ts", "out/a.ts"), job.Done, "")
	expect(t, runner, insert(root+"/in.ts", root+"/out/a.ts"), job.Skipped, "")
	if keys := s.Keys(); !slices.Equal(keys, []string{"root/in.ts", "root/out/a.ts", "root2/in.ts"}) {
		t.Error(keys)
	}
}

func TestOptionsMustBeAllowed(t *testing.T) {
	site(t)
	runner := confined(t, nil, []string{"movflags"})
	expect(t, runner, insert("in.ts", "out.mp4", "in-option=probesize=100000"), job.Failed, "--allow-option")
	expect(t, runner, insert("in.ts", "out.mp4", "out-option=brand=mp42"), job.Failed, "--allow-option")
	expect(t, runner, insert("in.ts", "out.mp4", "out-option=movflags=+faststart"), job.Done, "")
}

func TestTheSegmentsOfAnOutputStayInTheRoot(t *testing.T) {
	outside := site(t)
	runner := confined(t, nil, nil)
	put(t, "a/parts/0.ts", oracle.Read(t, "in.ts"))
	put(t, "a/list.m3u8", hls("parts/0.ts"))
	must(t, os.Mkdir("made", 0o777))
	must(t, os.Symlink(outside, "made/parts"))
	expect(t, runner, insert("a/list.m3u8", "made/list.m3u8"), job.Failed, "outside")

	// From the output, the same URI leads above the root.
	root, err := os.Getwd()
	must(t, err)
	deep := "a/" + filepath.Base(root) + "/list.m3u8"
	put(t, deep, hls("../parts/0.ts"))
	runner.Run(t.Context(), insert(deep, "list.m3u8"), nil)
	for _, stray := range []string{outside + "/0.ts", "../parts"} {
		if _, err := os.Stat(stray); err == nil {
			t.Errorf("%s has been written", stray)
		}
	}
}
