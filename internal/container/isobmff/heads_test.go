package isobmff

import (
	"bytes"
	"io"
	"os"
	"testing"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestHeadsThatAreReadAheadAreThoseOfTheirFrames(t *testing.T) {
	const frames = 3*headsAtOnce + 10
	// The key frames are large enough to be read ahead, and of the rest, those with noise.
	path := oracle.Make(t, "in.mp4",
		"-f lavfi -i color=gray:s=96x64,noise=alls=99:allf=t:enable=floor(t)-2*floor(t/2) -frames:v 778 -c:v libx264 "+
			"-preset ultrafast -qp 1 -g 20")
	data := oracle.Read(t, path)
	want := oracle.Probe(t, path).Packets
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	f, err := open(file, len(data))
	if err != nil {
		t.Fatal(err)
	}
	ahead := 0
	for i := range frames {
		p, err := f.Read()
		if err != nil {
			t.Fatal(err)
		}
		if head := min(want[i].Size, 1024); !bytes.Equal(p.Data[:head], data[want[i].Position:][:head]) {
			t.Fatalf("frame %d has another's head", i)
		}
		if h := f.samples().tracks[0].heads; h.ready.offsets[h.taken-1] == p.Position {
			ahead++
		}
	}
	if _, err := f.Read(); !errors.Is(err, io.EOF) || ahead < frames/4 {
		t.Errorf("%d of %d frames were read ahead, and then came %v", ahead, frames, err)
	}
}
