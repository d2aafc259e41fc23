package media_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// asPipe hides all but Read.
func asPipe(data []byte) io.Reader { return struct{ io.Reader }{bytes.NewReader(data)} }

// asFiles returns each kind of reader that is read like a file.
func asFiles(t *testing.T, path string) map[string]io.Reader {
	t.Helper()
	data := oracle.Read(t, path)
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := file.Close(); err != nil {
			t.Errorf("the call has closed the file: %v", err)
		}
	})
	type sized interface {
		io.Reader
		io.ReaderAt
		Size() int64
	}
	type seeking interface {
		io.ReadSeeker
		io.ReaderAt
	}
	begun := bytes.NewReader(append([]byte{0}, data...))
	_, _ = begun.ReadByte()
	return map[string]io.Reader{
		"file":    file,
		"sized":   struct{ sized }{bytes.NewReader(data)},
		"seeking": struct{ seeking }{bytes.NewReader(data)},
		"begun":   begun,
	}
}

func TestReaderGivesWhatItsFileWould(t *testing.T) {
	for _, extension := range []string{"ts", "mp4", "mkv"} {
		// An MP4 has its index at the end.
		in := oracle.Make(t, "in."+extension, "-i {} -c copy", oracle.Fixture("h264"))
		for _, engine := range mediatest.Engines {
			options := mediatest.FromStart()
			options.Engine = engine
			want := mediatest.Stamped(t, in, "out.mp4", options)
			mediatest.Equal(t, "pictures", oracle.Decode(t, in, 0).Checksums, oracle.Decode(t, want, 0).Checksums)
			for kind, reader := range asFiles(t, in) {
				options.Input = reader
				got := mediatest.Stamped(t, "absent."+extension, "out.mp4", options)
				if !bytes.Equal(oracle.Read(t, got), oracle.Read(t, want)) {
					t.Errorf("%s, engine %v: the %s reader gives another output", extension, engine, kind)
				}
			}
		}
	}
}

func TestAnyOtherReaderIsAPipe(t *testing.T) {
	stream := oracle.Read(t, oracle.In(t, "h264", "ts"))
	for _, engine := range mediatest.Engines {
		options := mediatest.FromStart()
		options.Engine = engine
		options.Input = iotest.HalfReader(asPipe(stream))
		out := mediatest.Stamped(t, "udp://absent.invalid/a.ts", "out.ts", options)
		mediatest.Equal(t, "counts", mediatest.NTSC, oracle.Decode(t, out, 0).Counts())

		options.Input = io.MultiReader(asPipe(stream[:len(stream)/2]), iotest.ErrReader(errors.New("planted")))
		mediatest.Refused(t, "upload.ts", "out.ts", options, "upload.ts", "planted")
	}
	options := mediatest.FromStart()
	options.Input = asPipe(
		oracle.Read(t, oracle.Make(t, "in.mp4", "-stream_loop 40 -i {} -c copy", oracle.Fixture("h264"))),
	)
	mediatest.Refused(t, "upload.mp4", "out.ts", options, "cannot be read from a pipe")
}

func TestSilentReaderTimesOut(t *testing.T) {
	silent, _ := io.Pipe()
	defer silent.Close()
	_, err := media.Verify(t.Context(), "upload.ts", media.Options{Input: silent, Timeout: time.Millisecond})
	if !errors.Is(err, media.ErrTimeout) {
		t.Error(err)
	}
}

func TestPicturesOfAReaderAreMatched(t *testing.T) {
	plain := oracle.Scene(t, "plain.mp4", 1, 60, oracle.Flying)
	source := mediatest.Stamped(t, plain, "source.ts", mediatest.FromStart())
	copied := oracle.Make(t, "copy.mp4", "-i {} -ss 0.5 -c:v libx264 -preset ultrafast", plain)
	options := media.Options{Source: media.Source{Video: source}, Input: bytes.NewReader(oracle.Read(t, copied))}
	out, _ := mediatest.Insert(t, "absent.mp4", "out.mp4", options)
	oracle.FollowsPictures(t, oracle.Numbers(t, copied), oracle.Decode(t, out, 0).Counts())
}

func TestWriterGetsAStreamAndItsNameIsLeftAlone(t *testing.T) {
	for _, c := range []struct{ in, out string }{{"ts", "ts"}, {"mp4", "mp4"}, {"mp4", "ts"}, {"ts", "mkv"}} {
		in := oracle.In(t, "h264", c.in)
		for _, engine := range mediatest.Engines {
			name := oracle.Write(t, "out."+c.out, []byte("old"))
			var written bytes.Buffer
			options := mediatest.FromStart()
			options.Engine = engine
			options.Output = struct {
				io.Writer
				io.Closer // a call of it panics
			}{Writer: &written}
			if _, err := media.Insert(t.Context(), in, name, options); err != nil {
				t.Fatalf("%v, engine %v: %v", c, engine, err)
			}
			got := oracle.Decode(t, oracle.Write(t, "got."+c.out, written.Bytes()), 0)
			mediatest.Equal(t, fmt.Sprint(c, engine), mediatest.NTSC, got.Counts())
			mediatest.Equal(t, "pictures", oracle.Decode(t, in, 0).Checksums, got.Checksums)
			mediatest.Equal(t, "the file of that name", "old", string(oracle.Read(t, name)))
			mediatest.Equal(t, "its folder", 1, len(oracle.List(t, filepath.Dir(name))))
		}
	}
}

func TestWhatNeedsAFileIsRefusedForAWriter(t *testing.T) {
	for name, change := range map[string]func(*media.Options){
		"out.m3u8":  func(*media.Options) {},
		"out-%S.ts": func(o *media.Options) { o.Segment = time.Second },
		"tai.mp4":   func(o *media.Options) { o.TAI.Mode = media.WithTAI },
		"out.ts":    func(o *media.Options) { o.OutputOptions = map[string]string{"truncate": "0"} },
	} {
		var written bytes.Buffer
		folder := t.TempDir()
		options := mediatest.With(mediatest.FromStart(), change)
		options.Output = &written
		_, err := media.Insert(t.Context(), oracle.Fixture("h264"), filepath.Join(folder, name), options)
		if !errors.Is(err, media.ErrUsage) || written.Len() > 0 || len(oracle.List(t, folder)) > 0 {
			t.Errorf("%s: %d bytes, and %v: %v", name, written.Len(), oracle.List(t, folder), err)
		}
	}
}

func TestNothingBesideAReadersNameIsRead(t *testing.T) {
	video := oracle.Read(t, oracle.Fixture("h264"))
	name := oracle.Write(t, "clip.mp4", video)
	const cue = "1\n00:00:00,000 --> 00:00:01,000\n2022-07-12 09:05:03.000\n\n"
	if err := os.WriteFile(filepath.Join(filepath.Dir(name), "clip.srt"), []byte(cue), 0o666); err != nil {
		t.Fatal(err)
	}
	options := media.Options{Source: media.Source{Camera: true}, Zone: time.UTC}
	mediatest.Insert(t, name, "out.mp4", options)
	options.Input = bytes.NewReader(video)
	mediatest.Refused(t, name, "out.mp4", options)

	list := oracle.Make(t, "list.m3u8", "-i {} -c copy", oracle.Fixture("h264"))
	options = mediatest.FromStart()
	options.Input = bytes.NewReader(oracle.Read(t, list))
	mediatest.Refused(t, list, "out.ts", options)
}

// slowWriter ends a context at its first write, and is then in no hurry.
type slowWriter struct {
	cancel context.CancelFunc
	inUse  atomic.Bool
}

func (w *slowWriter) Write(data []byte) (int, error) {
	w.inUse.Store(true)
	defer w.inUse.Store(false)
	w.cancel()
	time.Sleep(50 * time.Millisecond)
	return len(data), nil
}

func TestNoWriteOutlastsTheCall(t *testing.T) {
	for _, engine := range mediatest.Engines {
		ctx, cancel := context.WithCancel(t.Context())
		writer := &slowWriter{cancel: cancel}
		options := mediatest.FromStart()
		options.Engine = engine
		options.Output = writer
		_, err := media.Insert(ctx, oracle.In(t, "h264", "ts"), "out.ts", options)
		if writer.inUse.Load() || !errors.Is(err, context.Canceled) {
			t.Errorf("engine %v: in use: %t; %v", engine, writer.inUse.Load(), err)
		}
	}
}
