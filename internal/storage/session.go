package storage

import (
	"context"
	"io"

	"github.com/pkg/errors"
)

// IsLocal reports whether a name is a path in this machine's file system.
func IsLocal(name string) bool { return !IsURL(name) && !IsObject(name) }

// IsSession reports whether a demuxer itself speaks the input's live protocol, and is not given its bytes.
func (in *Input) IsSession() bool { return in.Stream == nil && IsLink(in.Name) }

// Connect has begin open a demuxer, with as many tries as the link allows. Resumed says that one has been open before.
func (in *Input) Connect(ctx context.Context, resumed bool, begin func() error) error {
	if in.IsSession() {
		return in.Link.Connect(ctx, begin)
	}
	for {
		if err := begin(); err == nil || Ended(err) || (!resumed && !errors.Is(err, ErrOutage)) {
			return err
		}
	}
}

// IsOutage reports whether what has ended a demuxer leaves the input to go on, with another [Input.Connect].
func (in *Input) IsOutage(ctx context.Context, end error) bool {
	if !in.IsSession() || !in.Link.Reconnect || ctx.Err() != nil || !Ended(end) {
		return errors.Is(end, ErrOutage)
	}
	if errors.Is(end, io.EOF) {
		end = ErrHungUp
	}
	in.Link.Down(end)
	return true
}

// Beside returns the file that lies beside the input and has its name but for the extension, or "".
func (in *Input) Beside(ctx context.Context, extension, root string) (string, error) {
	if !in.IsNamed && !IsObject(in.Name) {
		return "", nil
	}
	return Beside(ctx, in.Name, extension, root)
}

// TemporaryFile returns the local file that holds the output until it is committed, or "".
func (o *Output) TemporaryFile() string {
	if file := o.File(); file != nil {
		return file.Name()
	}
	return ""
}
