package storage

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"math"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp/warning"
	"github.com/pkg/errors"
)

// Dial opens the bytes of a live input, the first time and after each outage. A read that is blocked should return
// when ctx ends.
type Dial func(ctx context.Context) (io.ReadCloser, error)

// Silence is how long a live input is quiet before whoever holds some of it is told to let that go.
const Silence = 2 * time.Second

// receiver reads a live input on a goroutine of its own, so that the sender is heard on time whatever holds up the rest.
type receiver struct {
	isLossy, isConnectionless bool
	link                      *Link
	arrivals                  *Arrivals
	dial                      func(context.Context) (interruptible, error)
	patience                  time.Duration // with silence, or zero
	backlog                   *backlog
	ended                     chan struct{}

	dropped  struct{ packets, bytes int } // since the backlog was full
	position int64                        // of what has been taken
	quiet    *time.Timer
	isQuiet  bool
}

// SilenceTimeout returns how long the input may be silent before it has ended or, if it is to reconnect, its link is down.
func (in *Input) SilenceTimeout() time.Duration {
	switch {
	case in.Timeout > 0 || !in.Link.Reconnect:
		return in.Timeout
	case isConnectionless(in.Name): // nothing is torn down, so a false alarm costs little
		return Silence
	}
	return 5 * time.Second
}

// ConnectTimeout is SilenceTimeout for making the connection. One that is to reconnect listens for as long as it takes.
func (in *Input) ConnectTimeout() time.Duration {
	if in.Link.Reconnect && in.listens {
		return 0
	}
	return in.SilenceTimeout()
}

// Receive makes the input a Stream of what a Dial gives.
func (in *Input) Receive(ctx context.Context, dial Dial) error {
	ctx, cancel := context.WithCancelCause(in.Stoppable(ctx))
	r := &receiver{
		isConnectionless: isConnectionless(in.Name), isLossy: isConnectionless(in.Name) || Scheme(in.Name) == "srt" || Scheme(in.Name) == "rtsp",
		link: in.Link, arrivals: in.Arrivals, patience: in.SilenceTimeout(), backlog: newBacklog(),
		ended: make(chan struct{}), quiet: time.NewTimer(Silence), dial: within(in.ConnectTimeout(), dial),
	}
	context.AfterFunc(ctx, func() { r.backlog.close(context.Cause(ctx)) })
	connection, err := r.connect(ctx)
	if err != nil {
		cancel(nil)
		return err
	}
	go r.run(ctx, connection)
	in.OnClose(func() {
		if cancel(nil); IsURL(in.Name) { // a read of a pipe cannot be interrupted
			<-r.ended
		}
	})
	in.Stream = &Reader{live: r}
	return in.readHead()
}

// within gives up a Dial after a time, unless that is zero.
func within(limit time.Duration, dial Dial) func(context.Context) (interruptible, error) {
	return func(ctx context.Context) (interruptible, error) {
		ctx, cancel := context.WithCancelCause(ctx)
		if limit > 0 {
			defer time.AfterFunc(limit, func() { cancel(fault.ErrStalled) }).Stop()
		}
		connection, err := dial(ctx)
		if err != nil {
			cancel(nil)
		}
		return interruptible{connection, cancel}, err
	}
}

type interruptible struct {
	io.ReadCloser
	interrupt context.CancelCauseFunc
}

func (r *receiver) connect(ctx context.Context) (c interruptible, err error) {
	err = r.link.Connect(ctx, func() (err error) {
		c, err = r.dial(ctx)
		return err
	})
	return c, err
}

func (r *receiver) run(ctx context.Context, connection interruptible) {
	defer close(r.ended)
	buffer := make([]byte, blockSize)
	for {
		err := r.receive(connection, buffer)
		connection.interrupt(nil)
		_ = connection.Close() // it was only read
		if ctx.Err() == nil && r.link.Reconnect {
			r.goDown(err)
			connection, err = r.connect(ctx)
		}
		if err != nil {
			if !errors.Is(err, io.EOF) { // a failure is how SRT and others report a sender's leaving
				err = Stopped(err)
			}
			r.backlog.close(cmp.Or(context.Cause(ctx), err))
			return
		}
	}
}

// ErrHungUp is why a link is down whose sender has ended the stream.
var ErrHungUp = errors.New("the sender has hung up")

func (r *receiver) goDown(cause error) {
	if errors.Is(cause, io.EOF) {
		cause = ErrHungUp
	} else if errors.Is(cause, astiav.ErrExit) {
		cause = fault.ErrStalled
	}
	if !r.link.State().Down {
		r.link.Down(cause)
		r.backlog.put(chunk{})
	}
}

// receive reads a connection until that fails.
func (r *receiver) receive(connection interruptible, buffer []byte) error {
	watchdog := time.AfterFunc(math.MaxInt64, func() {
		switch {
		case !r.link.Reconnect:
			r.backlog.close(Stopped(fault.ErrStalled))
		case r.isConnectionless:
			r.goDown(fault.ErrStalled)
		default:
			connection.interrupt(fault.ErrStalled)
		}
	})
	defer r.reportDropped()
	for {
		if r.patience > 0 {
			watchdog.Reset(r.patience)
		}
		n, err := connection.Read(buffer)
		if watchdog.Stop(); n > 0 {
			r.link.Up()
			r.keep(chunk{buffer[:n], time.Now()})
		}
		if _, closed := r.backlog.held(); err != nil || closed {
			return cmp.Or(err, io.EOF)
		}
	}
}

// keep queues a chunk. A sender that can be held up is; one of datagrams cannot, and loses them until half the
// backlog is free again, so that there is one gap and not a thousand.
func (r *receiver) keep(c chunk) {
	size, _ := r.backlog.held()
	if r.isLossy && (size >= backlogSize || (r.dropped.packets > 0 && size > backlogSize/2)) {
		if r.dropped.packets == 0 {
			r.link.Warn.Tell(warning.DataDropped, "the output has stalled for longer than the buffers last, and packets are being dropped")
		}
		r.dropped.packets, r.dropped.bytes = r.dropped.packets+1, r.dropped.bytes+len(c.data)
		r.link.Drop(len(c.data))
		return
	}
	r.reportDropped()
	if r.backlog.put(chunk{bytes.Clone(c.data), c.at}); !r.isLossy {
		r.backlog.awaitRoom()
	}
}

func (r *receiver) reportDropped() {
	if d := &r.dropped; d.packets > 0 {
		r.link.Warn.Printf(warning.DataDropped, "lost while the output stalled: %d datagrams, of %d bytes", d.packets, d.bytes)
		d.packets, d.bytes = 0, 0
	}
}

// take returns the next block. One with neither data nor an error tells, once, of a Silence.
func (r *receiver) take() block {
	for {
		c, ok, end := r.backlog.take()
		switch {
		case ok && c.data == nil:
			return block{err: ErrOutage}
		case ok:
			r.arrivals.Note(r.position, c.at)
			r.position, r.isQuiet = r.position+int64(len(c.data)), false
			return block{data: c.data}
		case end != nil:
			return block{err: end}
		case !r.isQuiet:
			r.quiet.Reset(Silence)
		}
		select {
		case <-r.backlog.filled:
		case <-r.quiet.C:
			r.isQuiet = true
			return block{}
		}
	}
}
