package storage_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/storage"
)

// gate is a destination that takes nothing until it is opened.
type gate struct {
	open    chan struct{}
	written chan []byte
}

func (g gate) Write(data []byte) (int, error) {
	<-g.open
	g.written <- slices.Clone(data)
	return len(data), nil
}

// A live input may fall silent after a burst, and then nothing calls the Writer again.
func TestWhatIsFlushedInAStallIsWrittenAfterIt(t *testing.T) {
	const pieces = 200
	g := gate{open: make(chan struct{}), written: make(chan []byte, pieces)}
	w := storage.NewLiveWriter(t.Context(), g)
	var want, got []byte
	for i := range pieces {
		want = append(want, byte(i))
		_, _ = w.Write(want[i:])
		w.Flush()
		if i == pieces/2 {
			close(g.open)
		}
	}
	for len(got) < pieces {
		select {
		case data := <-g.written:
			got = append(got, data...)
		case <-time.After(time.Minute):
			t.Fatalf("only %d of %d bytes are written", len(got), pieces)
		}
	}
	if offset := w.Offset(); w.Close() != nil || offset != pieces || !slices.Equal(got, want) {
		t.Errorf("the offset is %d, after %v", offset, got)
	}
}
