package stamper

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/run/output"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/told"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// streamStamper stamps a transport stream that FFmpeg writes to us, and sends it to where it was to go.
type streamStamper struct {
	*stamper
	written *replay
}

// StampStream does that until FFmpeg has ended. Whatever fails, all that FFmpeg writes goes on for as long as the
// receiver takes it. It returns nil if there was nothing to stamp, and nothing has failed.
func StampStream(ctx context.Context, job Job) *Outcome {
	d := job.Destination
	defer d.Written.Close() // if the receiver has gone, FFmpeg learns of it so
	defer job.Statistics.Leave(d)
	s := &streamStamper{stamper: newStamper(job), written: &replay{from: bufio.NewReader(d.Written)}}
	if _, err := s.written.from.Peek(1); err != nil { // FFmpeg has failed, and has said why
		return nil
	}
	stamped, toSend := io.Pipe()
	sent := make(chan error, 1)
	go func() {
		err := send(ctx, d, stamped)
		stamped.CloseWithError(cmp.Or(err, io.ErrClosedPipe))
		sent <- err
	}()
	var err error
	if len(s.streams) > 0 {
		err = s.stamp(ctx, onWrite{toSend, s.written.forget})
	}
	if len(s.streams) == 0 || (err != nil && s.written.isWhole()) {
		job.Statistics.Leave(d)
		_, _ = io.Copy(toSend, s.written.fromStart()) // only the sending can fail
	} else if s.outcome.Summary.Frames == 0 { // it has all passed, and its video has no frames
		err = nil
	}
	_ = toSend.Close()
	if err = cmp.Or(<-sent, err); err == nil && s.outcome.Summary.Frames == 0 {
		return nil
	}
	s.outcome.Err = fault.InFile(d.Label(), fault.Cause(err))
	return &s.outcome
}

// onWrite is a writer that calls a function before each write.
type onWrite struct {
	io.Writer
	call func()
}

func (w onWrite) Write(data []byte) (int, error) {
	w.call()
	return w.Writer.Write(data)
}

func (s *streamStamper) stamp(ctx context.Context, to io.Writer) error {
	var clocks []*lenientClock
	for _, stream := range s.streams {
		err := s.setLines(stream)
		clocks = append(clocks, &lenientClock{Clock: stream.times.Clock(true), failure: err})
	}
	s.keepKLV()
	options := s.insertOptions()
	options.Source.Clock = inTurn(clocks)
	options.Input = s.written
	options.Live = true
	options.Unpaced = true
	options.OutputFormat = container.MPEGTS
	options.OnWarning = warnAs(s.Destination.Label(), s.Warn)
	options.Output = to
	sum, err := media.Insert(ctx, "-", "-", options)
	s.count(sum)
	for _, c := range clocks {
		if c.failure != nil {
			return s.advise(c.failure)
		}
	}
	if sum.Frames > 0 && (err == nil || sum.Stamped == 0) {
		return cmp.Or(s.finish(), err) // it knows better why nothing was stamped
	}
	return err
}

func (s *streamStamper) setLines(stream *videoStream) error {
	if stream.IsCopy {
		return s.setCopied(stream)
	}
	queue := s.Statistics.Queue(s.Destination, stream.Place)
	if queue == nil {
		return errors.New("FFmpeg cannot be made to tell where its frames are from")
	}
	text := bufio.NewReader(queue)
	stream.times.SetLines(told.ReadLines(text), func() bool { return text.Buffered() == 0 && queue.IsEmpty() })
	return nil
}

// inTurn returns the source that gives out some clocks in order, one for each stream.
func inTurn(clocks []*lenientClock) func(stream int) clock.Clock {
	return func(int) clock.Clock {
		if len(clocks) == 0 {
			return nil
		}
		next := clocks[0]
		clocks = clocks[1:]
		return next
	}
}

// lenientClock lets a stream go on without stamps after a failure.
type lenientClock struct {
	clock.Clock
	failure error
}

func (c *lenientClock) Read(f clock.Frame) (clock.Reading, error) {
	if c.failure == nil {
		reading, err := c.Clock.Read(f)
		if err == nil || errors.Is(err, clock.ErrNotYet) || errors.Is(err, clock.ErrNoTime) {
			return reading, err
		}
		c.failure = err
	}
	return clock.Reading{}, errors.WithStack(clock.ErrNoTime)
}

// send writes a transport stream to where FFmpeg was told to, as it comes.
func send(ctx context.Context, d *output.Destination, stream io.Reader) error {
	const packetSize = 188
	name, open := d.Receiver()
	to := endpoint.NewOutput(name,
		endpoint.OutputOptions{Writer: open, Live: true, Overwrite: true, Options: d.ProtocolOptions})
	defer to.Discard()
	if err := to.Prepare(ctx, false, nil); err != nil {
		return err
	}
	return to.Write(ctx, packetSize, func(_ context.Context, w *storage.Writer) error {
		buffer := make([]byte, 348*packetSize) // about what a pipe holds
		for w.Err() == nil {
			n, err := stream.Read(buffer)
			_, _ = w.Write(buffer[:n]) // the Writer keeps its error
			w.Flush()
			if err != nil {
				break
			}
		}
		return w.Err()
	})
}

// warnAs returns a Func that names the destination where media.Insert names its standard input.
func warnAs(label string, to warn.Func) warn.Func {
	return func(w warning.Warning) {
		if w.File == "standard input" {
			w.Message = label + strings.TrimPrefix(w.Message, w.File)
			w.File = label
		}
		to(w)
	}
}
