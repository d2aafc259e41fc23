package told

import (
	"context"
	"io"
	"math"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
)

// Reading is an input's video, open and not yet read.
type Reading struct {
	*provenance.Original
	Next  provenance.TimedFrames
	Close func()
}

// Source says how a video stream of a transcode's input is reached.
type Source struct {
	Name string
	// Open begins a reading. Only the first gives warnings. A later one may fail if the input is relayed.
	Open func(ctx context.Context, isFirst bool) (Reading, error)
	// Timings begins the program's. It is nil if they would not be those of the transcode.
	Timings func(context.Context) (*Timings, error)

	IsRelayed bool // it comes as the transcode reads it, and must be kept up with
	IsSeeked  bool
	Loops     bool
	Forgets   bool // no output will ask for a frame long after it has come
}

const (
	// readAhead is how many frames are read beyond those that are asked for, so that the KLV around those has come.
	readAhead = 64
	// relayTimeout is how long a frame of a relayed input is waited for. The transcode may not read on until we have
	// taken its output.
	relayTimeout = 5 * time.Second
)

// Input is a video stream of a transcode's input, which is read as far as it is asked about. It is safe for concurrent
// use. Close it after use.
type Input struct {
	Source
	number int
	cancel context.CancelFunc
	done   chan struct{}

	mutex    sync.Mutex
	changed  chan struct{} // it is closed, and replaced, at each change below
	table    table
	wanted   int64
	timeBase stamp.Rational
	first    int64                 // the first frame that the transcode got, or -1 until that is known
	copies   map[int]time.Duration // see Timings.firsts
	isTimed  bool                  // its frames are told by their PTS, and not only by their number
	stalled  int64                 // the count at which it was last waited for in vain
	ended    bool
	failure  error // of the reading, after which it has no more frames
	untold   error // of the timings, after which its frames have no PTS
}

// Follow begins to read an input, which gets a number that no other has.
func Follow(ctx context.Context, number int, source Source) *Input {
	ctx, cancel := context.WithCancel(ctx)
	in := &Input{
		Source: source, number: number, cancel: cancel, done: make(chan struct{}), changed: make(chan struct{}),
		first: -1, stalled: -1, wanted: readAhead, copies: map[int]time.Duration{},
	}
	in.table.forgets = source.Forgets
	if source.IsRelayed {
		in.wanted = math.MaxInt64
	}
	go func() {
		defer close(in.done)
		err := (&joiner{Input: in}).run(ctx)
		in.change(func() {
			in.ended = true
			if !storage.Ended(err) && ctx.Err() == nil {
				in.failure = err
			}
		})
	}()
	return in
}

// Done returns a channel that closes once the input is read no more.
func (in *Input) Done() <-chan struct{} { return in.done }

// AwaitStart returns once the first frames have been read, or cannot be.
func (in *Input) AwaitStart() { in.at(0) }

// Stop asks the reading to end.
func (in *Input) Stop() { in.cancel() }

// Close ends the reading, which then gives its warnings.
func (in *Input) Close() {
	in.cancel()
	<-in.done
	in.table.close()
}

func (in *Input) change(do func()) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	do()
	in.wake()
}

func (in *Input) wake() {
	close(in.changed)
	in.changed = make(chan struct{})
}

// add takes the next frame, once it is wanted.
func (in *Input) add(ctx context.Context, e entry) error {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	for in.table.count >= in.wanted {
		changed := in.changed
		in.mutex.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
		in.mutex.Lock()
		if ctx.Err() != nil {
			return io.EOF
		}
	}
	defer in.wake()
	return in.table.add(e)
}

// await waits, with the mutex held, until a condition holds or the input has no more. It reports whether it holds.
func (in *Input) await(holds func() bool) bool {
	for !holds() && !in.ended && in.stalled != in.table.count {
		if in.table.count >= in.wanted {
			in.wanted = in.table.count + readAhead
			in.wake()
		}
		var timeout <-chan time.Time
		if in.IsRelayed {
			timeout = time.After(relayTimeout)
		}
		changed, count := in.changed, in.table.count
		in.mutex.Unlock()
		select {
		case <-changed:
			count = -1
		case <-timeout:
		}
		in.mutex.Lock()
		in.stalled = count
	}
	return holds()
}

// at returns a frame, unless the input has none of that number.
func (in *Input) at(number int64) (e entry, ok bool) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	ahead := int64(readAhead)
	if in.IsRelayed { // its KLV comes as the frames do
		ahead = 0
	}
	in.await(func() bool { return in.table.count > number+ahead })
	if number < 0 || number >= in.table.count {
		return e, false
	}
	e, err := in.table.at(number)
	if err != nil {
		in.failure = err
	}
	return e, err == nil
}

// beginning is what is known of an input once the transcode's first frame has been found.
type beginning struct {
	first    int64
	timeBase stamp.Rational
	isTimed  bool
}

// begin returns it, unless that frame cannot be found.
func (in *Input) begin() (_ beginning, ok bool) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.await(func() bool { return in.first >= 0 || in.untold != nil })
	return beginning{first: in.first, timeBase: in.timeBase, isTimed: in.isTimed}, in.first >= 0
}

// firstCopied returns the PTS of the first packet of one of the outputs of the timings, or none.
func (in *Input) firstCopied(output int) time.Duration {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	isKnown := func() bool {
		_, isKnown := in.copies[output]
		return isKnown
	}
	if !in.await(isKnown) {
		return none
	}
	return in.copies[output]
}

// Problem returns why the input has no times, or could not be followed from some frame on, or nil.
func (in *Input) Problem() error {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	if in.failure != nil {
		return in.failure
	}
	return errors.WithMessage(in.untold, "FFmpeg does not tell which of its frames it took")
}

// inputs is a [provenance.Pictures], by their numbers.
type inputs []*Input

// Between implements [provenance.Pictures].
func (all inputs) Between(a, b provenance.Picture) (steps int64, skipped stamp.Status) {
	for _, in := range all {
		if a.Video != in.number || b.Video != in.number {
			continue
		}
		for number := a.Number + 1; number < b.Number; number++ {
			between, _ := in.at(number)
			skipped |= provenance.JumpFlags(between.stamp.Status())
		}
		return max(b.Number-a.Number, 0), skipped
	}
	return 0, 0
}
