package endpoint_test

import (
	"bytes"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/mispstamp/mispstamp/internal/endpoint"
)

func TestReadAheadGivesTheBytesAfterAnySeek(t *testing.T) {
	data := make([]byte, 5<<20+17)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it never fails
	in := &endpoint.Input{File: io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))}
	defer in.Close()
	ahead := in.ReadAhead(t.Context())
	plain := bytes.NewReader(data)
	random := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		whence := random.IntN(3)
		size := random.Int64N(3 << 20)
		offset := (random.Int64N(3<<20) - []int64{0, 2 << 20, 3 << 20}[whence]) * min(random.Int64N(4), 1)
		want, wantErr := plain.Seek(offset, whence)
		if got, err := ahead.Seek(offset, whence); got != want || (err == nil) != (wantErr == nil) {
			t.Fatalf("seeking %d from %d gives %d and %v, not %d and %v", offset, whence, got, err, want, wantErr)
		}
		got, err := io.ReadAll(io.LimitReader(ahead, size))
		if wanted, _ := io.ReadAll(io.LimitReader(plain, size)); err != nil || !bytes.Equal(got, wanted) {
			t.Fatalf("%d bytes at %d differ: %v", size, want, err)
		}
	}
}
