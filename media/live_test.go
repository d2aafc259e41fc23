package media_test

import (
	"bytes"
	"context"
	"net"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/mediatest"
	"github.com/mispstamp/mispstamp/internal/witness"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
)

func TestCancellingAWriteThatIsBlocked(t *testing.T) {
	witness.Slow(t)
	listener, err := (&net.ListenConfig{}).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	in := mediatest.Looped(t, "2999") // some 50 MB, which is more than a socket holds
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	go func() { // nothing accepts the connection, so a write that is seen so often is blocked
		for seen := 0; seen < 10 && ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
			if isWriting() {
				seen++
			}
		}
		cancel()
	}()
	_, err = media.Insert(ctx, in, "tcp://"+listener.Addr().String(), mediatest.FromStart())
	// A write that outlasts the call uses a connection that has been freed, which need not crash.
	if writing := isWriting(); writing || !errors.Is(err, context.Canceled) {
		t.Errorf("still writing: %t; error: %v", writing, err)
	}
}

// isWriting reports whether any goroutine is in a write to a URL.
func isWriting() bool {
	stacks := make([]byte, 1<<20)
	return bytes.Contains(stacks[:runtime.Stack(stacks, true)], []byte("(*Protocol).Write"))
}

func TestLiveRecordingThatFailsCanBePlayed(t *testing.T) {
	plain := mediatest.Looped(t, "9")
	data := slices.Concat(witness.Read(t, plain), witness.Read(t, mediatest.Stamped(t, plain, "stamped.ts", mediatest.FromStart())))
	out := filepath.Join(t.TempDir(), "live.mp4")
	_, err := media.Insert(t.Context(), witness.NamedPipe(t, data), out, mediatest.Taking(media.Source{Now: true}))
	if err == nil {
		t.Fatal("the stamps in the second half were not refused")
	}
	mediatest.Mentions(t, err.Error(), "live.mp4.partial")
	if frames := len(witness.Probe(t, out+".partial").Of(0)); frames < 9*witness.Frames {
		t.Errorf("it has %d frames", frames)
	}
}
