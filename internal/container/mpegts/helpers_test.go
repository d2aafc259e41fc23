package mpegts_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"reflect"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// tester is what testing.T and rapid.T have in common.
type tester interface {
	rapid.TB
	Context() context.Context
}

func equal[T any](t tester, what string, want, got T) {
	t.Helper()
	if !reflect.DeepEqual(want, got) {
		t.Fatalf("%s (-want +got):\n%s", what, cmp.Diff(want, got))
	}
}

func same(t tester, what string, want, got []byte) {
	t.Helper()
	if !bytes.Equal(want, got) {
		equal(t, what, want, got)
	}
}

// elapsedClock counts microseconds from oracle.StartCount.
type elapsedClock struct{}

func (elapsedClock) Read(f clock.Frame) (clock.Reading, error) {
	return clock.Reading{Stamp: stamp.Stamp{
		Count:  oracle.StartCount + uint64(f.Elapsed.Microseconds()),
		Status: stamp.Unlocked,
	}}, nil
}

// job is one rewriting of a stream. It is its own container.Editor.
type job struct {
	strip  bool
	live   bool
	blocks []int // the sizes in which the input arrives, over and over

	klv      [][]byte
	messages string
}

func (j *job) Injector(_ context.Context, s *container.Stream) (*track.Injector, error) {
	options := track.Options{Clock: elapsedClock{}, Existing: track.Replace}
	if j.strip {
		options.Clock = nil
	}
	return track.NewInjector(s.Track, options)
}

func (j *job) Begin(context.Context, container.Header) error { return nil }

func (j *job) Metadata(p container.Packet) { j.klv = append(j.klv, bytes.Clone(p.Data)) }

func (j *job) Additions(*container.Rendition) container.Additions { return nil }

func (j *job) EndOfInput() {}

// blockReader gives its data in blocks of given sizes.
type blockReader struct {
	data  []byte
	sizes []int
	reads int
}

func (r *blockReader) Read(buffer []byte) (int, error) {
	if len(r.data) == 0 {
		return 0, io.EOF
	}
	if len(r.sizes) > 0 {
		buffer = buffer[:min(len(buffer), r.sizes[r.reads%len(r.sizes)])]
	}
	n := copy(buffer, r.data)
	r.data = r.data[n:]
	r.reads++
	return n, nil
}

func (j *job) open(ctx context.Context, in []byte, progress func(int64)) (*mpegts.Demuxer, *storage.Reader, error) {
	source := storage.NewReader(ctx, &blockReader{data: in, sizes: j.blocks}, 0, nil)
	note := func(message string) { j.messages += message + "\n" }
	d, err := mpegts.Open(source, j.live, container.Events{Damage: note, Warn: warn.Texts(note), Progress: progress})
	if err == nil {
		d.IsFile = !j.live
	}
	return d, source, err
}

func (j *job) rewrite(ctx context.Context, in []byte, out io.Writer) error {
	w := storage.NewWriter(ctx, out)
	d, source, err := j.open(ctx, in, func(int64) {})
	defer source.Close()
	if err == nil {
		err = d.Rewrite(ctx, w, j)
	}
	if closing := w.Close(); err == nil {
		return closing
	}
	return err
}

func (j *job) run(t tester, in []byte) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := j.rewrite(t.Context(), in, &out); err != nil {
		t.Fatalf("%v", err)
	}
	return out.Bytes()
}

// picture is a coded frame. Its times count from the first shown.
type picture struct {
	data     []byte
	pts, dts int64
}

// clip is the video of a fixture.
type clip struct {
	streamType byte
	pictures   []picture
	stampStart string // the bytes of a stamp up to its status (ST 0604.6), after the start code
}

var clips = map[string]clip{}

func load(tb testing.TB, codec string) clip {
	tb.Helper()
	if c, ok := clips[codec]; ok {
		return c
	}
	c := map[string]clip{
		"h264": {streamType: 0x1B, stampStart: "\x06\x05\x1cMISPmicrosectime"},
		"h265": {
			streamType: 0x24,
			stampStart: "\x4e\x01\x05\x1c\xa8\x68\x7d\xd4\xd7\x59\x37\x58\xa5\xce\xf0\x33\x8b\x65\x45\xf1",
		},
		"mpeg2": {streamType: 0x02, stampStart: "\xb2MISPmicrosectime"},
	}[codec]
	path := oracle.In(tb, codec, "ts")
	units := oracle.Packets(oracle.Read(tb, path), 188).Demux(videoPID).Units
	times := oracle.Probe(tb, path).Of(0)
	for i, u := range units {
		c.pictures = append(c.pictures, picture{u.Data, *times[i].PTS - *times[0].PTS, *times[i].DTS - *times[0].PTS})
	}
	clips[codec] = c
	return c
}

const frameTicks = 3003

// looped returns the clip played several times.
func (c clip) looped(times int) clip {
	once := c.pictures
	c.pictures = nil
	for i := range times {
		shift := int64(i * len(once) * frameTicks)
		for _, p := range once {
			c.pictures = append(c.pictures, picture{p.data, p.pts + shift, p.dts + shift})
		}
	}
	return c
}

// padded returns the clip with more bytes in each picture's last slice, where only a decoder looks.
func (c clip) padded(size func() int) clip {
	c.pictures = slices.Clone(c.pictures)
	for i := range c.pictures {
		p := &c.pictures[i]
		p.data = slices.Clone(p.data)
		for n := range size() {
			p.data = append(p.data, byte(2+(n+i)%251))
		}
	}
	return c
}

// undelimited returns the clip without its access unit delimiters.
func (c clip) undelimited() clip {
	size := map[byte]int{0x1B: 6, 0x24: 7}[c.streamType]
	c.pictures = slices.Clone(c.pictures)
	for i := range c.pictures {
		c.pictures[i].data = c.pictures[i].data[size:]
	}
	return c
}

func (c clip) data() (data []byte) {
	for _, p := range c.pictures {
		data = append(data, p.data...)
	}
	return data
}

// counts returns the stamp that each picture is due, in the order of decoding.
func (c clip) counts() (counts []uint64) {
	for _, p := range c.pictures {
		counts = append(counts, oracle.StartCount+uint64(p.pts)*100/9)
	}
	return counts
}

// unstamp takes the stamps out of an elementary stream. It makes every start code three bytes long, because a stamp
// that begins a picture takes over its zero_byte.
func (c clip) unstamp(data []byte) (rest []byte, counts []uint64) {
	parts := bytes.Split(short(data), []byte("\x00\x00\x01"+c.stampStart))
	rest = slices.Clone(parts[0])
	for _, b := range parts[1:] {
		counts = append(counts, binary.BigEndian.Uint64(slices.Concat(b[1:3], b[4:6], b[7:9], b[10:12])))
		b = b[12:]
		if c.streamType != 0x02 {
			b = b[1:] // rbsp_trailing_bits
		}
		rest = append(rest, b...)
	}
	return rest, counts
}

func short(data []byte) []byte {
	for bytes.Contains(data, []byte("\x00\x00\x00\x01")) {
		data = bytes.ReplaceAll(data, []byte("\x00\x00\x00\x01"), []byte("\x00\x00\x01"))
	}
	return data
}

// checkStamped checks that a PID carries the clip, with the right stamp in each picture.
func (c clip) checkStamped(t tester, e oracle.Elementary) {
	t.Helper()
	c.checkStampedAfter(t, e, 0)
}

// checkStampedAfter is for a clip that follows so many others.
func (c clip) checkStampedAfter(t tester, e oracle.Elementary, clips uint64) {
	t.Helper()
	const clipMicros = oracle.Frames * 1001_000 / 30
	rest, counts := c.unstamp(e.Data())
	same(t, "the video without its stamps", short(c.data()), rest)
	want := slices.Clone(c.counts())
	for i := range want {
		want[i] += clips * clipMicros
	}
	equal(t, "stamps", want, counts)
	checkSound(t, e)
}

func checkSound(t tester, e oracle.Elementary) {
	t.Helper()
	equal(t, "continuity errors", nil, e.Gaps)
	for i, u := range e.Units {
		if u.Excess() != 0 {
			t.Fatalf("the length of PES %d is wrong by %d", i, u.Excess())
		}
	}
}

func (j *job) Succeed(next, old *track.Injector) { next.Succeed(old) }
