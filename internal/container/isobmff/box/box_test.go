package box_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

var build, u32 = oracle.Box, oracle.U32

func load(data []byte) (boxes []*box.Box, err error) {
	file := bytes.NewReader(data)
	headers, err := box.Scan(file, file.Size())
	for i := 0; i < len(headers) && err == nil; i++ {
		var b *box.Box
		if b, err = box.Load(file, file.Size(), headers[i]); err == nil {
			boxes = append(boxes, b)
		}
	}
	return boxes, err
}

var sound = map[string][]byte{
	"a 64-bit size":  slices.Concat(u32(1), []byte("moov"), oracle.U64(24), build("trak")),
	"a size of zero": slices.Concat(u32(0), []byte("moov"), build("trak")),
	"a terminator":   build("moov", build("trak"), u32(0)),
	"both kinds of meta": build("moov",
		build("meta", build("hdlr")), build("meta", u32(0), build("hdlr")), build("trak")),
	"a private meta": build("moov", build("meta", u32(0, 99, 99)), build("trak")),
}

func TestOddFormsAreReadAndKept(t *testing.T) {
	for name, data := range sound {
		boxes, err := load(data)
		if err != nil || len(boxes) != 1 || boxes[0].Find("trak") == nil || !bytes.Equal(boxes[0].Append(nil), data) {
			t.Errorf("%s: got %+v, %v", name, boxes, err)
		}
	}
}

func TestBadBoxesAreRefused(t *testing.T) {
	deep := build("trak")
	for range box.MaxDepth {
		deep = build("trak", deep)
	}
	for name, data := range map[string][]byte{
		"cut":               build("moov", build("trak"))[:12],
		"a child too long":  build("moov", u32(9), []byte("trak")),
		"a child too short": build("moov", u32(7), []byte("trak")),
		"too deep":          deep,
	} {
		if _, err := load(data); err == nil {
			t.Errorf("%s: it was loaded", name)
		}
	}
}

func TestHeaderGrowsAtFourGiB(t *testing.T) {
	for payload, want := range map[int64][]byte{
		1<<32 - 9: slices.Concat(u32(-1), []byte("mdat")),
		1<<32 - 8: slices.Concat(u32(1), []byte("mdat"), u32(1, 8)),
	} {
		if got := (box.Header{Type: "mdat"}).Resized(payload).Append(nil); !bytes.Equal(got, want) {
			t.Errorf("%d: got %x, want %x", payload, got, want)
		}
	}
}

func FuzzLoad(f *testing.F) {
	for _, data := range sound {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		boxes, _ := load(data)
		for _, b := range boxes {
			if got := b.Append(nil); !bytes.Equal(got, data[b.Offset:b.End()]) {
				t.Errorf("%q is written back as %x", b.Type, got)
			}
			b.Walk(func(inner *box.Box) {
				if at := b.Locate(inner.Offset); at != inner.Offset-b.Offset {
					t.Errorf("%q at %d is located at %d", inner.Type, inner.Offset, b.Offset+at)
				}
			})
		}
	})
}
