package media_test

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
)

func flakyBucket(t *testing.T) *s3server.Server {
	t.Setenv(storage.PauseVariable, "100us")
	s := s3server.For(t)
	s.Flaky(8, 1)
	return s
}

// download copies the objects below a prefix into a new folder.
func download(t *testing.T, s *s3server.Server, prefix string) (folder string) {
	t.Helper()
	folder = t.TempDir()
	for _, key := range s.Keys() {
		if name, ok := strings.CutPrefix(key, prefix); ok {
			if err := os.WriteFile(filepath.Join(folder, name), s.Get(key), 0o666); err != nil {
				t.Fatal(err)
			}
		}
	}
	return folder
}

func TestObjectIsWhatAFileWouldBe(t *testing.T) {
	oracle.Slow(t)
	s := flakyBucket(t)
	// It takes three parts, so that one in the middle is sent before the muxer goes back.
	large := oracle.Make(t, "in.mp4", "-stream_loop 11 -i {} -c copy", oracle.Make(t, "noise.mp4",
		"-f lavfi -i nullsrc=s=256x192,geq=random(1)*255:128:128 -frames:v 25 -c:v libx264 -preset ultrafast -qp 5"))
	inputs := map[string]string{"mp4": large, "ts": oracle.Make(t, "in.ts", "-i {} -c copy", large)}
	if size := len(oracle.Read(t, large)); size < 12<<20 {
		t.Fatalf("the input has only %d bytes", size)
	}
	inspect := func(o *media.Options) {
		o.Inspect = func(temporary string, _ media.Summary) error {
			_, err := media.Verify(t.Context(), temporary, media.Options{})
			return err
		}
	}
	tai := func(o *media.Options) { o.TAI.Mode = media.WithTAI }
	faststart := func(o *media.Options) { o.OutputOptions = map[string]string{"movflags": "+faststart"} }
	for i, c := range []struct {
		in, out string
		staged  bool
		changes []func(*media.Options)
	}{
		{"ts", "ts", false, nil}, {"mp4", "mp4", false, nil}, {"mp4", "ts", false, nil}, {"ts", "mp4", false, nil},
		{"ts", "mov", false, nil},
		{"ts", "ts", false, []func(*media.Options){inspect}}, {"mp4", "mp4", false, []func(*media.Options){tai}},
		{"ts", "mp4", false, []func(*media.Options){tai}}, {"ts", "mp4", false, []func(*media.Options){tai, inspect}},
		{
			"ts", "mp4", true, []func(*media.Options){faststart, inspect},
		}, {"ts", "mp4", true, []func(*media.Options){faststart, tai}}, {"mp4", "flv", true, nil},
	} {
		t.Run(fmt.Sprint(i, c.in, "-", c.out), func(t *testing.T) {
			options := mediatest.FromStart()
			for _, change := range c.changes {
				change(&options)
			}
			want := oracle.Read(t, mediatest.Stamped(t, inputs[c.in], "out."+c.out, options))
			scratch := t.TempDir()
			in := s.Put("in #1."+c.in, oracle.Read(t, inputs[c.in]))
			out := "out?%d." + c.out
			defer s.Delete(path.Base(in))
			defer s.Delete(out)
			t.Setenv("TMPDIR", "/nonexistent")
			if c.staged {
				t.Setenv("TMPDIR", scratch)
			}
			_, err := media.Insert(t.Context(), in, s3server.Root+"/"+out, options)
			if err != nil || !bytes.Equal(s.Get(out), want) {
				t.Errorf("%d bytes, want %d; %v", len(s.Get(out)), len(want), err)
			}
			mediatest.Equal(t, "objects", []string{path.Base(in), out}, s.Keys())
			mediatest.Equal(t, "staged files", nil, oracle.List(t, scratch))
		})
	}
}

func TestFailureLeavesTheOldObject(t *testing.T) {
	oracle.Slow(t)
	s := s3server.For(t)
	in := mediatest.Looped(t, "999")
	out := s.Put("out.ts", []byte("old"))
	options := mediatest.FromStart()
	_, err := media.Insert(t.Context(), in, out, options)
	if err == nil || !strings.Contains(err.Error(), "it exists") {
		t.Error(err)
	}
	options.Overwrite = true
	ctx, cancel := context.WithCancel(t.Context())
	s.Inject(func(r *http.Request) s3server.Fault {
		if r.URL.Query().Has("partNumber") {
			cancel()
		}
		return s3server.None
	})
	if _, err := media.Insert(ctx, in, out, options); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	options.Inspect = func(string, media.Summary) error { return os.ErrInvalid }
	if _, err := media.Insert(t.Context(), in, out, options); !errors.Is(err, os.ErrInvalid) {
		t.Error(err)
	}
	mediatest.Equal(t, "the old object", "old", string(s.Get("out.ts")))
	mediatest.Equal(t, "objects", []string{"out.ts"}, s.Keys())
}

func TestPlaylistsInABucket(t *testing.T) {
	oracle.Slow(t)
	for _, name := range []string{"index.m3u8", "index.mpd", "index.mkv"} {
		for _, live := range []bool{false, true} {
			s := flakyBucket(t)
			options := mediatest.FromStart()
			in := oracle.In(t, "h264", "ts")
			options.Live = live
			if live {
				in = oracle.NamedPipe(t, oracle.Read(t, in))
			}
			out := s3server.Root + "/out/" + name
			if _, err := media.Insert(t.Context(), in, out, options); err != nil {
				t.Fatal(name, live, err)
			}
			want := oracle.Decode(t, filepath.Join(download(t, s, "out/"), name), 0).Counts()
			mediatest.Equal(t, name+": frames", oracle.Frames, len(want))
			mediatest.Equal(t, name, want, mediatest.Counts(mediatest.Extract(t, out, media.Options{})))
		}
	}
}

func TestPlaylistInABucketNamesNothingOutsideIt(t *testing.T) {
	s := s3server.For(t)
	segment := oracle.In(t, "h264", "ts")
	s.Put("other/a.ts", oracle.Read(t, segment))
	list := func(uri string) string {
		return s.Put("in/index.m3u8", []byte("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n"+uri+"\n#EXT-X-ENDLIST\n"))
	}
	mediatest.Equal(t, "frames", oracle.Frames, len(mediatest.Extract(t, list("../other/a.ts"), media.Options{})))
	// A path leads from the top of the bucket, as in a URL, and never to a local file.
	mediatest.Refused(t, list(segment), "out.ts", mediatest.FromStart(), s3server.Root+segment, "no such object")
	mediatest.Refused(t, list("s3://elsewhere/a.ts"), "out.ts", mediatest.FromStart(), "outside s3://footage")
	mediatest.Refused(t, list("../../elsewhere/a.ts"), "out.ts", mediatest.FromStart(), "s3://footage/elsewhere/a.ts")
	confined := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Root = s3server.Root + "/in" })
	mediatest.Refused(t, list("../other/a.ts"), "out.ts", confined, "outside s3://footage/in")
	mediatest.Refused(t, list("gone.ts"), "out.ts", mediatest.FromStart(), "s3://footage/in/gone.ts cannot be read")
}

func TestRecordingsAndSeriesInABucket(t *testing.T) {
	oracle.Slow(t)
	long := mediatest.Looped(t, "4")
	for _, live := range []bool{false, true} {
		for _, ending := range []string{".ts", ".mp4", ".mkv"} {
			s, in := flakyBucket(t), long
			if live {
				in = oracle.NamedPipe(t, oracle.Read(t, long))
			}
			options := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
				o.Segment, o.Live = 2*time.Second, live
			})
			if _, err := media.Insert(t.Context(), in, s3server.Root+"/%H%M%S"+ending, options); err != nil {
				t.Fatal(ending, live, err)
			}
			folder, frames := download(t, s, ""), 0
			for _, name := range oracle.List(t, folder) {
				frames += len(oracle.Decode(t, filepath.Join(folder, name), 0).Counts())
			}
			if frames != 5*oracle.Frames || len(s.Keys()) != 3 {
				t.Errorf("%s, live %v: %d frames in %v", ending, live, frames, s.Keys())
			}
		}
	}
	s := s3server.For(t)
	options := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Live = true })
	_, err := media.Insert(t.Context(), oracle.NamedPipe(t, oracle.Read(t, long)),
		s.Put("a.ts", []byte("old")), options)
	if err != nil {
		t.Fatal(err)
	}
	mediatest.Equal(t, "a name that is taken", []string{"a-1.ts", "a.ts"}, s.Keys())
}

func TestSourcesOfTimeInABucket(t *testing.T) {
	s := flakyBucket(t)
	source := s.Put("source.ts", oracle.Read(t, mediatest.UnevenVideo(t)))
	list := []byte("misp_us\n")
	for _, count := range mediatest.Uneven() {
		list = fmt.Appendln(list, count)
	}
	for _, from := range []media.Source{{Video: source}, {KLVFile: source}, {List: s.Put("times.txt", list)}} {
		out, _ := mediatest.Insert(t, oracle.Fixture("h264"), "out.mp4", mediatest.Taking(from))
		mediatest.Equal(t, fmt.Sprint(from), mediatest.Uneven(), oracle.Decode(t, out, 0).Counts())
	}
	options := mediatest.With(mediatest.Taking(media.Source{Video: source}),
		func(o *media.Options) { o.Overwrite = true })
	_, err := media.Insert(t.Context(), oracle.Fixture("h264"), source, options)
	if err == nil || !strings.Contains(err.Error(), "it is an input") {
		t.Error(err)
	}
}

func TestVerifyFetchesOnlyTheHeadsOfLargeFrames(t *testing.T) {
	oracle.Slow(t)
	frames := oracle.Make(t, "in.mp4",
		"-f lavfi -i nullsrc=s=1280x720,geq=random(1)*255:128:128 -frames:v 2 -c:v libx264 -preset ultrafast -qp 1")
	data := oracle.Read(t, mediatest.Stamped(t, oracle.Make(t, "long.mp4", "-stream_loop 19 -i {} -c copy", frames),
		"out.mp4", mediatest.FromStart()))
	s := s3server.For(t)
	mediatest.Equal(t, "the verdict", "pass", mediatest.Verdict(t, s.Put("a.mp4", data), media.Options{}))
	// The first four frames are read whole, to see whether they hide any units, and as much again is read ahead.
	searched := 2 * 4 * len(data) / 40
	if s.Bytes.Load() > int64(searched+len(data)/20) || s.Requests.Load() > 2*40 {
		t.Errorf("%d of %d bytes, in %d requests", s.Bytes.Load(), len(data), s.Requests.Load())
	}
}
