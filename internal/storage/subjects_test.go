package storage_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
)

// subjects is each kind of storage that contract_test.go is run on.
var subjects = map[string]func(*testing.T) witness{"file": newFolder, "http": newWebServer, "s3": newBucket}

// witness is an empty folder, and a way to it that passes by the backend.
type witness interface {
	root() string
	put(t *testing.T, base, content string)
	// contents returns all that is there, hidden and unfinished files too.
	contents(t *testing.T) map[string]string
}

// server is a witness that can misbehave.
type server interface {
	// spoil has each request wait for a function, and then be answered with 503.
	spoil(wait func(*http.Request))
}

type folder string

func newFolder(t *testing.T) witness { return folder(t.TempDir()) }

func (f folder) root() string { return string(f) }

func (f folder) put(t *testing.T, base, content string) {
	path := filepath.Join(string(f), base)
	must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(t, os.WriteFile(path+".new", []byte(content), 0o666))
	must(t, os.Rename(path+".new", path))
}

func (f folder) contents(t *testing.T) map[string]string {
	files := map[string]string{}
	below := os.DirFS(string(f))
	must(t, fs.WalkDir(below, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || (entry.IsDir() && !strings.HasPrefix(entry.Name(), ".mispstamp")) {
			return err
		}
		data, _ := fs.ReadFile(below, path) // a hidden folder counts as an empty file
		files[path] = string(data)
		return nil
	}))
	return files
}

type webServer struct {
	url   string
	mutex sync.Mutex
	files map[string]string
	wait  func(*http.Request)
}

func newWebServer(t *testing.T) witness {
	s := &webServer{files: map[string]string{}}
	running := httptest.NewServer(s)
	t.Cleanup(running.Close)
	s.url = running.URL
	return s
}

func (s *webServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	base := strings.TrimPrefix(r.URL.Path, "/")
	s.mutex.Lock()
	content, found := s.files[base]
	wait := s.wait
	s.mutex.Unlock()
	switch {
	case wait != nil:
		wait(r)
		w.WriteHeader(http.StatusServiceUnavailable)
	case r.Method != http.MethodGet:
		if data, err := io.ReadAll(r.Body); err == nil {
			s.put(nil, base, string(data))
		}
	case found:
		w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256([]byte(content))))
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader([]byte(content)))
	default:
		http.NotFound(w, r)
	}
}

func (s *webServer) root() string { return s.url }

func (s *webServer) put(_ *testing.T, base, content string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.files[base] = content
}

func (s *webServer) contents(*testing.T) map[string]string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return maps.Clone(s.files)
}

func (s *webServer) spoil(wait func(*http.Request)) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.wait = wait
}

type bucket struct{ *s3server.Server }

func newBucket(t *testing.T) witness {
	t.Setenv("TMPDIR", t.TempDir())
	t.Cleanup(func() {
		if staged, _ := os.ReadDir(os.TempDir()); len(staged) > 0 {
			t.Errorf("left in $TMPDIR: %v", staged)
		}
	})
	return bucket{s3server.For(t)}
}

func (bucket) root() string { return s3server.Root }

func (b bucket) put(_ *testing.T, base, content string) { b.Put(base, []byte(content)) }

func (b bucket) contents(*testing.T) map[string]string {
	files := map[string]string{}
	for _, key := range b.Keys() {
		files[key] = string(b.Get(key))
	}
	return files
}

func (b bucket) spoil(wait func(*http.Request)) {
	b.Inject(func(r *http.Request) s3server.Fault {
		wait(r)
		return s3server.Busy
	})
}
