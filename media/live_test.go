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

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
)

func TestCancellingAWriteThatIsBlocked(t *testing.T) {
	oracle.Slow(t)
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
	data := slices.Concat(oracle.Read(t, plain),
		oracle.Read(t, mediatest.Stamped(t, plain, "stamped.ts", mediatest.FromStart())))
	out := filepath.Join(t.TempDir(), "live.mp4")
	_, err := media.Insert(t.Context(), oracle.NamedPipe(t, data), out, mediatest.Taking(media.Source{Now: true}))
	if err == nil {
		t.Fatal("the stamps in the second half were not refused")
	}
	mediatest.Mentions(t, err.Error(), "live.mp4.partial")
	if frames := len(oracle.Probe(t, out+".partial").Of(0)); frames < 9*oracle.Frames {
		t.Errorf("it has %d frames", frames)
	}
}

func TestRecordingBeginsAnywhereInAGroup(t *testing.T) {
	oracle.Slow(t)
	for _, encoder := range []string{
		"libx264 -sc_threshold 0",
		"libx265 -x265-params log-level=none:scenecut=0",
		"mpeg2video -sc_threshold 1000000000",
	} {
		whole := oracle.Make(t, "whole.ts",
			"-f lavfi -i testsrc2=s=64x48:r=25:d=14 -f lavfi -i sine=d=14 -g 300 -bf 2 -c:a aac -c:v "+encoder)
		packets := oracle.Packets(oracle.Read(t, whole), oracle.PacketSize)
		late := packets[packets.Demux(0x100).Units[20].First:].Bytes()
		want := oracle.Checksums(t, whole)[300:]
		for _, name := range []string{"out.mp4", "out.mkv"} {
			for _, in := range []string{oracle.NamedPipe(t, late), oracle.Write(t, "late.ts", late)} {
				out, _ := mediatest.Insert(t, in, name,
					mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Live = true }))
				got := oracle.Checksums(t, out)
				mediatest.Equal(t, encoder+name, want, got[max(len(got)-len(want), 0):])
				mediatest.Equal(t, "frames", 330, len(oracle.Probe(t, out).Of(0)))
				mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{}))
			}
		}
	}
}

func TestLiveRecordingWithTAIIsOneFile(t *testing.T) {
	options := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
		o.Live, o.TAI.Mode = true, media.WithTAI
	})
	out, _ := mediatest.Insert(t, oracle.NamedPipe(t, oracle.Read(t, mediatest.Looped(t, "2"))), "out.mp4", options)
	mediatest.Equal(t, "files", []string{"out.mp4"}, oracle.List(t, filepath.Dir(out)))
	mediatest.Equal(t, "the last frame has TAI", true, mediatest.Extract(t, out, media.Options{})[89].HasTAI)
}

func TestLiveMP4IsFragmentedUnlessTheUserSaysOtherwise(t *testing.T) {
	oracle.Slow(t)
	in := mediatest.Looped(t, "3")
	for flags, samples := range map[string]bool{"": false, "+faststart": true, "+hybrid_fragmented": true} {
		options := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Live = true })
		if flags != "" {
			options.OutputOptions = map[string]string{"movflags": flags}
		}
		out, _ := mediatest.Insert(t, oracle.NamedPipe(t, oracle.Read(t, in)), "out.mp4", options)
		listed, _ := oracle.Run(t, "ffprobe", "-v", "error", "-select_streams", "v", "-show_entries",
			"stream=nb_frames", "-of", "csv=p=0", out)
		mediatest.Equal(t, flags+": its index lists the frames", samples, string(listed) == "120\n")
		mediatest.Equal(t, flags, oracle.Checksums(t, in), oracle.Checksums(t, out))
	}
}
