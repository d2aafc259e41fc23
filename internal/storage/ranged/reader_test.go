package ranged_test

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/storage/ranged"
)

var (
	errBroken  = errors.New("broken")
	errChanged = errors.New("changed")
)

// origin is a file in memory, with the faults of a server.
type origin struct {
	data         []byte
	version      string
	breaksAfter  int // bytes of each answer, or zero
	ignoresRange bool
	hidesSize    bool
	isSilent     bool

	mutex   sync.Mutex
	lengths []int64 // that were asked for, with -1 for all the rest
}

func newOrigin(size int) *origin {
	o := &origin{data: make([]byte, size), version: "1"}
	_, _ = rand.NewChaCha8([32]byte{}).Read(o.data) // it never fails
	return o
}

func (*origin) Explain(err error) error { return fault.Mark(err, fault.ErrTransient) }

func (o *origin) Get(ctx context.Context, from, to int64, _ *ranged.Info) (*ranged.Response, error) {
	if o.isSilent {
		<-ctx.Done()
		return nil, context.Cause(ctx)
	}
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if to == ranged.Unbounded {
		o.lengths = append(o.lengths, -1)
	} else {
		o.lengths = append(o.lengths, to-from)
	}
	size := int64(len(o.data))
	response := &ranged.Response{Info: ranged.Info{Size: size, Version: o.version}, To: size}
	if !o.ignoresRange {
		response.From = from
		response.To = min(to, size)
		response.IsPart = true
	}
	if o.hidesSize {
		response.Size = -1
	}
	part := o.data[response.From:response.To]
	var body io.Reader = bytes.NewReader(part)
	if o.breaksAfter > 0 && o.breaksAfter < len(part) {
		body = io.MultiReader(bytes.NewReader(part[:o.breaksAfter]), iotest.ErrReader(errBroken))
	}
	response.Body = io.NopCloser(body)
	return response, nil
}

func threeTries(failure retry.Failure) (time.Duration, error) {
	if failure.Tries == 3 || !errors.Is(failure.Err, fault.ErrTransient) {
		return 0, failure.Err
	}
	return 0, nil
}

func begin(t *testing.T, o *origin, options ranged.Options) *ranged.Reader {
	t.Helper()
	options.Retry = threeTries
	r := ranged.NewResource(o, errChanged).NewReader(t.Context(), options)
	t.Cleanup(r.Close)
	if err := r.Begin(threeTries); err != nil {
		t.Fatal(err)
	}
	return r
}

func givesAll(t *testing.T, r io.Reader, want []byte) {
	t.Helper()
	if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %d of %d bytes: %v", len(got), len(want), err)
	}
}

func TestWholeFileTakesOneRequest(t *testing.T) {
	o := newOrigin(1 << 20)
	givesAll(t, begin(t, o, ranged.Options{}), o.data)
	if len(o.lengths) != 1 {
		t.Errorf("it asked for %v", o.lengths)
	}
}

func TestRangesAreSmallAfterASeekAndThenDouble(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // in which the server answers in no time
		o := newOrigin(1 << 20)
		r := begin(t, o, ranged.Options{Indexed: true})
		const from, length = 1 << 19, 28 << 10
		givesAll(t, iotest.OneByteReader(io.NewSectionReader(r, from, length)), o.data[from:][:length])
		if want := []int64{64 << 10, 4 << 10, 8 << 10, 16 << 10}; !slices.Equal(o.lengths, want) {
			t.Errorf("it asked for %v, want %v", o.lengths, want)
		}
	})
}

func TestReadingGoesOnForAsLongAsEachAnswerBringsSomething(t *testing.T) {
	o := newOrigin(100 << 10)
	o.breaksAfter = 1000
	givesAll(t, begin(t, o, ranged.Options{}), o.data)
	p, err := ranged.NewResource(o, errChanged).NewPrefetcher(t.Context(), threeTries, 0)
	if err != nil {
		t.Fatal(err)
	}
	givesAll(t, io.NewSectionReader(p, 0, ranged.Unbounded), o.data)
}

func TestServerMayIgnoreTheRangeOrHideTheSize(t *testing.T) {
	o := newOrigin(1 << 20)
	o.ignoresRange = true
	givesAll(t, begin(t, o, ranged.Options{From: 1000, To: 3000}), o.data[1000:3000])
	o.ignoresRange = false
	o.hidesSize = true
	givesAll(t, begin(t, o, ranged.Options{Indexed: true}), o.data)
}

func TestAnotherVersionIsRefused(t *testing.T) {
	o := newOrigin(1 << 20)
	o.breaksAfter = 1000
	r := begin(t, o, ranged.Options{})
	o.version = "2"
	if _, err := io.ReadAll(r); !errors.Is(err, errChanged) {
		t.Error(err)
	}
}

func TestStreamThatCannotBeHadAgainRestartsOnlyIfAsked(t *testing.T) {
	o := &origin{data: []byte("abcdef"), breaksAfter: 3, hidesSize: true, ignoresRange: true}
	if got, err := io.ReadAll(begin(t, o, ranged.Options{})); string(got) != "abc" || !errors.Is(err, errBroken) {
		t.Errorf("%q, %v", got, err)
	}
	givesAll(t, io.LimitReader(begin(t, o, ranged.Options{RestartsAtFailure: true}), 7), []byte("abcabca"))
	o.breaksAfter = 0
	givesAll(t, io.LimitReader(begin(t, o, ranged.Options{RestartsAtEnd: true}), 8), []byte("abcdefab"))
}

func TestSilenceIsAStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		resource := ranged.NewResource(&origin{isSilent: true}, errChanged)
		errReader := resource.NewReader(t.Context(), ranged.Options{Timeout: time.Minute}).Begin(threeTries)
		_, errPrefetcher := resource.NewPrefetcher(t.Context(), threeTries, time.Minute)
		if !errors.Is(errReader, fault.ErrStalled) || !errors.Is(errPrefetcher, fault.ErrStalled) {
			t.Errorf("got %v and %v", errReader, errPrefetcher)
		}
	})
}

func TestPrefetcherTakesAFileShorterThanItsFirstRange(t *testing.T) {
	for _, size := range []int{0, 1, 64 << 10} {
		o := newOrigin(size)
		p, err := ranged.NewResource(o, errChanged).NewPrefetcher(t.Context(), threeTries, 0)
		if err != nil {
			t.Fatalf("%d bytes: %v", size, err)
		}
		givesAll(t, io.NewSectionReader(p, 0, ranged.Unbounded), o.data)
	}
}

func TestReadAllocatesNothing(t *testing.T) {
	r := begin(t, newOrigin(1<<20), ranged.Options{})
	buffer := make([]byte, 188)
	if n := testing.AllocsPerRun(100, func() { _, _ = r.Read(buffer) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}
