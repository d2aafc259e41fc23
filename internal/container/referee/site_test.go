package referee_test

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/container/referee"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
)

// texts is files by their paths with slashes.
type texts map[string]string

func (a texts) with(b texts) texts {
	both := maps.Clone(a)
	maps.Copy(both, b)
	return both
}

// site is a folder or a bucket, and a way to it that passes by the product.
type site struct {
	root   string
	server *s3server.Server // nil for a folder
}

func onEachSite(t *testing.T, test func(t *testing.T, s site)) {
	t.Run("folder", func(t *testing.T) { test(t, site{root: t.TempDir()}) })
	t.Run("bucket", func(t *testing.T) { test(t, newBucket(t)) })
}

func newBucket(t *testing.T) site {
	t.Setenv("TMPDIR", t.TempDir())
	return site{s3server.Root, s3server.For(t)}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// reset leaves it with just these files.
func (s site) reset(t *testing.T, files texts) {
	t.Helper()
	if s.server == nil {
		must(t, os.RemoveAll(s.root))
		must(t, os.MkdirAll(filepath.Join(s.root, "out"), 0o777))
	} else {
		for _, key := range s.server.Keys() {
			s.server.Delete(key)
		}
	}
	s.put(t, files)
}

func (s site) put(t *testing.T, files texts) {
	t.Helper()
	for name, text := range files {
		if s.server != nil {
			s.server.Put(name, []byte(text))
			continue
		}
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(s.root, name)), 0o777))
		must(t, os.WriteFile(filepath.Join(s.root, name), []byte(text), 0o666))
	}
}

// contents has hidden files too.
func (s site) contents(t *testing.T) texts {
	t.Helper()
	files := texts{}
	if s.server != nil {
		for _, key := range s.server.Keys() {
			files[key] = string(s.server.Get(key))
		}
		return files
	}
	folder := os.DirFS(s.root)
	must(t, fs.WalkDir(folder, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(folder, name)
		files[name] = string(data)
		return err
	}))
	return files
}

func (s site) has(t *testing.T, when string, want texts) {
	t.Helper()
	if got := s.contents(t); !maps.Equal(want, got) {
		t.Fatalf("%s, want\n%q\ngot\n%q", when, want, got)
	}
}

// output is one run. Its paths are from the top of a site, and its main file is one folder down.
type output struct {
	main    string
	files   texts
	options backend.WriteOptions
	disk    file.Disk
}

var (
	replacing = backend.WriteOptions{Overwrite: true}
	inPlace   = backend.WriteOptions{Overwrite: true, InPlace: true}
)

func (o output) store(root string) backend.Store {
	return storage.NewBackends(storage.Config{Disk: o.disk, FirstPause: time.Millisecond}).StoreFor(root)
}

func (o output) recover(ctx context.Context, root string) (isRepeat bool, err error) {
	return o.store(root).Recover(ctx, root+"/"+o.main, o.options)
}

func (o output) write(ctx context.Context, root string) error {
	o.options.Referee = referee.Judge
	tree, err := o.store(root).CreateTree(ctx, root+"/"+o.main, 1, o.options)
	if err != nil {
		return err
	}
	defer tree.Abort()
	for _, name := range slices.Sorted(maps.Keys(o.files)) {
		way, _ := filepath.Rel(path.Dir(o.main), name)
		made, err := tree.Create(filepath.ToSlash(way), nil)
		if err != nil {
			return err
		}
		_, errWrite := io.WriteString(made, o.files[name])
		if err := made.Close(); err != nil {
			return err
		}
		if errWrite != nil {
			return errWrite
		}
	}
	return tree.Commit(nil)
}

func list(lines ...string) string {
	text := "#EXTM3U\n#EXT-X-TARGETDURATION:1\n"
	for _, line := range lines {
		if !strings.HasPrefix(line, "#") {
			text += "#EXTINF:1,\n"
		}
		text += line + "\n"
	}
	return text + "#EXT-X-ENDLIST\n"
}

func master(variants ...string) string {
	text := "#EXTM3U\n"
	for _, variant := range variants {
		text += "#EXT-X-STREAM-INF:BANDWIDTH=1\n" + variant + "\n"
	}
	return text
}

func manifest(kind string) string {
	return `<MPD type="` + kind + `" mediaPresentationDuration="PT2S"><Period><AdaptationSet contentType="video">
<Representation id="v" bandwidth="1"><SegmentTemplate initialization="init.mp4" media="v/$Number$.m4s">
<SegmentTimeline><S d="1" r="1"/></SegmentTimeline></SegmentTemplate></Representation></AdaptationSet></Period></MPD>`
}

var template = regexp.MustCompile(`initialization="([^"]*)" media="([^"]*)"`)

// play returns the bytes that a player gets for each rendition. It shares no code with the product.
func (a texts) play(name string) (renditions []string) {
	fetch := func(uri string) string {
		if text, isThere := a[path.Join(path.Dir(name), uri)]; isThere {
			return text
		}
		return "missing " + uri
	}
	if found := template.FindStringSubmatch(a[name]); found != nil {
		segment := func(n string) string { return fetch(strings.Replace(found[2], "$Number$", n, 1)) }
		return []string{fetch(found[1]) + segment("1") + segment("2")}
	}
	var played string
	var length, offset int
	for _, line := range strings.Fields(a[name]) {
		switch _, err := fmt.Sscanf(line, "#EXT-X-BYTERANGE:%d@%d", &length, &offset); {
		case err == nil || line[0] == '#':
		case strings.HasSuffix(line, ".m3u8"):
			renditions = append(renditions, a.play(path.Join(path.Dir(name), line))...)
		case length > 0:
			played += (fetch(line) + strings.Repeat("?", offset+length))[offset : offset+length]
		default:
			played += fetch(line)
		}
	}
	if renditions == nil {
		return []string{played}
	}
	return renditions
}
