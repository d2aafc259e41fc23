package shim

import (
	"bytes"
	"reflect"
	"strings"
	"testing"
	"unsafe"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

func TestLayout(t *testing.T) {
	for wrapper, want := range map[reflect.Type]string{
		reflect.TypeFor[astiav.Packet](): "AVPacket", reflect.TypeFor[astiav.Stream](): "AVStream",
		reflect.TypeFor[astiav.FormatContext](): "AVFormatContext",
		reflect.TypeFor[astiav.Dictionary]():    "AVDictionary",
	} {
		field := wrapper.Field(0).Type
		if wrapper.NumField() != 1 || !strings.HasSuffix(field.Elem().Name(), "_"+want) {
			t.Errorf("%s begins with a %s", wrapper, field)
		}
	}
}

func TestEditPadsAndLeavesASharedBufferAlone(t *testing.T) {
	p := astiav.AllocPacket()
	defer p.Free()
	if err := p.AllocPayload(6); err != nil {
		t.Fatal(err)
	}
	copy(Bytes(p), "abcdef")
	shared := p.Clone()
	defer shared.Free()
	if err := Edit(p, bitstream.Edits{{Offset: 1, Delete: 2, Insert: []byte("XYZ")}}); err != nil {
		t.Fatal(err)
	}
	const padding = 64
	got := unsafe.Slice(&Bytes(p)[0], p.Size()+padding)
	if !bytes.Equal(got, append([]byte("aXYZdef"), make([]byte, padding)...)) {
		t.Errorf("edited: %q", got)
	}
	if string(shared.Data()) != "abcdef" {
		t.Errorf("shared: %q", shared.Data())
	}
}
