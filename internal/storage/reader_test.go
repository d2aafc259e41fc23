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
