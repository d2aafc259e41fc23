package stage_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

var (
	none   = avtest.None
	packet = avtest.Packet
)

// recorder is the next stage, or a file. It notes each packet as its data and its DTS.
type recorder struct {
	streams []*av.OutputStream
	got     []string
	failure error // of every write
	waiting stage.Waiting
	from    int64
}

func (r *recorder) Write(p av.Packet) error {
	defer p.AV.Unref()
	if r.failure != nil {
		return r.failure
	}
	text := string(shim.Bytes(p.AV))
	if p.HasDTS() {
		text += fmt.Sprint("@", p.AV.Dts())
	}
	r.got = append(r.got, text)
	return nil
}

func (r *recorder) Flush(why stage.Reason) error {
	if why != stage.Outage {
		r.got = append(r.got, "end")
	}
	return nil
}

func (r *recorder) TakeWaiting(from int64) stage.Waiting {
	r.from = from
	return r.waiting
}

func (r *recorder) Free()                            {}
func (r *recorder) Abandon()                         { r.got = append(r.got, "abandoned") }
func (r *recorder) Streams() []*av.OutputStream      { return r.streams }
func (r *recorder) PutWaiting(waiting stage.Waiting) { r.waiting = waiting }
func (r *recorder) HasFailed() bool                  { return r.failure != nil }

// expect compares what it has got with words that are parted by spaces.
func (r *recorder) expect(t *testing.T, want string) {
	t.Helper()
	if !slices.Equal(r.got, strings.Fields(want)) {
		t.Errorf("got %q, want %q", r.got, strings.Fields(want))
	}
}

func outputs(streams ...*av.Stream) (all []*av.OutputStream) {
	for _, s := range streams {
		carriage := mpegts.UsualCarriage(false)
		all = append(all, &av.OutputStream{From: s, TimeBase: avtest.Milliseconds, Carriage: carriage})
	}
	return all
}

func write(t *testing.T, to stage.Stage, packets ...av.Packet) {
	t.Helper()
	for _, p := range packets {
		if err := to.Write(p); err != nil {
			t.Fatal(err)
		}
	}
}

// run writes packets, and then ends and frees the stage.
func run(t *testing.T, to stage.Stage, packets ...av.Packet) {
	t.Helper()
	defer to.Free()
	write(t, to, packets...)
	if err := to.Flush(stage.End); err != nil {
		t.Fatal(err)
	}
}

type warnings []warning.Warning

func (w *warnings) add(one warning.Warning) { *w = append(*w, one) }

// expect checks that there is just one, of changed timing in a stream.
func (w *warnings) expect(t *testing.T, stream int, count int64, words string) {
	t.Helper()
	if len(*w) != 1 {
		t.Fatalf("warnings: %+v", *w)
	}
	got := (*w)[0]
	isRight := got.Code == warning.TimingChanged && got.Stream == stream && got.Count == count
	if !isRight || !strings.Contains(got.Message, words) {
		t.Errorf("warning: %+v", got)
	}
}
