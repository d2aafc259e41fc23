package live

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"math"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live/backlog"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// readSize is the most that one read takes: several of the largest datagrams, and a block of a [storage.Reader].
const readSize = 256 << 10

// Dial opens the bytes of a live input, the first time and after each outage. A read that is blocked should return
// when ctx ends.
type Dial func(ctx context.Context) (io.ReadCloser, error)

// Interruptible is a connection whose reads can be made to return.
type Interruptible struct {
	io.ReadCloser
	Interrupt context.CancelCauseFunc
}

// Within dials, and gives up after a time, unless that is zero.
func (dial Dial) Within(ctx context.Context, limit time.Duration) (Interruptible, error) {
	watchdog := backend.NewWatchdog(ctx, limit)
	disarm := watchdog.Arm()
	defer disarm()
	connection, err := dial(watchdog.Context)
	if err != nil {
		watchdog.Cancel(nil)
	}
	return Interruptible{connection, watchdog.Cancel}, err
}

// Input is a live input that is bytes.
type Input struct {
	Dial     Dial
	Traits   Traits
	Timeouts Timeouts
	Link     *Link
	Arrivals *Arrivals // it is told when each byte came, as that is taken
}

// chunk is what one read of a live input gave, or with no data the place of an outage.
type chunk struct {
	data []byte
	at   time.Time
}

// Size implements [backlog.Item].
func (c chunk) Size() int { return len(c.data) }

// Receiver reads an Input on a goroutine of its own, so that the sender is heard on time whatever holds up the rest.
// It is a [storage.Feed].
type Receiver struct {
	in      Input
	backlog *backlog.Queue[chunk]
	cancel  context.CancelFunc
	ended   chan struct{}

	position int64 // of what has been taken
	quiet    *time.Timer
	isQuiet  bool
}

// Receive connects, and begins to read. Once ctx has ended and all that came is taken, the Receiver gives its cause.
func Receive(ctx context.Context, in Input) (*Receiver, error) {
	ctx, cancel := context.WithCancel(ctx)
	r := &Receiver{
		in:      in,
		backlog: backlog.New[chunk](in.Link.Warn, in.Link.Drop),
		cancel:  cancel,
		ended:   make(chan struct{}),
		quiet:   time.NewTimer(Silence),
	}
	context.AfterFunc(ctx, func() { r.backlog.Close(context.Cause(ctx)) })
	connection, err := r.connect(ctx)
	if err != nil {
		cancel()
		return nil, err
	}
	go r.run(ctx, connection)
	return r, nil
}

// Close stops the reading. The channel closes once the connection has, which is when a read in progress returns.
func (r *Receiver) Close() <-chan struct{} {
	r.cancel()
	return r.ended
}

func (r *Receiver) connect(ctx context.Context) (connection Interruptible, err error) {
	err = r.in.Link.Connect(ctx, func() (err error) {
		connection, err = r.in.Dial.Within(ctx, r.in.Timeouts.Connect)
		return err
	})
	return connection, err
}

func (r *Receiver) run(ctx context.Context, connection Interruptible) {
	defer close(r.ended)
	buffer := make([]byte, readSize)
	var err error
	for err == nil {
		err = r.receive(connection, buffer)
		connection.Interrupt(nil)
		_ = connection.Close() // it was only read
		if ctx.Err() == nil && r.in.Link.Reconnect {
			r.goDown(err)
			connection, err = r.connect(ctx)
		}
	}
	if !errors.Is(err, io.EOF) { // a failure is how SRT and others report a sender's leaving
		err = storage.Stopped(err)
	}
	r.backlog.Close(cmp.Or(context.Cause(ctx), err))
}

// goDown begins an outage, unless there is one, and marks its place in the stream.
func (r *Receiver) goDown(cause error) {
	if errors.Is(cause, astiav.ErrExit) { // it was interrupted for its silence
		cause = fault.ErrStalled
	}
	if !r.in.Link.State().Down {
		r.in.Link.Interrupted(cause)
		r.backlog.Put(chunk{})
	}
}

// receive reads a connection until that fails.
func (r *Receiver) receive(connection Interruptible, buffer []byte) error {
	watchdog := time.AfterFunc(math.MaxInt64, func() {
		switch {
		case !r.in.Link.Reconnect:
			r.backlog.Close(storage.Stopped(fault.ErrStalled))
		case r.in.Traits.Connectionless:
			r.goDown(fault.ErrStalled)
		default:
			connection.Interrupt(fault.ErrStalled)
		}
	})
	defer r.backlog.ReportDropped()
	for {
		if r.in.Timeouts.Silence > 0 {
			watchdog.Reset(r.in.Timeouts.Silence)
		}
		n, err := connection.Read(buffer)
		watchdog.Stop()
		if n > 0 {
			r.in.Link.Up()
			r.keep(chunk{bytes.Clone(buffer[:n]), time.Now()})
		}
		if err != nil || r.backlog.IsClosed() {
			return cmp.Or(err, io.EOF)
		}
	}
}

func (r *Receiver) keep(c chunk) {
	if r.in.Traits.Lossy {
		r.backlog.PutOrDrop(c)
	} else {
		r.backlog.PutAndWait(c)
	}
}

// Next implements [storage.Feed]. It tells once of each [Silence].
func (r *Receiver) Next() ([]byte, error) {
	for {
		c, ok, end := r.backlog.Take()
		switch {
		case ok && c.data == nil:
			return nil, storage.ErrOutage
		case ok:
			r.in.Arrivals.Note(r.position, c.at)
			r.position += int64(len(c.data))
			r.isQuiet = false
			return c.data, nil
		case end != nil:
			return nil, end
		case !r.isQuiet:
			r.quiet.Reset(Silence)
		}
		select {
		case <-r.backlog.Filled():
		case <-r.quiet.C:
			r.isQuiet = true
			return nil, nil
		}
	}
}

// Idle implements [storage.Feed].
func (r *Receiver) Idle() bool { return r.backlog.IsEmpty() }

// Position implements [storage.Feed].
func (r *Receiver) Position() int64 { return r.position }
