package isobmff

import (
	"bytes"
	"io"
	"runtime"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/pkg/errors"
)

func TestTablesThatClaimTooMuchAllocateNothing(t *testing.T) {
	const padding = 4 << 20
	u32 := oracle.U32
	plain := oracle.Read(t, oracle.Fixture("h264"))
	fragmented := oracle.Read(t, oracle.Make(t, "in.mp4", "-i {} -c copy -movflags empty_moov", oracle.Fixture("h264")))
	const table = "moov/trak/mdia/minf/stbl/"
	for name, c := range map[string]struct {
		file    []byte
		changes map[string][]byte // the start of a box's payload
	}{
		"stsz": {plain, map[string][]byte{table + "stsz": u32(0, 0, 1<<30)}},
		"stco": {plain, map[string][]byte{table + "stco": u32(0, 1<<30)}},
		"stsc": {plain, map[string][]byte{table + "stsc": u32(0, 1<<30)}},
		"stts": {plain, map[string][]byte{table + "stts": u32(0, 1<<30)}},
		"ctts": {plain, map[string][]byte{table + "ctts": u32(0, 1<<30)}},
		"elst": {plain, map[string][]byte{"moov/trak/edts/elst": u32(0, 1<<30)}},
		"uniform stsz": {
			plain, map[string][]byte{table + "stsz": u32(0, 100, padding), table + "stsc": u32(0, 1, 1, padding)},
		},
		"trun":         {fragmented, map[string][]byte{"moof/traf/trun": u32(0x201, 1<<30)}},
		"uniform trun": {fragmented, map[string][]byte{"moof/traf/trun": u32(1, padding)}},
	} {
		data := slices.Concat(c.file, oracle.Box("free", make([]byte, padding)))
		for path, start := range c.changes {
			copy(oracle.Boxes(data, path)[0], start)
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := stampAll(t.Context(), data)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, ErrUnsupported) || used > 1<<20 {
			t.Errorf("%s: %d bytes allocated, and the error is %v", name, used, err)
		}
	}
}

type counter struct {
	io.ReaderAt
	bytes int
}

func (c *counter) ReadAt(buffer []byte, offset int64) (int, error) {
	c.bytes += len(buffer)
	return c.ReaderAt.ReadAt(buffer, offset)
}

func TestOnlyTheHeadsOfFramesAreRead(t *testing.T) {
	for _, encoder := range []string{
		"libx264 -preset ultrafast -qp 1",
		"libx264 -preset ultrafast -qp 1 -movflags frag_every_frame",
		"mpeg2video -q:v 1",
	} {
		path := oracle.Make(t, "in.mp4",
			"-f lavfi -i color=gray:s=640x480,noise=alls=99:allf=t -frames:v 8 -threads 1 -c:v "+encoder)
		data := oracle.Read(t, path)
		searched := 0 // the first four frames, which show whether the heads are enough
		for _, p := range oracle.Probe(t, path).Of(0)[:4] {
			searched += p.Size
		}
		file := &counter{ReaderAt: bytes.NewReader(data)}
		f, err := open(file, len(data))
		if err != nil {
			t.Fatal(err)
		}
		if packets, err := readAll(f); err != nil || packets != 8 || file.bytes-searched > len(data)/40 {
			t.Errorf("%s: %d packets from %d of %d bytes, %v", encoder, packets, file.bytes, len(data), err)
		}
	}
}
