package storage_test

import (
	"bytes"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// The tests here hold every backend to what the package backend says. They go by capabilities, never by the kind.

type files = map[string]string

// subject is a backend in a test.
type subject struct {
	*testing.T
	witness witness
	backend backend.Backend
	can     backend.Capabilities
}

func forEachBackend(t *testing.T, test func(s subject)) {
	for name, start := range subjects {
		t.Run(name, func(t *testing.T) {
			backends := storage.NewBackends(storage.Config{FirstPause: time.Microsecond})
			defer backends.Close()
			s := subject{T: t, witness: start(t)}
			s.backend = backends.For(s.name("a.ts"))
			s.can = s.backend.Capabilities(s.name("a.ts"))
			test(s)
		})
	}
}

func forEachStore(t *testing.T, test func(s subject, store backend.Store)) {
	forEachBackend(t, func(s subject) {
		store, isStore := s.backend.(backend.Store)
		if isStore != s.can.Folders {
			s.Fatalf("it is a store: %t; it has %+v", isStore, s.can)
		}
		if isStore {
			test(s, store)
		}
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s subject) name(base string) string { return s.witness.root() + "/" + base }

func (s subject) put(base, content string) string {
	s.witness.put(s.T, base, content)
	return s.name(base)
}

func (s subject) holds(want files) {
	s.Helper()
	if got := s.witness.contents(s.T); !maps.Equal(got, want) {
		s.Errorf("it holds %.40q, want %.40q", got, want)
	}
}

func (s subject) failsWith(kind, err error) {
	s.Helper()
	if !errors.Is(err, kind) {
		s.Errorf("got %v, want %v", err, kind)
	}
}

func (s subject) open(name string, mode backend.ReadMode) *backend.Source {
	s.Helper()
	source, err := s.backend.Open(s.Context(), name, backend.ReadOptions{Mode: mode})
	must(s.T, err)
	s.Cleanup(source.Close)
	return source
}

func (s subject) version(name string) backend.Version {
	s.Helper()
	version, err := s.backend.Stat(s.Context(), name)
	must(s.T, err)
	return version
}

// begin writes a file that is not committed. It is aborted at the end of the test at the latest.
func (s subject) begin(base, content string, options backend.WriteOptions) backend.Destination {
	s.Helper()
	made, err := s.backend.Create(s.Context(), s.name(base), options)
	must(s.T, err)
	s.Cleanup(made.Abort)
	_, err = io.WriteString(made, content)
	must(s.T, err)
	return made
}

func commit(made backend.Destination, inspect backend.Inspect) error {
	defer made.Abort()
	if stream, ok := made.(io.Closer); ok {
		if err := stream.Close(); err != nil {
			return err
		}
	}
	return made.Commit(inspect)
}

var writeModes = []backend.WriteMode{backend.Sequential, backend.Seekable}

func TestBackendReadsAnywhereAndInOrder(t *testing.T) {
	data := noise()
	forEachBackend(t, func(s subject) {
		name := s.put("a.mp4", string(data))
		file := s.open(name, backend.Indexed).File
		random := rand.New(rand.NewPCG(1, 2))
		for range 20 {
			at := random.IntN(len(data))
			got := make([]byte, 1+random.IntN(1<<random.IntN(22)))
			n, err := file.ReadAt(got, int64(at))
			if !bytes.Equal(got[:n], data[at:min(at+len(got), len(data))]) || (err == nil) != (n == len(got)) {
				s.Fatalf("%d bytes at %d: got %d, %v", len(got), at, n, err)
			}
		}
		for _, mode := range []backend.ReadMode{backend.Whole, backend.Listed, backend.Text} {
			if got, err := io.ReadAll(s.open(name, mode).Stream); err != nil || !bytes.Equal(got, data) {
				s.Errorf("mode %d: %d bytes, %v", mode, len(got), err)
			}
		}
	})
}

func TestBackendTellsOfAMissingFile(t *testing.T) {
	forEachBackend(t, func(s subject) {
		_, err := s.backend.Open(s.Context(), s.name("none.ts"), backend.ReadOptions{})
		s.failsWith(fs.ErrNotExist, err)
		if version := s.version(s.name("none.ts")); version != (backend.Version{}) {
			s.Errorf("it has the version %+v", version)
		}
	})
}

func TestBackendTellsVersionsApartAndNeverMixesThem(t *testing.T) {
	data := noise()
	forEachBackend(t, func(s subject) {
		name := s.put("a.mp4", string(data))
		source := s.open(name, backend.Indexed)
		if now := s.version(name); now != source.Version || now.Size != int64(len(data)) {
			s.Errorf("it reads %+v, and has %+v", source.Version, now)
		}
		s.put("a.mp4", string(make([]byte, len(data)+1)))
		if s.version(name) == source.Version {
			s.Error("the change does not show")
		}
		const far = 4 << 20
		got := make([]byte, 100)
		if _, err := source.File.ReadAt(got, far); err == nil && !bytes.Equal(got, data[far:][:len(got)]) {
			s.Error("it gives bytes of the new version")
		}
	})
}

func TestBackendNamesASilentOrBusyServer(t *testing.T) {
	forEachBackend(t, func(s subject) {
		if !s.can.Network {
			return
		}
		name := s.put("a.ts", "old")
		s.witness.(server).spoil(func(r *http.Request) { <-r.Context().Done() })
		_, err := s.backend.Open(s.Context(), name, backend.ReadOptions{Timeout: 20 * time.Millisecond})
		s.failsWith(fault.ErrStalled, err)

		s.witness.(server).spoil(func(r *http.Request) { _, _ = io.Copy(io.Discard, r.Body) })
		_, err = s.backend.Open(s.Context(), name, backend.ReadOptions{})
		s.failsWith(fault.ErrTransient, err)
		s.failsWith(fault.ErrTransient, commit(s.begin("a.ts", "new", backend.WriteOptions{Overwrite: true}), nil))
		s.holds(files{"a.ts": "old"})
	})
}

func TestBackendReplacesAFileOnlyAtACommit(t *testing.T) {
	forEachBackend(t, func(s subject) {
		for _, mode := range writeModes {
			options := backend.WriteOptions{Mode: mode, Overwrite: true}
			s.put("a.ts", "old")
			aborted := s.begin("a.ts", "aborted", options)
			if got := s.witness.contents(s.T)["a.ts"]; got != "old" {
				s.Errorf("meanwhile it holds %q", got)
			}
			aborted.Abort()
			s.holds(files{"a.ts": "old"})
			must(s.T, commit(s.begin("a.ts", "new", options), nil))
			s.holds(files{"a.ts": "new"})
		}
	})
}

func TestBackendHasAPartOnceItIsClosed(t *testing.T) {
	forEachBackend(t, func(s subject) {
		part, err := s.backend.CreatePart(s.Context(), s.name("0.ts"), backend.WriteOptions{Live: true})
		must(s.T, err)
		_, err = io.WriteString(part, "segment")
		must(s.T, err)
		must(s.T, part.Close())
		s.holds(files{"0.ts": "segment"})
	})
}

func TestStoreReplacesNothingUnasked(t *testing.T) {
	for _, mode := range writeModes {
		forEachStore(t, func(s subject, store backend.Store) {
			options := backend.WriteOptions{Mode: mode}
			must(s.T, store.Check(s.Context(), s.name("a.ts"), options))
			late := s.begin("a.ts", "late", options)
			name := s.put("a.ts", "quicker")
			s.failsWith(backend.ErrExists, store.Check(s.Context(), name, options))
			s.failsWith(backend.ErrExists, commit(late, nil))

			guarded := backend.WriteOptions{Overwrite: true, Guard: func(string) error { return errPlanted }}
			s.failsWith(errPlanted, store.Check(s.Context(), name, guarded))
			_, err := store.Create(s.Context(), name, guarded)
			s.failsWith(errPlanted, err)
			s.holds(files{"a.ts": "quicker"})
		})
	}
}

func TestStoreShowsAFileBeforeItGetsItsName(t *testing.T) {
	for _, mode := range writeModes {
		forEachStore(t, func(s subject, _ backend.Store) {
			s.put("a.ts", "old")
			made := s.begin("a.ts", "new", backend.WriteOptions{Mode: mode, Overwrite: true, ReadsBack: true})
			s.failsWith(errPlanted, commit(made, func(temporary string) error {
				got, err := storage.ReadText(s.Context(), storage.Config{}, temporary, io.ReadAll)
				if string(got) != "new" {
					s.Errorf("%s holds %q: %v", temporary, got, err)
				}
				return errPlanted
			}))
			s.holds(files{"a.ts": "old"})
		})
	}
}

func TestStoreLetsAMuxerGoBackAndWriteAgain(t *testing.T) {
	for _, mode := range writeModes {
		forEachStore(t, func(s subject, _ backend.Store) {
			options := backend.WriteOptions{Mode: mode, WillRewrite: true, Metadata: func() string { return "made so" }}
			first := s.begin("a.mp4", "....body", options)
			_, err := first.(io.Seeker).Seek(0, io.SeekStart)
			must(s.T, err)
			_, err = io.WriteString(first, "head")
			must(s.T, err)
			draft, err := first.(backend.Rewriter).Reread(s.Context())
			must(s.T, err)
			second, err := first.(backend.Rewriter).Rewrite()
			must(s.T, err)
			_, err = io.Copy(second, io.MultiReader(draft, bytes.NewReader([]byte("tail"))))
			must(s.T, err)
			if second != first {
				first.Abort()
			}
			must(s.T, commit(second, nil))
			s.holds(files{"a.mp4": "headbodytail"})
			if got := s.version(s.name("a.mp4")).Metadata; (got == "made so") != s.can.Metadata {
				s.Errorf("its metadata is %q", got)
			}
		})
	}
}

func TestStoreLosesNoRecording(t *testing.T) {
	forEachStore(t, func(s subject, store backend.Store) {
		options := backend.WriteOptions{Live: true, ReadsBack: true}
		must(s.T, store.Check(s.Context(), s.put("a.ts", "old"), options))
		must(s.T, commit(s.begin("a.ts", "second", options), nil))
		failed := s.begin("a.ts", "third", options)
		s.failsWith(errPlanted, failed.Commit(func(string) error { return errPlanted }))
		if kept := failed.Salvage(); !slices.Equal(kept, []string{s.name("a-2.ts.partial")}) {
			s.Errorf("it is kept in %q", kept)
		}
		failed.Abort()
		s.holds(files{"a.ts": "old", "a-1.ts": "second", "a-2.ts.partial": "third"})
	})
}

func TestStoreCommitsASetAsAWhole(t *testing.T) {
	forEachStore(t, func(s subject, store backend.Store) {
		write := func(overwrite bool) error {
			set, err := store.CreateSet(s.Context(), s.name("a.m3u8"), backend.WriteOptions{Overwrite: overwrite})
			must(s.T, err)
			defer set.Abort()
			named, err := set.Stage(s.name("parts/1.ts"))
			must(s.T, err)
			for _, path := range []string{set.Main(), filepath.Join(filepath.Dir(set.Main()), "0.ts"), named} {
				must(s.T, os.WriteFile(path, []byte("new"), 0o666))
			}
			return set.Commit(nil)
		}
		s.put("parts/1.ts", "old")
		s.failsWith(backend.ErrExists, write(false))
		s.holds(files{"parts/1.ts": "old"})
		must(s.T, write(true))
		s.holds(files{"a.m3u8": "new", "0.ts": "new", "parts/1.ts": "new"})
	})
}

func TestStoreListsItsFolders(t *testing.T) {
	forEachStore(t, func(s subject, store backend.Store) {
		for _, base := range []string{"in/a.ts", "in/a.SRT", "in/.b.ts", "in/z/c.mp4", "inside.ts"} {
			s.put(base, "data")
		}
		in := store.Join(s.witness.root(), "in")
		listing, err := store.List(s.Context(), in)
		if !slices.Equal(listing.Media, []string{"a.ts", "z/c.mp4"}) || len(listing.Others) != 1 {
			s.Errorf("%+v, %v", listing, err)
		}
		isFolder := func(name string) bool {
			is, err := store.IsFolder(s.Context(), name)
			must(s.T, err)
			return is
		}
		if !isFolder(in) || isFolder(s.name("inside.ts")) {
			s.Error("it does not tell a folder from a file")
		}
		if _, ok := store.Below(in, s.name("inside.ts")); ok || store.Dir(s.name("in/a.ts")) != in {
			s.Error("it does not tell what is in a folder")
		}
		neighbours, err := storage.Beside(s.Context(), storage.Config{}, s.name("in/a.ts"))
		if got, _ := neighbours.With(".srt", ""); got != s.name("in/a.SRT") {
			s.Errorf("beside it is %q: %v", got, err)
		}
	})
}
