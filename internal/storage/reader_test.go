package storage_test

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/pkg/errors"
)

var errPlanted = errors.New("planted")

// noise is longer than all the blocks together.
func noise() []byte {
	data := make([]byte, 5<<20+17)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it never fails
	return data
}

func TestReaderGivesWhatWasPeekedAndTheRest(t *testing.T) {
	data := noise()
	r := storage.NewReader(t.Context(), iotest.DataErrReader(bytes.NewReader(data)), 0, nil)
	defer r.Close()
	head, err := r.Peek(1 << 20)
	if err != nil || len(head) < 1<<20 || !bytes.HasPrefix(data, head) {
		t.Fatalf("peeked %d bytes: %v", len(head), err)
	}
	first, _ := r.Next()
	first = bytes.Clone(first)
	if rest, err := io.ReadAll(r); err != nil || !bytes.Equal(append(first, rest...), data) {
		t.Errorf("read %d of %d bytes: %v", len(first)+len(rest), len(data), err)
	}
}

func TestReaderFailsAfterTheBytesBeforeTheFailure(t *testing.T) {
	r := storage.NewReader(t.Context(), io.MultiReader(strings.NewReader("abc"), iotest.ErrReader(errPlanted)), 0, nil)
	defer r.Close()
	if head, err := r.Peek(10); string(head) != "abc" || err != nil {
		t.Errorf("peeked %q: %v", head, err)
	}
	if data, err := io.ReadAll(r); string(data) != "abc" || !errors.Is(err, errPlanted) {
		t.Errorf("read %q: %v", data, err)
	}
}

func TestTimeoutIsForEachSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source, sender := io.Pipe()
		defer source.Close()
		go func() {
			for range 5 {
				time.Sleep(50 * time.Second)
				_, _ = sender.Write([]byte("a")) // the reader counts them
			}
		}()
		r := storage.NewReader(t.Context(), source, time.Minute, fault.ErrStalled)
		defer r.Close()
		if data, err := io.ReadAll(r); string(data) != "aaaaa" || !errors.Is(err, fault.ErrStalled) {
			t.Errorf("read %q: %v", data, err)
		}
	})
}

func TestCancellingEndsABlockedRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source, _ := io.Pipe()
		defer source.Close()
		ctx, cancel := context.WithCancelCause(t.Context())
		time.AfterFunc(time.Hour, func() { cancel(errPlanted) })
		r := storage.NewReader(ctx, source, 0, nil)
		defer r.Close()
		if _, err := r.Next(); !errors.Is(err, errPlanted) {
			t.Errorf("got %v", err)
		}
	})
}

func TestReadAheadGivesTheBytesAfterAnySeek(t *testing.T) {
	data := noise()
	in := &storage.Input{File: io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))}
	defer in.Close()
	ahead, plain, random := in.ReadAhead(t.Context()), bytes.NewReader(data), rand.New(rand.NewPCG(1, 2))
	for range 40 {
		whence, size := random.IntN(3), random.Int64N(3<<20)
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
