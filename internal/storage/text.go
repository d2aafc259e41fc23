package storage

import (
	"context"
	"io"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// ReadText gives a file that a user has written, or standard input for "-", to parse. Its errors name the file.
func ReadText[T any](
	ctx context.Context, config Config, name string, parse func(io.Reader) (T, error),
) (parsed T, err error) {
	var from backend.Backend = config.storeFor(name)
	if name == "-" {
		from = Streams(nil, nil)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	options := backend.ReadOptions{Mode: backend.Text, Timeout: config.GiveUpAfter()}
	source, err := OpenWithin(ctx, cancel, from, name, options)
	if err != nil {
		return parsed, fault.InFile(name, err)
	}
	defer func() {
		cancel(nil) // a read may be in progress
		source.Close()
	}()
	text := NewReader(ctx, source.Stream, options.Timeout, fault.ErrStalled)
	defer text.Close()
	parsed, err = parse(text)
	return parsed, fault.InFile(name, err)
}

// Text is a list or a report, in a file that does not have its name yet.
type Text interface {
	io.Writer
	// Temporary returns the name that it has meanwhile, if it is a local file, or "".
	Temporary() string
	Commit() error
	// Discard removes it, unless it has been committed.
	Discard()
}

// CreateText begins a Text, which may be none of the inputs.
func CreateText(ctx context.Context, config Config, name string, overwrite bool, inputs ...string) (Text, error) {
	return CreateTextWithMetadata(ctx, config, name, overwrite, nil, inputs...)
}

// CreateTextWithMetadata is [CreateText] with [backend.WriteOptions.Metadata].
func CreateTextWithMetadata(
	ctx context.Context, config Config, name string, overwrite bool, metadata func() string, inputs ...string,
) (Text, error) {
	if err := CheckNotInput(name, inputs...); err != nil {
		return nil, err
	}
	store := config.storeFor(name)
	options := backend.WriteOptions{Overwrite: overwrite, Metadata: metadata}
	if err := store.Check(ctx, name, options); err != nil {
		return nil, err
	}
	made, err := store.Create(ctx, name, options)
	if err != nil {
		return nil, err
	}
	return text{made}, nil
}

type text struct{ backend.Destination }

func (t text) Commit() error { return t.Destination.Commit(nil) }
func (t text) Discard()      { t.Abort() }
