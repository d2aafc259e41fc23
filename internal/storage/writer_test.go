package storage_test

import (
	"bytes"
	"context"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/pkg/errors"
)

func TestWriterKeepsTheOrder(t *testing.T) {
	var out bytes.Buffer
	data := noise()
	w := storage.NewWriter(t.Context(), &out)
	for part := range slices.Chunk(data[:1<<20], 188) {
		copy(w.Reserve(len(part)), part)
	}
	w.Flush()
	_, _ = w.Write(data[1<<20:]) // Close tells
	if err := w.Close(); err != nil || !bytes.Equal(out.Bytes(), data) {
		t.Errorf("wrote %d of %d bytes: %v", out.Len(), len(data), err)
	}
}

func TestWriterReportsAFailureOfAnyBlock(t *testing.T) {
	for _, size := range []int{1, 3 << 20} {
		receiver, destination := io.Pipe()
		receiver.CloseWithError(errPlanted)
		w := storage.NewWriter(t.Context(), destination)
		_, _ = w.Write(make([]byte, size)) // Close tells
		if err := w.Close(); !errors.Is(err, errPlanted) {
			t.Errorf("%d bytes: got %v", size, err)
		}
	}
}

func TestCancellingEndsABlockedWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		receiver, destination := io.Pipe()
		defer receiver.Close()
		ctx, cancel := context.WithCancelCause(t.Context())
		time.AfterFunc(time.Hour, func() { cancel(errPlanted) })
		w := storage.NewWriter(ctx, destination)
		_, writing := w.Write(noise())
		if closing := w.Close(); !errors.Is(writing, errPlanted) || !errors.Is(closing, errPlanted) {
			t.Errorf("got %v and %v", writing, closing)
		}
	})
}

func TestDrainWaitsForAllAndGoesOn(t *testing.T) {
	var out bytes.Buffer
	data := noise()
	w := storage.NewLiveWriter(t.Context(), &out)
	for part := range slices.Chunk(data, 1<<20+1) {
		_, _ = w.Write(part) // Drain tells
		if err := w.Drain(); err != nil || int64(out.Len()) != w.Offset() {
			t.Fatalf("wrote %d of %d bytes: %v", out.Len(), w.Offset(), err)
		}
	}
	if err := w.Close(); err != nil || !bytes.Equal(out.Bytes(), data) {
		t.Errorf("wrote %d of %d bytes: %v", out.Len(), len(data), err)
	}
}
