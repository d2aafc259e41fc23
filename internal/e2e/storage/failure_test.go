package storage_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/mispstamp/mispstamp/internal/testutil/faultydisk"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

// kind is one way to write. In its options, {} stands for the output's folder.
type kind struct{ in, out, format, options string }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (k kind) insert(t *testing.T, in, folder string, start stamp.Time) error {
	return k.insertOn(t, nil, in, folder, start)
}

func (k kind) insertOn(t *testing.T, disk file.Disk, in, folder string, start stamp.Time) error {
	options := media.Options{
		Source:        media.Source{Start: start},
		Overwrite:     true,
		OutputFormat:  k.format,
		OutputOptions: map[string]string{},
	}
	if k.out != "a.ts" && k.out != "a.mp4" || k.in == "mkv" {
		options.OutputOptions["fflags"] = "+bitexact" // no random identifiers
	}
	for _, pair := range strings.Fields(strings.ReplaceAll(k.options, "{}", folder)) {
		key, value, _ := strings.Cut(pair, "=")
		options.OutputOptions[key] = value
	}
	if k.options == "" && k.format == "tai" {
		options.OutputFormat = ""
		options.TAI.Mode = media.WithTAI
	}
	private.Of(&options).Storage.Disk = disk
	_, err := media.Insert(t.Context(), in, folder+"/"+k.out, options)
	return err
}

// clips returns three seconds of video and audio, which take several writes, by their extensions.
func clips(t *testing.T) map[string]string {
	t.Helper()
	mp4 := oracle.Make(t, "in.mp4", "-f lavfi -i testsrc2=s=320x240:r=25:d=3 -f lavfi -i sine=d=3 "+
		"-c:v libx264 -preset ultrafast -g 25 -b:v 2M -c:a aac")
	return map[string]string{
		"mp4": mp4,
		"ts":  oracle.Make(t, "in.ts", "-i {} -c copy", mp4),
		"mkv": oracle.Make(t, "in.mkv", "-i {} -c copy", mp4),
	}
}

// contents returns a digest of each file below a folder, hidden ones too.
func contents(t *testing.T, folder string) map[string]string {
	t.Helper()
	files := map[string]string{}
	must(t, filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		files[strings.TrimPrefix(path, folder)] = ""
		if err == nil && !entry.IsDir() {
			files[strings.TrimPrefix(path, folder)] = fmt.Sprintf("%x", sha256.Sum256(oracle.Read(t, path)))
		}
		return err
	}))
	return files
}

var earlier, _ = stamp.ParseTime("2020-01-01T00:00:00Z")

// order returns the numbers up to a count: all in the long run of the tests, and else a seeded few.
func order(count int64) (numbers []int64) {
	for _, n := range rand.New(rand.NewPCG(1, uint64(count))).Perm(int(count)) {
		if len(numbers) < 5 || !testing.Short() {
			numbers = append(numbers, int64(n)+1)
		}
	}
	return numbers
}

func TestEachCallToTheDiskMayFail(t *testing.T) {
	oracle.Slow(t)
	in := clips(t)
	for _, k := range []kind{
		{in: "ts", out: "a.ts"}, {in: "mp4", out: "a.mp4"}, {in: "mp4", out: "a.mkv"}, {in: "mp4", out: "a.avi"},
		{in: "mkv", out: "a.mp4", format: "tai"}, {in: "ts", out: "a.mov", options: "movflags=+faststart"},
		{in: "mp4", out: "a.m3u8", options: "hls_time=1"},
		{in: "mp4", out: "a.m3u8", options: "hls_time=1 hls_segment_type=fmp4"},
		{in: "mp4", out: "a.m3u8", options: "hls_time=1 hls_flags=single_file"},
		{in: "mp4", out: "a.m3u8", options: "hls_time=1 hls_segment_filename={}/parts/%d.ts"},
		{in: "mp4", out: "a.mpd", options: "seg_duration=1"},
		{in: "mp4", out: "%d.mkv", format: "segment", options: "segment_time=1 segment_list={}/list.csv"},
	} {
		t.Run(fmt.Sprint(k), func(t *testing.T) {
			folder := t.TempDir()
			must(t, os.Mkdir(folder+"/parts", 0o777))
			must(t, k.insert(t, in[k.in], folder, earlier))
			old := contents(t, folder)
			sound := &faultydisk.Disk{}
			must(t, k.insertOn(t, sound, in[k.in], folder, mediatest.Start))
			calls := sound.Calls.Load()
			whole := contents(t, folder)
			failures := 0
			for _, n := range order(calls) {
				if !maps.Equal(old, contents(t, folder)) {
					must(t, k.insert(t, in[k.in], folder, earlier))
				}
				want := whole
				err := k.insertOn(t, &faultydisk.Disk{Failing: n}, in[k.in], folder, mediatest.Start)
				if err != nil {
					want = old
					failures++
					mediatest.Equal(t, err.Error(), fault.Failed, fault.StatusOf(err))
				}
				mediatest.Equal(
					t,
					fmt.Sprintf("after call %d of %d failed, with %v", n, calls, err),
					want,
					contents(t, folder),
				)
			}
			if failures == 0 {
				t.Errorf("none of %d failing calls was noticed", calls)
			}
		})
	}
}

// site serves files and takes uploads, and spoils one request, or all from one on.
type site struct {
	*httptest.Server
	mutex           sync.Mutex
	files           map[string][]byte
	requests, fails int64
	lasting         bool
	how             *rand.Rand
}

func newSite(t *testing.T) *site {
	t.Helper()
	s := &site{files: map[string][]byte{}, how: rand.New(rand.NewPCG(1, 2))}
	s.Server = httptest.NewServer(s)
	t.Cleanup(s.Close)
	return s
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mutex.Lock()
	s.requests++
	data, found := s.files[r.URL.Path]
	fails := s.fails > 0 && (s.requests == s.fails || (s.lasting && s.requests > s.fails))
	how := s.how.IntN(4)
	s.mutex.Unlock()
	switch {
	case fails && how < 2:
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader([]int{http.StatusServiceUnavailable, http.StatusTooManyRequests}[how])
	case fails && (how == 2 || r.Method != http.MethodGet):
		panic(http.ErrAbortHandler)
	case fails:
		http.ServeContent(&breaking{w, 700}, r, "", time.Time{}, bytes.NewReader(data))
	case r.Method != http.MethodGet:
		if data, err := io.ReadAll(r.Body); err == nil {
			s.mutex.Lock()
			defer s.mutex.Unlock()
			s.files[r.URL.Path] = data
		}
	case found:
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
	default:
		http.NotFound(w, r)
	}
}

// breaking cuts the connection after so many bytes.
type breaking struct {
	http.ResponseWriter
	left int
}

func (b *breaking) Write(data []byte) (int, error) {
	n, err := b.ResponseWriter.Write(data[:min(len(data), b.left)])
	b.left -= n
	if n < len(data) {
		_ = http.NewResponseController(b.ResponseWriter).Flush()
		panic(http.ErrAbortHandler)
	}
	return n, err
}

// spoil sets the request to fail, and returns how many there were since the last call.
func (s *site) spoil(n int64, lasting bool) (requests int64) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	requests = s.requests
	s.requests = 0
	s.fails = n
	s.lasting = lasting
	return requests
}

func (s *site) contents() map[string]string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	files := map[string]string{}
	for name, data := range s.files {
		files[name] = fmt.Sprintf("%x", sha256.Sum256(data))
	}
	return files
}

// publish serves a file and those beside it, and returns its URL.
func (s *site) publish(t *testing.T, path string) string {
	t.Helper()
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, name := range oracle.List(t, filepath.Dir(path)) {
		s.files["/"+name] = oracle.Read(t, filepath.Join(filepath.Dir(path), name))
	}
	return s.URL + "/" + filepath.Base(path)
}

func TestEachRequestOfAnUploadMayFail(t *testing.T) {
	oracle.Slow(t)
	in := clips(t)
	for _, k := range []kind{
		{in: "ts", out: "a.ts"},
		{in: "ts", out: "a.ts", options: "method=PUT chunked_post=0"},
		{in: "mp4", out: "a.mp4"},
		{in: "mp4", out: "a.flv"},
		{in: "mp4", out: "a.m3u8", options: "hls_time=1 http_persistent=1"},
		{in: "mp4", out: "a.mpd", options: "seg_duration=1 method=PUT"},
	} {
		t.Run(fmt.Sprint(k), func(t *testing.T) {
			s := newSite(t)
			must(t, k.insert(t, in[k.in], s.URL, mediatest.Start))
			requests, whole := s.spoil(0, false), s.contents()
			for _, n := range order(requests) {
				s.spoil(0, false)
				must(t, k.insert(t, in[k.in], s.URL, earlier))
				old := s.contents()
				s.spoil(n, false)
				switch err := k.insert(t, in[k.in], s.URL, mediatest.Start); {
				case err == nil:
					mediatest.Equal(t, fmt.Sprintf("after request %d failed", n), whole, s.contents())
				case fault.StatusOf(err) != fault.Failed:
					t.Errorf("request %d: %v", n, err)
				case len(old) == 1 || n == 1: // HTTP has no way to replace several files at once
					mediatest.Equal(t, fmt.Sprintf("after request %d failed, with %v", n, err), old, s.contents())
				}
			}
		})
	}
}

func TestEachRequestOfADownloadMayFail(t *testing.T) {
	oracle.Slow(t)
	in := clips(t)
	for name, arguments := range map[string]string{
		"in.ts":    "",
		"in.mp4":   "",
		"in.mkv":   "",
		"in.m3u8":  "-hls_time 1",
		"one.m3u8": "-hls_time 1 -hls_flags single_file",
		"in.mpd":   "-seg_duration 1",
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			k := kind{in: "mkv", out: "a.mp4"}
			folder := t.TempDir()
			local := oracle.Make(t, name, "-i {} -c copy "+arguments, in["mp4"])
			url := s.publish(t, local)
			must(t, k.insert(t, url, folder, mediatest.Start))
			mediatest.Equal(
				t,
				"pictures",
				oracle.Decode(t, in["mp4"], 0).Checksums,
				oracle.Decode(t, folder+"/a.mp4", 0).Checksums,
			)
			requests := s.spoil(0, false)
			whole := contents(t, folder)
			for _, n := range order(requests) {
				s.spoil(n, false)
				must(t, k.insert(t, url, folder, mediatest.Start))
				s.spoil(n, true)
				if err := k.insert(t, url, folder, mediatest.Start); err != nil {
					mediatest.Equal(t, err.Error(), fault.Failed, fault.StatusOf(err))
				}
				mediatest.Equal(t, fmt.Sprintf("after request %d failed", n), whole, contents(t, folder))
			}
		})
	}
}
