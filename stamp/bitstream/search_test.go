package bitstream

import (
	"bytes"
	"testing"
)

func FuzzFindStartCode(f *testing.F) {
	for at := range 2*searchBlock + 3 {
		f.Add(append(append(bytes.Repeat([]byte{0x55}, at), startCode...), bytes.Repeat([]byte{0x80, 0}, at%40)...),
			uint8(at%3))
	}
	f.Fuzz(func(t *testing.T, data []byte, skipped uint8) {
		from := min(int(skipped), len(data))
		want := len(data)
		if i := bytes.Index(data[from:], []byte(startCode)); i >= 0 {
			want = from + i
		}
		if got := findStartCode(data, from); got != want {
			t.Errorf("from %d: got %d, want %d", from, got, want)
		}
	})
}
