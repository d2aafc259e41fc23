package remux

import (
	"context"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// link is an output's [live.Link] as a [stage.Link]. That does all the waiting and trying again.
type link struct {
	ctx  context.Context
	out  *container.Output
	open func(key *av.Packet) (stage.File, error)
}

// Connect has a file wait for its receiver, and a live input go on without.
func (l *link) Connect(key *av.Packet) (file stage.File, err error) {
	options := l.out.Options
	open := func() (err error) {
		file, err = l.open(key)
		l.out.Options = options // opening takes some out
		return fault.Cause(err) // the link has the name
	}
	switch {
	case !l.out.Live:
		err = l.out.Link.Connect(l.ctx, open)
	case l.out.Link.Wait() <= 0 && l.ctx.Err() == nil:
		_, err = l.out.Link.Try(l.ctx, open)
		if l.ctx.Err() != nil {
			err = nil // the input is about to end
		}
	}
	if file != nil {
		l.out.Link.Up()
	}
	return file, fault.InFile(l.out.Label(), err)
}

func (l *link) Down(cause error) bool {
	if l.ctx.Err() != nil && !l.out.Live { // the run has been stopped
		return false
	}
	l.out.Link.Down(fault.Cause(cause))
	return true
}

func (l *link) Drop(bytes int) { l.out.Link.Drop(bytes) }

func (l *link) End() error { return fault.InFile(l.out.Label(), l.out.Link.End()) }
