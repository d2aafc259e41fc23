package stall_test

import (
	"context"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"
	"golang.org/x/sync/errgroup"

	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// timeout is long beside the work of a run, also on a busy machine.
const timeout = 2 * time.Second

// trial is one run against a peer.
type trial struct {
	*peer
	options media.Options
	in, out string
}

// setup is a way to meet a peer.
type setup struct {
	name string
	size int // the peer stalls before it has passed so many bytes
	// prepare changes the trial, which is otherwise an insert from one file to another.
	prepare func(*trial)
	run     func(context.Context, *trial) error // nil for that insert
}

func insert(ctx context.Context, r *trial) error {
	_, err := media.Insert(ctx, r.in, r.out, r.options)
	return err
}

func verify(ctx context.Context, r *trial) error {
	report, err := media.Verify(ctx, r.in, r.options)
	for _, f := range report.Findings { // a failure after the first frame is one of these
		if err == nil && strings.Contains(f.Message, media.ErrTimeout.Error()) {
			err = media.ErrTimeout
		}
	}
	return err
}

func extract(ctx context.Context, r *trial) error {
	return media.Extract(ctx, r.in, r.options, func(media.Row) error { return nil })
}

// check runs a setup with a peer that stalls at a byte.
func (s setup) check(t *testing.T, plain string, at int) {
	r := &trial{peer: &peer{t: t, left: at}, options: mediatest.FromStart(), in: plain}
	r.out = filepath.Join(t.TempDir(), "out.ts")
	r.options.Existing = track.Replace
	r.options.Timeout = timeout
	var warnings []warning.Warning
	r.options.OnWarning = func(w warning.Warning) { warnings = append(warnings, w) }
	s.prepare(r)
	if s.run == nil {
		s.run = insert
	}
	// The wait counts from the stall, or from when the run last got on: it may have had buffers to fill or to empty.
	began := time.Now()
	r.options.Progress = func(int64, int64) { began = time.Now() }
	ctx, cancel := context.WithTimeout(t.Context(), 10*timeout)
	defer cancel()
	err := s.run(ctx, r)

	if stalled := r.stalled(); stalled.After(began) {
		began = stalled
	}
	if waited := time.Since(began); waited > 2*timeout {
		t.Errorf("at byte %d, it ends %s after the stall: %v", at, waited, err)
	}
	if usesSRT := strings.HasPrefix(r.in, "srt:") || strings.HasPrefix(r.out, "srt:"); usesSRT && !avtest.HasSRT() {
		if !errors.Is(err, astiav.ErrProtocolNotFound) {
			t.Errorf("without SRT, it is not refused: %v", err)
		}
		return
	}
	isStall := func(w warning.Warning) bool { return w.Code == warning.InputStopped }
	if !errors.Is(err, media.ErrTimeout) && !slices.ContainsFunc(warnings, isStall) {
		t.Errorf("at byte %d, it does not say so: %v; %v", at, err, warnings)
	}
}

// clips is the media that peers give and take.
type clips struct {
	folder  string // has all of them
	stamped string // with KLV
	long    string // more than the buffers of a connection hold
	server  string // of the folder, which takes uploads too
}

func (c *clips) read(t *testing.T, name string) []byte {
	return oracle.Read(t, filepath.Join(c.folder, name))
}

func makeClips(t *testing.T) *clips {
	stamped := mediatest.UnevenVideo(t)
	c := &clips{folder: t.TempDir(), stamped: stamped}
	put := func(name string, data []byte) {
		if err := os.WriteFile(filepath.Join(c.folder, name), data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	put("a.ts", oracle.Read(t, stamped))
	put("a.mkv", oracle.Read(t, oracle.Make(t, "a.mkv", "-i {} -map 0:v -c copy", stamped)))
	put("a.mp4", oracle.Read(t, oracle.Make(t, "a.mp4", "-i {} -map 0:v -c copy", stamped)))
	put("a.m3u8", []byte("#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:1.001,\na.ts\n#EXT-X-ENDLIST\n"))
	put("a.srt", []byte("1\n00:00:00,000 --> 00:00:01,000\n2022-07-12 09:05:03.250Z\n"))
	var list strings.Builder
	for _, count := range mediatest.Uneven() {
		list.WriteString(strconv.FormatUint(count, 10) + "us\n")
	}
	put("a.txt", []byte(list.String()))
	c.long = oracle.Make(t, "long.ts", "-stream_loop 999 -i {} -c copy", oracle.Fixture("h264"))

	files := http.FileServer(http.Dir(c.folder))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet || r.Method == http.MethodHead {
			files.ServeHTTP(w, r)
		} else {
			_, _ = io.Copy(io.Discard, r.Body) // the sender learns of a failure
		}
	}))
	t.Cleanup(server.Close)
	c.server = server.Listener.Addr().String()
	return c
}

// reach is a way to name one of the clips, so that it comes through the peer.
type reach func(r *trial, name string) string

// reading returns a setup for each thing that is read, as the input and beside it.
func (c *clips) reading(t *testing.T, way string, at reach) (all []setup) {
	add := func(what, name string, run func(context.Context, *trial) error, use func(r *trial, name string)) {
		all = append(all, setup{
			name:    way + " " + what,
			size:    len(c.read(t, name)),
			run:     run,
			prepare: func(r *trial) { use(r, at(r, name)) },
		})
	}
	asInput := func(r *trial, name string) { r.in = name }
	add("insert", "a.ts", insert, asInput)
	add("remux", "a.mkv", insert, asInput)
	add("verify", "a.ts", verify, asInput)
	add("extract", "a.mkv", extract, asInput)
	add("--from-video", "a.ts", insert, func(r *trial, name string) { r.options.Source = media.Source{Video: name} })
	add("--from-klv", "a.ts", insert, func(r *trial, name string) { r.options.Source = media.Source{KLVFile: name} })
	add("--from-camera", "a.srt", insert, func(r *trial, name string) {
		r.options.Source = media.Source{CameraFile: name}
	})
	add("--add-klv", "a.ts", insert, func(r *trial, name string) { r.options.AddKLV = name })
	add("--against", "a.ts", verify, func(r *trial, name string) { r.options.Against = name })
	if way != "http" {
		add("--from-list", "a.txt", insert, func(r *trial, name string) { r.options.Source = media.Source{List: name} })
	}
	if way != "pipe" {
		add("mp4", "a.mp4", insert, asInput)
		add("playlist", "a.ts", insert, func(r *trial, name string) { r.in = strings.TrimSuffix(name, "ts") + "m3u8" })
	}
	return all
}

// writing returns a setup for an output that is spliced, and for one that is remuxed.
func (c *clips) writing(way string, at reach) (all []setup) {
	const early = 1 << 20 // so that more is left than any buffers hold
	for _, name := range []string{"out.ts", "out.mkv"} {
		all = append(all, setup{name: way + " to " + name, size: early, prepare: func(r *trial) {
			r.in = c.long
			r.options.OutputFormat = map[string]string{"out.ts": "mpegts", "out.mkv": "matroska"}[name]
			r.out = at(r, name)
		}})
	}
	return all
}

func (c *clips) links(t *testing.T) []setup {
	data := c.read(t, "a.ts")
	sender := func(r *trial) string {
		return r.listen(func(to net.Conn) { _, _ = counted{r.peer, to}.Write(data) })
	}
	receiver := func(r *trial) string {
		return r.listen(func(from net.Conn) { _, _ = io.Copy(counted{r.peer, io.Discard}, from) })
	}
	const handshake = 16 // bytes; a session's server stalls before it has said anything
	return append(c.writing("tcp", func(r *trial, _ string) string { return "tcp://" + receiver(r) }),
		setup{name: "tcp insert", size: len(data), prepare: func(r *trial) { r.in = "tcp://" + sender(r) }},
		setup{name: "tcp verify", size: len(data), run: verify, prepare: func(r *trial) {
			r.in = "tcp://" + sender(r)
		}},
		setup{name: "tcp --from-klv", size: len(data), prepare: func(r *trial) {
			r.options.Source = media.Source{KLVFile: "tcp://" + sender(r)}
		}},
		setup{name: "udp insert", size: 1, prepare: func(r *trial) { r.in = "udp://" + unusedUDP(r.t) }},
		setup{name: "srt insert", size: 1, prepare: func(r *trial) {
			r.in = "srt://" + unusedUDP(r.t) + "?mode=listener"
		}},
		setup{name: "to srt", size: 1, prepare: func(r *trial) {
			r.out = "srt://" + unusedUDP(r.t) + "?mode=listener"
		}},
		setup{name: "rtsp insert", size: handshake, prepare: func(r *trial) { r.in = "rtsp://" + receiver(r) + "/a" }},
		setup{name: "rtmp insert", size: handshake, prepare: func(r *trial) {
			r.in = "rtmp://" + receiver(r) + "/a/b"
		}},
		setup{name: "to rtsp", size: handshake, prepare: func(r *trial) {
			r.in = oracle.Fixture("h264")
			r.out = "rtsp://" + receiver(r) + "/a"
		}},
		setup{name: "to rtmp", size: handshake, prepare: func(r *trial) {
			r.in = oracle.Fixture("h264")
			r.out = "rtmp://" + receiver(r) + "/a/b"
		}},
	)
}

func unusedUDP(t *testing.T) string { return clitest.FreeAddress(t, "udp") }

// lonelyPipe returns a named pipe whose other end is never opened while the test runs.
func lonelyPipe(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "lonely.ts")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if end, err := os.OpenFile(path, os.O_RDWR, 0); err == nil { // this lets a waiting open return
			_ = end.Close()
		}
	})
	return path
}

func (c *clips) withoutBucket(t *testing.T) []setup {
	data := c.read(t, "a.ts")
	fromServer := func(r *trial, name string) string { return "http://" + r.proxy(c.server, download) + "/" + name }
	toServer := func(r *trial, name string) string { return "http://" + r.proxy(c.server, upload) + "/" + name }
	return slices.Concat(
		c.reading(t, "pipe", func(r *trial, name string) string { return r.namedPipe(name, c.read(r.t, name)) }),
		c.reading(t, "http", fromServer),
		c.writing("pipe", func(r *trial, name string) string { return r.namedPipe(name, nil) }),
		c.writing("http", toServer),
		c.writing("writer", func(r *trial, name string) string {
			r.options.Output = counted{r.peer, io.Discard}
			return name
		}),
		c.links(t),
		[]setup{
			{name: "reader", size: len(data), prepare: func(r *trial) { r.options.Input = r.pipeFrom(data) }},
			{name: "no writer", size: 1, prepare: func(r *trial) { r.in = lonelyPipe(r.t) }},
			{name: "no reader", size: 1, prepare: func(r *trial) { r.out = lonelyPipe(r.t) }},
			{name: "http to hls", size: len(data) / 2, prepare: func(r *trial) {
				r.in = oracle.Fixture("h264")
				r.out = toServer(r, "out.m3u8")
			}},
		},
	)
}

// withBucket returns setups that change the environment, and so must take turns.
func (c *clips) withBucket(t *testing.T) []setup {
	store := s3server.For(t)
	for _, name := range oracle.List(t, c.folder) {
		store.Put(name, c.read(t, name))
	}
	server := strings.TrimPrefix(os.Getenv("AWS_ENDPOINT_URL"), "http://")
	through := func(way direction) reach {
		return func(r *trial, name string) string {
			proxy := "http://" + r.proxy(server, way)
			r.t.Setenv("AWS_ENDPOINT_URL", proxy)
			r.t.Setenv("AWS_ENDPOINT_URL_S3", proxy)
			return s3server.Root + "/" + name
		}
	}
	return append(c.reading(t, "s3", through(download)), c.writing("s3", through(upload))...)
}

// TestEveryKindEndsAtAStall draws each byte from the seed MISPSTAMP_STALL_SEED, or else from zero.
func TestEveryKindEndsAtAStall(t *testing.T) {
	seed, _ := strconv.ParseUint(os.Getenv("MISPSTAMP_STALL_SEED"), 10, 64)
	random := rand.New(rand.NewPCG(seed, 0))
	c := makeClips(t)
	var running errgroup.Group
	running.SetLimit(8) // they mostly wait
	for _, s := range c.withoutBucket(t) {
		at := random.IntN(s.size)
		running.Go(func() error {
			t.Run(s.name, func(t *testing.T) { s.check(t, c.stamped, at) })
			return nil
		})
	}
	_ = running.Wait() // each has told of its own failure
	for i, s := range c.withBucket(t) {
		if at := random.IntN(s.size); !testing.Short() || i == 0 {
			t.Run(s.name, func(t *testing.T) { s.check(t, c.stamped, at) })
		}
	}
}

func TestASlowReaderIsNoStall(t *testing.T) {
	options := mediatest.FromStart()
	options.Timeout = timeout / 2
	options.Output = slowWriter{}
	began := time.Now()
	_, err := media.Insert(t.Context(), mediatest.Looped(t, "9"), "out.ts", options)
	if err != nil || time.Since(began) < options.Timeout {
		t.Errorf("after %s: %v", time.Since(began), err)
	}
}

// slowWriter takes 80 kB a second.
type slowWriter struct{}

func (slowWriter) Write(data []byte) (int, error) {
	time.Sleep(time.Duration(len(data)) * time.Second / 80_000)
	return len(data), nil
}

func TestAStalledPipeFailsOnlyAStrictVerification(t *testing.T) {
	data := oracle.Read(t, mediatest.Stamped(t, oracle.In(t, "h264", "ts"), "a.ts", mediatest.FromStart()))
	for _, strict := range []bool{false, true} {
		silent := &peer{t: t, left: len(data)}
		options := media.Options{Input: silent.pipeFrom(append(data, 0)), Timeout: timeout / 4, Strict: strict}
		report, err := media.Verify(t.Context(), "a.ts", options)
		if err != nil || report.OK == strict || report.Frames != oracle.Frames || len(report.Warnings) != 1 {
			t.Errorf("strict %t: %+v: %v", strict, report, err)
		}
	}
}
