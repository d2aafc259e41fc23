package media_test

import (
	"context"
	"net"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/witness"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
)

// looped returns a transport stream that plays a fixture many times.
func looped(t *testing.T, times string) string {
	t.Helper()
	return witness.Make(t, "long.ts", "-stream_loop "+times+" -i {} -map 0 -c copy", witness.Fixture("h264"))
}

func TestCancellingAWriteThatIsBlocked(t *testing.T) {
	listener, err := (&net.ListenConfig{}).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	in := looped(t, "99")
	for range 5 {
		ctx, cancel := context.WithCancel(t.Context())
		// Nothing accepts the connection, so the first block fills its buffer while the next are made.
		options := with(fromStart(), func(o *media.Options) {
			o.Progress = func(done, _ int64) {
				if done > 700<<10 {
					cancel()
				}
			}
		})
		_, err := media.Insert(ctx, in, "tcp://"+listener.Addr().String()+"?send_buffer_size=4096", options)
		cancel()
		if !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
	}
}

func TestLiveRecordingThatFailsCanBePlayed(t *testing.T) {
	plain := looped(t, "9")
	data := slices.Concat(witness.Read(t, plain), witness.Read(t, stamped(t, plain, "stamped.ts", fromStart())))
	out := filepath.Join(t.TempDir(), "live.mp4")
	_, err := media.Insert(t.Context(), namedPipe(t, data), out, taking(media.Source{Now: true}))
	if err == nil {
		t.Fatal("the stamps in the second half were not refused")
	}
	mentions(t, err.Error(), "live.mp4.partial")
	if frames := len(witness.Probe(t, out+".partial").Of(0)); frames < 9*witness.Frames {
		t.Errorf("it has %d frames", frames)
	}
}
