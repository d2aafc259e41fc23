// Package relay hands a program an input that can be read only once, and gives a copy to each of our own readers.
package relay

import (
	"bytes"
	"context"
	"io"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage"
)

// maxEarly is the most that FFmpeg may read of an input to learn its streams. By default it reads up to 5 MB.
const maxEarly = 1 << 30

// Source writes an input as it comes, until that or ctx ends.
type Source func(ctx context.Context, to io.Writer) error

// Copy takes all of an input, and cannot fail.
type Copy interface {
	io.Writer
	Finish()
}

// Relay is one input on its way. Who needs a copy is known only once the program has read the start, so that is kept
// until [Relay.Release]. It is safe for concurrent use.
type Relay struct {
	source Source
	to     io.WriteCloser
	cancel context.CancelFunc

	mutex      sync.Mutex
	changed    *sync.Cond
	arrived    time.Time
	early      bytes.Buffer
	isReleased bool
	copies     []Copy
	ended      bool
	failure    error
}

// New returns a Relay to the program's pipe, which it closes at the input's end.
func New(source Source, to io.WriteCloser) *Relay {
	r := &Relay{source: source, to: to}
	r.changed = sync.NewCond(&r.mutex)
	return r
}

// Start begins to relay. It reads no further than the program's pipe has room for.
func (r *Relay) Start(ctx context.Context) {
	ctx, r.cancel = context.WithCancel(ctx)
	go func() {
		err := r.source(ctx, writer{r})
		if storage.Ended(err) || errors.Is(err, errLeft) || ctx.Err() != nil {
			err = nil
		}
		r.finish(err)
	}()
}

// Stop ends the input where it is, so that the program does not wait for one that is silent.
func (r *Relay) Stop() {
	r.cancel()
	r.finish(nil)
}

var errLeft = errors.New("the program reads no more")

type writer struct{ *Relay }

func (w writer) Write(data []byte) (int, error) {
	for _, c := range w.take(data) {
		_, _ = c.Write(data) // a Copy cannot fail
	}
	if _, err := w.to.Write(data); err != nil {
		w.finish(nil)
		return 0, errLeft
	}
	return len(data), nil
}

// take returns the copies that some data must go to, or keeps it for them.
func (r *Relay) take(data []byte) []Copy {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.arrived.IsZero() {
		r.arrived = time.Now()
	}
	for !r.isReleased && !r.ended && r.early.Len() > maxEarly {
		r.changed.Wait()
	}
	if r.isReleased {
		return r.copies
	}
	r.early.Write(data)
	return nil
}

// Add has all of the input written to a Copy. It must not be called after Release.
func (r *Relay) Add(c Copy) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.copies = append(r.copies, c)
}

// Release says that all copies have been added.
func (r *Relay) Release() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.isReleased = true
	for _, c := range r.copies {
		_, _ = c.Write(r.early.Bytes()) // an empty Queue takes any size
		if r.ended {
			c.Finish()
		}
	}
	r.early = bytes.Buffer{}
	r.changed.Broadcast()
}

func (r *Relay) finish(failure error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.ended {
		return
	}
	r.ended = true
	r.failure = failure
	_ = r.to.Close() // that is the end of the program's input
	if r.isReleased {
		for _, c := range r.copies {
			c.Finish()
		}
	}
	r.changed.Broadcast()
}

// Arrived returns when the input's first bytes came.
func (r *Relay) Arrived() time.Time {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.arrived
}

// Err returns why the input has ended before its time, or nil.
func (r *Relay) Err() error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.failure
}
